"""The table of failures says what failed, by how much, and what to try."""

import pytest

from bench.results.reporting.failures import failures
from bench.results.reporting.render import render
from tests.rows import frame, row

CERTIFIED = {"certified_status": "optimal", "certified_objective": 100.0, "certified_by": "refinement"}


def failed(instance="a", **columns):
    return row(instance, **{"route": "direct", "verified": False, "tolerance": 1e-4, "kkt_error": 1e-4} | columns)


def test_a_line_has_the_miss_and_the_row_that_fails():
    table = failures(frame(failed(objective=100.5, message="row 'R12' is violated by 0.0034", **CERTIFIED)))
    assert table.cells[["Status", "Message"]].to_numpy().tolist() == [
        ["inexact", "100.5 misses the certified optimum 100 by 5.0e-03 of its size; row 'R12' is violated by 0.0034"]
    ]


@pytest.mark.parametrize(
    ("columns", "remedy", "can_retry"),
    [
        ({}, "--accuracy", False),
        ({"objective": 7.0, **CERTIFIED}, "tighter --tolerance", False),
        ({"kkt_error": 1.0}, "another --solver", False),
        ({"status": "time_limit"}, "longer --time-limit", False),
        ({"status": "crashed"}, "--logs", True),
    ],
)
def test_the_remedy_suits_the_failure(columns, remedy, can_retry):
    (note,) = failures(frame(failed(**columns))).notes
    assert remedy in note and ("--retry-failed" in note) == can_retry


def test_hundreds_of_messages_make_a_few_lines_and_hide_no_kind_of_failure():
    many = [failed(f"lp{index:03}", message=f"row 'R{index}' is violated") for index in range(300)]
    table = failures(frame(*many, failed("zoo", objective=7.0, **CERTIFIED)))
    assert table.cells["Instance"].tolist() == ["lp000", "lp001", "lp002 and 297 more", "zoo"]
    assert render([table], "csv").count("is violated") == 300
