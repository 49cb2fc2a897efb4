"""A flag that applies to nothing in a sweep gets a warning, and no other flag does."""

import warnings

import pytest

from bench import Sweep
from bench.runner.sweep.definition import list_jobs
from bench.runner.sweep.unused import warn_of_unused_flags
from tests.bench.results.storage.folders import FORMAT_1

STUDY, FAMILY, FILE = {"N": 2, "limit": 1}, {"model": "revenue", "limit": 1}, {"mps": FORMAT_1 / "tiny.mps"}


@pytest.mark.parametrize(
    ("flags", "unused"),
    [
        (STUDY | {"sampling": "sobol", "pieces": 5, "verify_full": True, "seed": 1, "threads": 2}, ""),
        (STUDY | {"formulations": "pldr", "sampling": "sobol", "demand_samples": 5}, "--demand-samples --sampling"),
        (STUDY | {"formulations": "pldr", "sampling": "sobol", "gap_replications": 2}, ""),
        (STUDY | {"formulations": ["mclp", "ldr"], "pieces": 5}, "--pieces"),
        (STUDY | {"routes": "direct", "verify_full": True, "tolerance": 1e-4, "reference": True}, "--verify-full"),
        (STUDY | {"tolerance": [1e-4, 1e-8], "reference": True}, "--tolerance --reference"),
        (STUDY | {"solvers": ["highs", "clp"], "options": {"clp:presolve": "0"}, "time_limit": 5}, ""),
        (STUDY | {"solvers": ["highs", "clp"], "vary": {"clp:presolve": "01"}}, ""),
        (FAMILY | {"gap": 0.01}, "--gap"),
        (FAMILY | {"gap": 0.01, "routes": ["direct", "structured"]}, ""),
        (FILE | {"seed": 1, "scenarios": 10}, "--scenarios --seed"),
        (FILE | {"seed": 1, "repeats": 2, "relax": True}, ""),
    ],
)
def test_which_flags_are_unused(flags, unused):
    sweep = Sweep(**flags)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_unused_flags(sweep, list_jobs(sweep))
    assert [str(each.message).split()[0] for each in caught] == unused.split()


@pytest.mark.parametrize("command", [["run", "--scenarios=0", "--jobs=1"], ["export"]], ids=lambda words: words[0])
def test_the_command_warns_and_goes_on(cli, tmp_path, command):
    flags = ["--N=2", "--limit=1", "--formulation=pldr", "--pieces=2", "--sampling=sobol"]
    status, _, err = cli(*command, *flags, "--out", tmp_path)
    assert status == 0 and "warning: --sampling has no effect on pldr" in err


def test_tolerances_make_competitors_only_on_the_direct_route():
    sweep = Sweep(N=[2], limit=1, formulations="pldr", routes=["structured", "direct"], tolerance=[1e-4, 1e-8])
    assert [job.route for job in list_jobs(sweep)] == ["structured", "direct", "direct"]
