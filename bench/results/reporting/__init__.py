"""From result rows to tables, rankings, figures and the HTML report."""
