"""Every section of the speed benchmark runs. Nothing here looks at a time."""

import math
import re
import sys

import click
import pytest
from click.testing import CliRunner

from measurements import measuring, multiperiod
from scripts import speed
from tests.helpers import run_bench


@pytest.fixture
def commands_in_this_process(monkeypatch):
    """Spare each `bench` command the seconds that a new Python takes to start."""

    def run(command):
        assert command[1:3] == ["-m", "bench"]
        assert run_bench(command[3:]) == 0
        return measuring.Spent(1.0, 1.0, 1.0)

    monkeypatch.setattr(measuring, "timed_process", run)


@pytest.mark.parametrize("name", speed.SECTIONS)
def test_a_section_prints_its_table(name, commands_in_this_process):
    result = CliRunner().invoke(speed.main, ["--tiny", name], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    table = result.stdout.partition("### ")[2]
    _headings, _rule, *lines = re.findall(r"^\|.*\|$", table, re.MULTILINE)
    assert re.search(r"\d", lines[-1])
    assert not re.search(r"\bnan\b|<NA>|–|Unfinished", table)


def test_an_unfinished_solve_gives_a_lower_limit():
    cells = multiperiod.trees(periods=2, patience=1e-9).cells
    assert cells["Ratio"].str.startswith("over ").tolist() == [False, True, True]


@pytest.mark.parametrize("fast_answer", [100.001, math.nan])
def test_a_wrong_answer_fails_its_section_and_spares_the_next(fast_answer, monkeypatch):
    wrong = speed.Section(lambda: measuring.require_agreement("A pair", 100.0, fast_answer), {})
    monkeypatch.setitem(speed.SECTIONS, "simulation", wrong)
    result = CliRunner().invoke(speed.main, ["--tiny", "simulation", "build"])
    assert result.exit_code == 1
    assert "the answers differ" in result.stderr
    assert re.findall("### .*", result.stdout) == ["### Building the whole LP (5.13)"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no wait4")
def test_a_process_is_measured_by_its_own_memory_and_must_succeed():
    # This process holds well over 100 MB, which a direct child would start from.
    assert 50 < measuring.timed_process([sys.executable, "-c", "b'x' * 50_000_000"]).peak_megabytes < 100
    with pytest.raises(click.ClickException, match="failed"):
        measuring.timed_process([sys.executable, "-c", "raise SystemExit(3)"])
