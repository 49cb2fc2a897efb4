"""docs/planning.md shows the example's real files and real output."""

import re
import shlex

import pandas as pd
import pytest

from tests.helpers import ROOT

PAGE = (ROOT / "docs" / "planning.md").read_text(encoding="utf-8")
EXAMPLES = ROOT / "examples" / "plan"


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.fixture
def run_example(cli, monkeypatch):
    """Run the page's first command, with any further flags, and return what it prints."""
    monkeypatch.chdir(ROOT)
    _, *arguments = shlex.split(blocks(PAGE, "sh")[0].replace("\\\n", " "))
    return lambda *flags: cli(*arguments, *flags)[1]


def test_the_page_quotes_the_files():
    sales, costs = blocks(PAGE, "csv")[:2]
    assert (EXAMPLES / "egg-sales.csv").read_text(encoding="utf-8").startswith(sales)
    assert (EXAMPLES / "egg-costs.csv").read_text(encoding="utf-8") == costs


def test_the_page_shows_what_the_command_prints(run_example):
    assert run_example() == blocks(PAGE, "text")[0]


def test_the_page_shows_the_whole_units_that_the_command_prints(run_example):
    section = PAGE.partition("### Whole units")[2]
    assert "`--cvar 0.8`" in section and blocks(section, "text")[0] in run_example("--cvar=0.8")


def test_the_weeks_on_the_page_are_those_that_pandas_adds_up():
    lines = pd.read_csv(EXAMPLES / "egg-sales.csv", parse_dates=["Date"])
    weeks = lines.pivot_table("Quantity", "Date", "Item", "sum").resample("W-SUN").sum().drop(columns="Honey")
    assert f"{len(weeks)} weeks" in PAGE and (weeks["Small eggs"] == 0).sum() == 5
    for name, sold in weeks.items():
        assert re.search(rf"^{name} +{sold.mean():.2f} +{sold.max():.2f}$", PAGE, re.MULTILINE)
