"""The command as a whole: what it offers, its help and its exit statuses."""

import errno
import os
import signal
import subprocess
import sys
from importlib import metadata

import pytest

import bench
from bench.cli import command_line
from tests.helpers import ROOT

SELECTION = (
    "--model --periods --instance --N --where --limit "
    "--formulation --capacity-samples --demand-samples --pieces --cvar --seed "
)
RELEASED = {
    "run": SELECTION + "--mps --solver --route --threads --tolerance --option --time-limit --memory-limit "
    "--scenarios --gap-replications --verify-full --out --jobs --scheduler --retry-failed --logs --quiet",
    "tables": "--format",
    "compare": "--format --shift --solver",
    "report": "--out --figures",
    "export": SELECTION + "--out --gzip --solver --time-limit --quiet",
    "plan": "--products --capacity --demand --substitution --cvar --format --max-rows --decimal --encoding "
    "--route --solver",
    "solvers": "",
}


@pytest.mark.parametrize("command", RELEASED)
def test_every_released_command_and_flag_exists_and_is_in_the_help(cli, command):
    declared = {name for parameter in command_line.commands[command].params for name in parameter.opts}
    status, out, _ = cli(command, "-h")
    assert status == 0
    assert set(RELEASED[command].split()) <= declared & set(out.split())
    assert f"\n  {command} " in cli("--help")[1]


def test_help_groups_the_flags_and_gives_an_example(cli):
    lines = cli("run", "--help")[1].splitlines()
    headings = [line for line in lines if line.endswith(":") and not line.startswith(" ")]
    assert headings == ["Instances:", "Formulations:", "Solving:", "Checking:", "Running:", "Options:"]
    assert "bench run --N 10" in lines[-1]


def test_no_arguments_print_the_help(cli):
    assert cli() == cli("-h") == (0, cli("--help")[1], "")


def test_version(cli):
    assert cli("--version") == (0, f"truncbench {metadata.version('truncbench')}\n", "")


def test_help_and_completion_import_no_numerical_package():
    code = """if True:
        import os, sys
        from bench.cli import command_line, main
        for words in [[], ["run", "--solvr"], *([name, "--help"] for name in command_line.commands)]:
            main(words)
        for flag in ("--solver", "--model", "--route", "--mps"):
            os.environ.update(_BENCH_COMPLETE="bash_complete", COMP_WORDS=f"bench run {flag} ", COMP_CWORD="3")
            main([])
        print({"numpy", "scipy", "pandas", "highspy"} & set(sys.modules))
    """
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "plain,highs" in out
    assert out.endswith("\nset()\n")


def test_solvers_says_what_is_installed_and_licensed(cli):
    lines = {line.split()[0]: line for line in cli("solvers")[1].splitlines()}
    assert "open source" in lines["highs"]
    assert "2,000 rows" in lines["gurobi"] or "full licence" in lines["gurobi"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("words", "function", "message"),
    [
        ("run --N 3", "run", "interrupted; finished work is kept, and the same command goes on"),
        ("export --N 3 --out x", "export", "interrupted; finished work is kept, and the same command goes on"),
        ("tables", "load_results", "interrupted"),
    ],
)
def test_a_signal_gives_one_line_and_status_130(cli, monkeypatch, stop, words, function, message):
    monkeypatch.setitem(vars(bench), function, lambda *_, **__: signal.raise_signal(stop))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
    try:
        assert cli(*words.split()) == (130, "", f"bench: {message}\n")
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_full_disk_gives_one_line_and_status_1(cli, monkeypatch):
    def fill_the_disk(*_, **__):
        raise OSError(errno.ENOSPC, "No space left", "out")

    monkeypatch.setitem(vars(bench), "run", fill_the_disk)
    assert cli("run", "--N", 3) == (1, "", "bench: out: No space left; what was stored before is intact\n")


def test_a_closed_pipe_ends_the_command_in_silence(start):
    reading, writing = os.pipe()
    os.close(reading)
    process = start("bench", "tables", ROOT / "results" / "thesis", stdout=writing)
    os.close(writing)
    assert (process.stderr.read(), process.wait()) == ("", 1)
