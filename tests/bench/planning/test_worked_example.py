"""docs/planning.md shows the examples' real files and real output."""

import re
import shlex

import pandas as pd
import pytest

from tests.helpers import ROOT

PLANNING = (ROOT / "docs" / "planning.md").read_text(encoding="utf-8")
EXAMPLES = ROOT / "examples" / "plan"


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.fixture
def output_of(cli, monkeypatch):
    """Run the command of planning.md that has a given flag, and return what it prints."""
    monkeypatch.chdir(ROOT)

    def run(flag):
        (command,) = (block for block in blocks(PLANNING, "sh") if flag in block)
        return cli(*shlex.split(command.replace("\\\n", " "))[1:])[1]

    return run


def test_the_page_quotes_the_files():
    costs, sales = blocks(PLANNING, "csv")
    assert (EXAMPLES / "egg-sales.csv").read_text(encoding="utf-8").startswith(sales)
    assert (EXAMPLES / "egg-costs.csv").read_text(encoding="utf-8") == costs


def test_the_pages_show_what_the_commands_print(output_of):
    printed, shown = output_of("--period") + output_of("--cvar"), blocks(PLANNING, "text")
    assert shown and [block for block in shown if block not in printed] == []


def test_the_page_quotes_the_cost_and_the_savings_of_the_holdout_example(output_of):
    printed = output_of("--holdout")
    cost = re.search(r"^This plan +(\S+)$", printed, re.MULTILINE)[1]
    in_sample, held_out = re.findall(r"^Order each product on its own .*\((.*)\)$", printed, re.MULTILINE)
    assert [figure for figure in (cost, in_sample, held_out) if figure not in PLANNING] == []


def test_the_weeks_of_the_example_are_those_that_pandas_adds_up(output_of):
    lines = pd.read_csv(EXAMPLES / "egg-sales.csv", parse_dates=["Date"])
    weeks = lines.pivot_table("Quantity", "Date", "Item", "sum").resample("W-SUN").sum().drop(columns="Honey")
    printed = output_of("--period")
    assert f"{len(weeks)} weeks" in printed and (weeks["Small eggs"] == 0).sum() == 5
    for name, sold in weeks.items():
        assert re.search(rf"^{name} +{sold.mean():.2f} +{sold.max():.2f}$", printed, re.MULTILINE)
