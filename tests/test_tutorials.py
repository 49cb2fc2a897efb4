"""The tutorials in docs/ run as they are written, and print what they show.

On a page, each `sh` block is one command. The `text` block after it is its output, with `...` for lines left out.
Times, versions and all that follows from them may differ. The rest must match.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT

TUTORIALS = [ROOT / "docs" / f"tutorial-{user}.md" for user in ("researcher", "solver-developer", "planner")]
CUT = "..."

TIMED_COLUMN = re.compile(r"Seconds|Mean seconds|Rank|LPs won|Relative|Time B/A|95%.*|Ties.*")
VERSION = re.compile(r"\b(\d+\.\d+\.\d+\S*?|[0-9a-f]{12})(?=[\s,]|$)")  # of a package, or a program's hash
# Times alone can tip the gate either way. Its other findings, such as a wrong answer, do not match this.
VERDICT_ON_TIMES = re.compile(
    r"^(?:Pass|Fail): (.*): (?:no new wrong answer, no lost solve, and not shown to be )?more than (\d+%) slower: "
    r"\S+ times the time on (\d+) .*"
)


def steps(page):
    """Each command of a page, with the output that is shown for it."""
    text = page.read_text(encoding="utf-8")
    found = re.findall(r"^```sh\n([^\n]*)\n```\n\n```text\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert 0 < len(found) == text.count("```sh") == text.count("```text")
    return found


def steady_cell(column, cell):
    if TIMED_COLUMN.fullmatch(column):
        return "*"
    if column.startswith("N="):  # a mean time, and then the number of solves
        return cell.partition(" ")[2]
    if column == "Objective" and cell:  # whose last digits are the solver's own
        return f"{float(cell):.7g}"
    return cell


def steady_table(header, rule, *rows):
    spans = [slice(*dashes.span()) for dashes in re.finditer("-+", rule)]
    columns = [header[span].strip() for span in spans]

    def steady_row(row):
        return " | ".join(steady_cell(column, row[span].strip()) for column, span in zip(columns, spans, strict=True))

    lines = [steady_row(row) for row in rows]
    return [" | ".join(columns), *(sorted(lines) if {"Rank", "Worst"} & set(columns) else lines)]


def steady_lines(output):
    """The lines of an output, without what may differ between runs or machines."""
    lines, table = [], None
    for paragraph in re.split(r"\n\n|^(\.\.\.)$", output, flags=re.MULTILINE):
        part = (paragraph or "").strip("\n").splitlines()
        if len(part) > 1 and re.fullmatch(r"-[- ]+", part[1]):
            table, part = part[:2], steady_table(*part)
        elif part and table and lines[-1] == CUT and "  " in part[0]:  # the table goes on after a cut
            part = steady_table(*table, *part)[1:]
        elif part and part != [CUT]:
            table = None
        lines += part
    return [VERDICT_ON_TIMES.sub(r"Pass or Fail: \1, \2, \3 LPs", VERSION.sub("*", line)) for line in lines]


def is_excerpt(shown, printed):
    pattern = "".join(r"(?:.*\n)+" if line == CUT else re.escape(line) + "\n" for line in steady_lines(shown))
    return bool(re.fullmatch(pattern, "".join(line + "\n" for line in steady_lines(printed))))


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """Work in a copy of what the tutorials read, with this Python's environment activated."""
    for folder in ("examples", "results/thesis"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return tmp_path


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_prints_what_it_shows(page, clone, cli):
    for command, shown in steps(page):
        assert re.fullmatch(r"bench( [\w.,:/%-]+)+", command), "some shell may read this in its own way"
        status, out, err = cli(*command.split()[1:])
        is_refusal = shown.startswith("bench: ")
        printed = err if is_refusal else out
        assert is_excerpt(shown, printed), f"{command}\n{out}{err}"
        assert status == (2 if is_refusal else 1 if "\nFail: " in out else 0), f"{command}\n{err}"
    assert {path.name for path in clone.iterdir()} <= {"examples", "results", "runs"}


def test_the_developers_tutorial_quotes_its_solver_file():
    (quoted,) = re.findall(r"```toml\n(.*?)```", TUTORIALS[1].read_text(encoding="utf-8"), re.DOTALL)
    assert quoted in (ROOT / "examples" / "solvers" / "builds.toml").read_text(encoding="utf-8")


def test_the_researchers_tutorial_quotes_its_study():
    (quoted,) = re.findall(r"```py\n(.*?)```", TUTORIALS[0].read_text(encoding="utf-8"), re.DOTALL)
    assert quoted in (ROOT / "examples" / "my_study.py").read_text(encoding="utf-8")


RANKING = """\
  Rank  Competitor    LPs solved    Mean seconds
------  ----------  ------------  --------------
     1  old 1.2.3         3 of 3           0.388
     2  new 1.3.0         2 of 3           0.632

Pass: new against old: no new wrong answer, no lost solve, and not shown to be more than 10% slower: 1.02 times the time on 3 LP(s)
"""  # noqa: E501


def test_only_times_and_versions_are_free():
    header, rule, first, second, *_ = RANKING.splitlines()
    verdict = "Fail: new against old: more than 10% slower: 1.67 times the time on 3 LP(s)"
    rerun = "\n".join([header, rule, second.replace("0.632", "0.101"), first.replace("1.2.3", "1.2.4"), "", verdict])
    assert is_excerpt(RANKING, rerun)
    assert not is_excerpt(RANKING, rerun.replace("2 of 3", "3 of 3"))
    assert not is_excerpt(RANKING, rerun.replace("more than 10% slower", "a new wrong answer"))
    assert not is_excerpt(RANKING, rerun + "\nA line that the page cuts without saying so")
