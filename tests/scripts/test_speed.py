"""Every section of the speed benchmark runs. Nothing here looks at a time."""

import math
import re

import click
import pytest
from click.testing import CliRunner

from scripts import speed


@pytest.mark.parametrize("name", speed.SECTIONS)
def test_a_section_prints_its_figures(name):
    result = CliRunner().invoke(speed.main, ["--tiny", name], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    _processor, *lines = result.stdout.splitlines()
    assert re.search(r"\d", lines[-1])
    assert not re.search(r"\bnan\b|<NA>|\b0 verified", result.stdout)


@pytest.mark.parametrize("fast_answer", [100.001, math.nan])
def test_a_fast_path_with_another_answer_stops_the_script(fast_answer):
    with pytest.raises(click.ClickException, match="the answers differ"):
        speed.print_pair("A pair", speed.Timed(2.0, 100.0), speed.Timed(1.0, fast_answer))
