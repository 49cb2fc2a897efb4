"""Small tables that the tests of the reader share."""

import datetime

COSTS = """product,order_cost,receipt_cost,holding_cost,shortage_cost,downgrade_cost,on_hand
A,2,12,-3,48,1.5,10
B,1.5,9,-2.5,36,,0
"""
VALUES = [[76, 153.25], [90, 199.25], [62, 139.25], [75, 120.25], [91, 142.25], [99, 156.25], [32, 174.25], [77, 197]]
DATES = [datetime.date(2025, 1, 6) + datetime.timedelta(weeks=week) for week in range(len(VALUES))]
HEADER = ["date", "A", "B"]
ROWS = [[date, *values] for date, values in zip(DATES, VALUES, strict=True)]


def as_csv(*rows):
    return "".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


def left_out(history):
    return {each["what"]: each["why"] for each in history.log.to_dict()["left_out"]}


HISTORY = as_csv(HEADER, *ROWS)
