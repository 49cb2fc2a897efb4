"""A planner's spreadsheets, read as people save them."""
