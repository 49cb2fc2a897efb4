"""The highs, clp and glpsol programs and the example script, run for real."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from bench import SolveOptions, solve
from bench.checking.claims import checked
from formulations import LinearProgram, build_mclp
from instances import InputError, StudyInstance
from tests.helpers import ROOT
from tests.planted import planted

INF = np.inf
KINDS = ["highs", "clp", "glpsol"]
EXAMPLE = [sys.executable, str(ROOT / "examples/solvers/solve.py"), "{mps}", "{primal}", "{dual}", "{report}"]
LP = LinearProgram([3, 5], [[1, 0], [0, 2], [3, 2]], [-INF] * 3, [4, 12, 18], [0, 0], [INF] * 2, 1.0, "max")


@pytest.fixture
def solver(defined, program):
    def find(kind):
        if kind == "example":
            return defined({"command": [*EXAMPLE, "{tolerance}", "{time_limit}", "{options}"]})
        return defined({"kind": kind, "program": program(kind)})

    return find


def monte_carlo_lp(samples):
    instance = StudyInstance(3)
    return build_mclp(instance.problem, *instance.sample(samples, samples))


@pytest.mark.parametrize("kind", [*KINDS, "example"])
def test_a_maximisation_with_a_constant_gives_the_vectors_worked_by_hand(solver, kind):
    solution = solver(kind).solve(LP, SolveOptions())
    assert solution.status == "optimal" and solution.seconds is not None
    assert solution.primal == pytest.approx([2, 6]) and solution.dual == pytest.approx([0, 1.5, 1])


@pytest.mark.parametrize("kind", KINDS)
def test_planted_optima_are_found_and_verified(solver, kind):
    adapter = solver(kind)
    for seed in range(15):
        case = planted(np.random.default_rng(seed))
        answer = checked(case.lp, adapter.solve(case.lp, SolveOptions()))
        assert answer.verified and answer.objective == pytest.approx(case.optimum, abs=1e-7)


@pytest.mark.parametrize(
    ("kind", "algorithm"),
    [
        *[("highs", each) for each in ("simplex", "ipx", "ipm", "pdlp")],
        *[("clp", each) for each in ("dual", "primal", "barrier")],
        *[("glpsol", each) for each in ("primal", "dual", "interior", "exact")],
    ],
)
def test_each_algorithm_reaches_the_optimum_and_counts_its_iterations(solver, kind, algorithm):
    lp = monte_carlo_lp(4)
    solution = solver(kind).solve(lp, SolveOptions(algorithm=algorithm))
    assert solution.status == "optimal" and solution.iterations > 0
    assert lp.objective(solution.primal) == pytest.approx(solve(lp).objective, rel=1e-5)


@pytest.mark.parametrize("kind", [*KINDS, "example"])
def test_claims_of_no_optimum_are_read_and_confirmed(solver, kind):
    infeasible = replace(LP, row_lower=[3, 11, -INF])
    unbounded = replace(LP, matrix=[[1, -1], [-1, 1], [-3, -2]])
    for status, lp in {"infeasible": infeasible, "unbounded": unbounded}.items():
        answer = checked(lp, solver(kind).solve(lp, SolveOptions()))
        assert (answer.status, answer.verified) == (status, True)


@pytest.mark.parametrize(
    ("kind", "native"),
    [
        ("highs", {"simplex_iteration_limit": "3", "presolve": "off"}),
        ("clp", {"maxIterations": "3", "presolve": "off"}),
    ],
)
def test_options_reach_the_program(solver, kind, native):
    solution = solver(kind).solve(monte_carlo_lp(4), SolveOptions(native=native))
    assert (solution.status, solution.iterations) == ("iteration_limit", 3)


def test_glpsol_takes_switches_and_says_that_it_has_no_tolerance(solver, capsys):
    options = SolveOptions(tolerance=1e-4, native={"nopresol": "true", "xcheck": "false", "seed": "3"}, verbose=True)
    assert "no tolerance" in solver("glpsol").solve(LP, options).warning
    log = capsys.readouterr().out
    assert "--nopresol" in log and "--seed 3" in " ".join(log.split()) and "--xcheck" not in log


@pytest.mark.parametrize(("algorithm", "warns"), [("primal", False), ("interior", True)])
def test_the_default_tolerance_is_that_of_glpsols_simplex_alone(solver, algorithm, warns):
    assert bool(solver("glpsol").solve(LP, SolveOptions(algorithm=algorithm)).warning) == warns


def test_clps_time_is_in_whole_hundredths(solver):
    seconds = solver("clp").solve(LP, SolveOptions()).seconds
    assert seconds == round(seconds, 2)


@pytest.mark.parametrize(
    ("kind", "samples", "seconds"), [("highs", 60, 0.2), ("highs", 60, 0.001), ("clp", 60, 0.01), ("glpsol", 100, 1)]
)
def test_a_program_stops_itself_at_the_time_limit(solver, kind, samples, seconds):
    native = {"solver": "pdlp", "pdlp_optimality_tolerance": "1e-10"} if kind == "highs" else {}
    solution = solver(kind).solve(monte_carlo_lp(samples), SolveOptions(time_limit=seconds, native=native))
    assert solution.status == "time_limit"


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        ("highs", "nonsense", "1"),
        ("highs", "presolve", "maybe"),
        ("highs", "presolve", "off\nsolver = ipx"),
        ("clp", "nonsense", "1"),
        ("clp", "presolve", "maybe"),
        ("clp", "maxIterations", "many"),
        ("clp", "maxIterations", "-5"),
        ("glpsol", "nonsense", "true"),
        ("glpsol", "tmlim", "soon"),
    ],
)
def test_a_bad_option_is_refused_by_name(solver, kind, name, value):
    with pytest.raises(InputError, match="solver mine"):
        solver(kind).try_options(SolveOptions(native={name: value}))


@pytest.mark.parametrize("kind", KINDS)
def test_the_version_is_the_programs_own_and_a_hash(solver, kind):
    stated, _, digest = solver(kind).version().partition("+")
    assert stated[0].isdigit() and len(digest) == 12


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("kept", [0, 0.45])
def test_a_solution_file_that_is_cut_short_is_no_answer(solver, kind, kept):
    attempt = solver(kind).attempt(monte_carlo_lp(3), SolveOptions())
    attempt.run()
    (file,) = attempt._call.folder.glob("solution.*")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    solution = attempt.solution()
    assert solution.status == "error" and solution.primal is None and "its output ends" in solution.message
