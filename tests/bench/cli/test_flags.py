"""How words become a `Sweep`, and what a mistake in them is told."""

import shlex
from dataclasses import dataclass, fields

import pytest

import bench
from bench.cli import command_line
from bench.cli.flags import Flag
from tests.systems import pretend_system


class Parsed(Exception):
    """Carries the sweep out of a command, in place of solving it."""


@pytest.fixture
def sweep_of(cli, monkeypatch):
    def stop(sweep, *_, **__):
        raise Parsed(sweep)

    def parse(line):
        with pytest.raises(Parsed) as parsed:
            cli("run", *shlex.split(line))
        return parsed.value.args[0]

    monkeypatch.setitem(vars(bench), "run", stop)
    return parse


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("", {}),
        ("--mps a b c --seed 1", {"mps": ["a", "b", "c"], "seed": 1}),
        ("--mps a b --quiet --mps=c --mps d", {"mps": ["a", "b", "c", "d"]}),
        ("--mps a=b,c - '-x y' --mps=--quiet", {"mps": ["a=b,c", "-", "-x y", "--quiet"]}),
        ("--instance a b --instance c", {"instance_files": ["a", "b", "c"]}),
        ("--N 3,5 --N=1e1", {"N": [3, 5, 10]}),
        ("--solver highs:ipx --solver gurobi,clarabel", {"solvers": ["highs:ipx", "gurobi", "clarabel"]}),
        ("--seed 1 --seed 2", {"seed": 2}),
        ("--scenarios 0 --verify-full", {"scenarios": 0, "verify_full": True}),
        ("--option a=1 --option=highs:b=c=d --option a=-2", {"options": {"a": "-2", "highs:b": "c=d"}}),
        ("--where eta=1,2 --where eta=3", {"where": {"eta": ["1", "2", "3"]}}),
        ("--time-limit 10m --memory-limit 8GB", {"time_limit": 600, "memory_limit": 8000}),
    ],
)
def test_words_reach_the_sweep(sweep_of, line, expected):
    assert sweep_of(line) == bench.Sweep(**expected)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("run --seed 1 --seed=2", "--seed is repeated, and only the last, 2, is used\n"),
        ("export --out a --out b", "--out is repeated, and only the last, b, is used\n"),
        ("plan --products a --demand d --products b", "--products is repeated, and only the last, b, is used\n"),
        ("tables --format csv --format text", "--format is repeated"),
        ("run --tolerance 1e-4 --tolerance 1e-8", "; --tolerance 0.0001,1e-08 tries each"),
        ("run --seed 10 --seed 1e1 --N 3 --N 5 --quiet --quiet", None),
    ],
)
def test_a_flag_that_keeps_its_last_value_says_so(cli, monkeypatch, line, warning):
    monkeypatch.setattr(command_line.commands[line.split()[0]], "callback", lambda **_: 0)
    status, _, err = cli(*line.split())
    assert status == 0 and (warning in err if warning else not err)


def test_a_new_flag_reaches_the_field_with_its_name(sweep_of, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class WiderSweep(bench.Sweep):
        colour: str = "red"
        polish: bool = True

    run = command_line.commands["run"]
    new_flags = [Flag("--colour"), Flag("--no-polish", "polish", is_flag=True, flag_value=False)]
    monkeypatch.setattr(run, "params", [*run.params, *new_flags])
    monkeypatch.setitem(vars(bench), "Sweep", WiderSweep)
    assert sweep_of("") == WiderSweep(colour="red", polish=True)
    assert sweep_of("--colour blue --no-polish") == WiderSweep(colour="blue", polish=False)


@pytest.mark.parametrize("name", ["run", "export"])
def test_every_flag_has_somewhere_to_go(name):
    command = command_line.commands[name]
    destinations = {*command.callback.__annotations__, *(field.name for field in fields(bench.Sweep))}
    assert {flag.name for flag in command.params} - {"no_reference"} <= destinations  # which sets `reference`


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --solvr highs", "unknown flag '--solvr' (did you mean --solver?); see `bench run --help`"),
        ("run --form=mclp", "unknown flag '--form' (did you mean --formulation?)"),
        ("run -solver highs", "(did you mean --solver?)"),
        ("run --n 3", "(did you mean --N?)"),
        ("run --xyzzy", "unknown flag '--xyzzy'; see"),
        ("--verison", "(did you mean --version?); see `bench --help`"),
        ("tabels", "unknown command 'tabels' (did you mean tables?); see `bench --help`"),
        ("run --N 3 --out --quiet", "--out needs a value"),
        ("run --N 3 --out --mistyped", "--out needs a value"),
        ("run --N 3 --out --seed=1", "--out needs a value"),
        ("run --mps --quiet", "--mps needs a value"),
        ("run --N", "--N needs a value"),
        ("run --N 3 5", "extra argument (5)"),
        ("run --mps=a b", "extra argument (b)"),
        ("run --N 3 --seed -1", "--seed must be a whole number of at least 0, not -1"),
        ("run --N 3 --tolerance -1e-7", "--tolerance must be above 0"),
        ("run --seed x --seed 1", "--seed: 'x' is not a whole number"),
        ("run --quiet=yes", "does not take a value; see `bench run --help`"),
        ("export --N 3", "--out is required"),
        ("tables --format pdf", "--format: 'pdf' is not one of"),
        ("solvers 'two\nlines'", "two lines"),
    ],
)
def test_a_mistake_gets_one_line(refused, line, message):
    error = refused(*shlex.split(line))
    assert error.startswith("bench: ")
    assert message in error


@pytest.mark.parametrize(
    ("system", "line", "expected"),
    [
        ("win32", "--mps *.mps x.lp", {"mps": ["a.mps", "b[1].mps", "x.lp"]}),
        ("win32", "--mps=**/?.mps", {"mps": ["a.mps", "more/c.mps"]}),
        ("win32", "--mps b[1].mps *.none", {"mps": ["b[1].mps", "*.none"]}),
        ("win32", "--instance a.* --optima a.*", {"instance_files": ["a.mps"], "optima": "a.*"}),
        ("linux", "--mps *.mps", {"mps": ["*.mps"]}),
    ],
)
def test_wildcards_in_paths_are_expanded_where_no_shell_does(sweep_of, tmp_path, monkeypatch, system, line, expected):
    (tmp_path / "more").mkdir()
    for name in ("b[1].mps", "a.mps", "more/c.mps", "b1.mps.txt"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    pretend_system(monkeypatch, "bench.cli.flags", system)
    assert sweep_of(line) == bench.Sweep(**expected)
