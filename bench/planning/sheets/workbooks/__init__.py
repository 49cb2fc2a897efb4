"""The sheets of a workbook, with what is hidden or uncalculated in them. One file for each format."""
