"""Running a program again by hand: its log, and the file that it was handed."""

import shlex
from hashlib import sha256

import pytest

from bench import SolveOptions, Sweep
from bench.jobs.routes import take_route
from bench.runner.sweep.definition import list_jobs
from bench.runner.sweep.running import _log_name
from formulations.program import trivial_program

KEEP = "import hashlib\nprint('got', hashlib.sha256(mps.read_bytes()).hexdigest())\nreport.write_text('status error')"
LP = "Maximize\n 3 x + 5 y + z + 7\nSubject To\n 3 x + 2 y <= 18\n x + z <= 9\n y + 4 z <= 8\nEnd\n"


@pytest.mark.parametrize(
    ("flags", "selection"),
    [
        ("--mps t.lp --seed 3", {"mps": ["t.lp"], "seed": 3}),
        ("--model revenue --periods 2 --limit 1", {"model": "revenue", "periods": [2], "limit": 1}),  # has units
    ],
)
def test_an_export_has_the_bytes_that_each_repeat_got(
    cli, capfd, script, solver_file, tmp_path, monkeypatch, flags, selection
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.lp").write_text(LP)
    digests = set()
    for job in list_jobs(Sweep(solver_file=solver_file(mine=script(KEEP)), solvers=["mine"], repeats=2, **selection)):
        take_route(job.route, job.task(), job.runner, job.solve_options(verbose=True))  # as a worker does
        log = capfd.readouterr().out
        assert cli("export", *flags.split(), "--repeat", job.repeat, "--out=lps")[0] == 0
        (file,) = tmp_path.glob(f"lps/*_repeat{job.repeat}.mps")
        digests.add(digest := sha256(file.read_bytes()).hexdigest())
        assert log.startswith("$ cd ") and f"got {digest}" in log
    assert len(digests) == 2


def test_a_log_is_named_by_its_build_and_repeat():
    run = {"instance": "afiro", "formulation": "file", "route": "direct", "solver": "new:ipx", "run_key": "ab12"}
    name = _log_name(run | {"solver_version": "1.15.1+8e93aca2b2d0", "repeat": 2})
    assert name == "afiro_file_direct_new-ipx_1.15.1-8e93aca2b2d0_repeat2_ab12"


def test_a_log_starts_with_the_command_and_the_options_file(defined, program, capsys):
    solver = defined({"kind": "highs", "program": program("highs")})
    solver.solve(trivial_program(), SolveOptions(native={"presolve": "off"}, verbose=True))
    command, listing, *options = capsys.readouterr().out.partition("\n\n")[0].splitlines()
    words = shlex.split(command)
    assert words[:5] == ["$", "cd", str(solver.folder), "&&", program("highs")]
    assert shlex.split(listing) == ["$", "cat", words[words.index("--options_file") + 1]]
    assert {"solver = simplex", "presolve = off"} <= set(options)


@pytest.mark.parametrize("flags", ["--mps t.lp", "--N 3 --repeat -1", "--N 3 --repeat 1 --format smps"])
def test_an_export_refuses_what_no_run_was_handed(refused, tmp_path, flags):
    assert "--repeat" in refused("export", *flags.split(), "--out", tmp_path)
