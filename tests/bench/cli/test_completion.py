"""Completion, asked for as the shells ask for it."""

import os
import shutil
import subprocess
import sys

import pytest

from bench.solvers import solver_names


@pytest.fixture
def offered(cli, monkeypatch):
    """What bash is told when Tab is pressed at the end of a line."""

    def press_tab(line):
        monkeypatch.setenv("_BENCH_COMPLETE", "bash_complete")
        monkeypatch.setenv("COMP_WORDS", line)
        monkeypatch.setenv("COMP_CWORD", str(line.count(" ")))
        status, out, err = cli()
        assert (status, err) == (0, "")
        return [answer.removeprefix("plain,") for answer in out.split()]

    return press_tab


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("bench ta", ["tables"]),
        ("bench run --solv", ["--solver", "--solver-file"]),
        ("bench run --model tr", ["transshipment"]),
        ("bench run --route ", ["structured", "direct"]),
        ("bench run --N oops --bogus --solver highs,gu", ["highs,gurobi"]),
        ("bench tables --format m", ["markdown"]),
        ("bench plan --format j", ["json"]),
        ("bench plan --products p", ["file,p"]),
        ("bench run --mps ", ["file,"]),
        ("bench run --mps a b c", ["file,c"]),
        ("bench run --mps a --qui", ["--quiet"]),
        ("bench run --mps a --quiet ", []),
        ("bench export --out ", ["dir,"]),
        ("bench compare first se", ["dir,se"]),
        ("bench nonsense x", []),
    ],
)
def test_tab_offers_names_and_paths(offered, line, expected):
    assert offered(line) == expected


def test_every_solver_is_offered_including_those_of_other_packages(offered, faulty):
    assert "faulty" in solver_names()
    assert offered("bench run --solver ") == solver_names()


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_other_shells_get_their_script(cli, monkeypatch, shell):
    monkeypatch.setenv("_BENCH_COMPLETE", f"{shell}_source")
    assert f"_BENCH_COMPLETE={shell}_complete" in cli()[1]


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_through_the_generated_script(tmp_path):
    launcher = tmp_path / "bench"
    launcher.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m bench "$@"\n')
    launcher.chmod(0o755)
    script = """
        eval "$(_BENCH_COMPLETE=bash_source bench)"
        COMP_WORDS=(bench run --solver highs,cla) COMP_CWORD=3
        _bench_completion bench
        echo "${COMPREPLY[@]}"
    """
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    finished = subprocess.run(["bash", "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert finished.stdout == "highs,clarabel\n"
