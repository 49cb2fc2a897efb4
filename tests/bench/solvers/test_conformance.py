"""One suite for every installed adapter and algorithm, other packages' included."""

import contextlib
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from bench import SolveOptions, solve
from bench.models.substitution.cutting_planes import prove_optimum
from bench.models.substitution.decision_rules import solve_decision_rule
from bench.solvers import find_solver, solver_names
from bench.solvers.engine import Engine
from formulations import LinearProgram, build_mclp
from formulations.substitution.decomposition import Decomposition
from instances import InputError, StudyInstance
from instances.risk import MEAN
from tests.helpers import reference_case

INF = np.inf
# max 3x + 2y − z + 10 with 1 ≤ x + y ≤ 4, x − z = 5, x + 3y ≥ −100 and a free row; x ≤ 3, y ≥ 0, z free.
# By hand: z = x − 5 leaves 2x + 2y + 15, and the ranged row stops that at 23.
MIXED = LinearProgram(
    [3, 2, -1],
    [[1, 1, 0], [1, 0, -1], [1, 3, 0], [1, 1, 1]],
    [1, 5, -100, -INF],
    [4, 5, INF, INF],
    [-INF, 0, -INF],
    [3, INF, INF],
    10.0,
    "max",
)
# An option of each solver that stops it early, which shows that options reach it.
ONE_ITERATION = {
    "highs:simplex": {"simplex_iteration_limit": "1"},
    "gurobi:simplex": {"IterationLimit": "1"},
    "clarabel": {"max_iter": "1"},
    "ortools:glop": {"max_number_of_iterations": "1"},
    "ortools:pdlp": {"termination_criteria.iteration_limit": "1"},
    "clp:dual": {"maxIterations": "1"},
    "clp:primal": {"maxIterations": "1"},
    "soplex": {"LPITLIM": "1"},
}


def installed():
    for name in solver_names():
        with contextlib.suppress(InputError):
            yield from [f"{name}:{algorithm}" for algorithm in find_solver(name).solver.algorithms()] or [name]


@pytest.fixture(params=list(installed()))
def solver(request):
    return request.param


def small_mclp():
    instance = StudyInstance(3)
    return build_mclp(instance.problem, *instance.sample(16, 16))


def test_every_built_in_solver_is_installed_for_these_tests():
    assert {spec.partition(":")[0] for spec in installed()} >= {
        "highs",
        "gurobi",
        "clarabel",
        "ortools",
        "clp",
        "soplex",
    }


@pytest.mark.parametrize("sign", [1, -1], ids=["max", "min"])
def test_sense_constant_ranges_free_variables_and_the_sign_of_duals(solver, sign):
    lp = MIXED if sign > 0 else replace(MIXED, cost=-MIXED.cost, constant=-10.0, sense="min")
    answer = solve(lp, solver)
    assert answer.verified
    assert answer.objective == pytest.approx(23 * sign)
    assert Engine(solver).solve(lp).dual == pytest.approx(sign * np.array([2, 1, 0, 0]), abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_random_lps_agree_with_scipy(solver, seed):
    rng = np.random.default_rng(seed)
    matrix, cost = rng.integers(-3, 4, (8, 12)), rng.normal(size=12)
    upper = matrix @ rng.random(12) + 1
    lp = LinearProgram(cost, matrix, np.full(8, -INF), upper, np.full(12, -1), np.full(12, 2))
    answer = solve(lp, solver, SolveOptions(tolerance=1e-8))
    assert answer.verified
    assert answer.objective == pytest.approx(linprog(cost, matrix, upper, bounds=(-1, 2)).fun, rel=1e-6)


def test_an_lp_without_rows(solver):
    answer = solve(LinearProgram([1, -1], np.empty((0, 2)), [], [], [2, 0], [5, 3]), solver)
    assert (answer.verified, answer.objective) == (True, pytest.approx(-1))


@pytest.mark.parametrize(
    ("status", "lp"),
    [
        ("infeasible", LinearProgram([1, 1], [[1, 1], [1, 1]], [2, -INF], [INF, 1], [0, 0], [INF, INF])),
        ("infeasible", LinearProgram([1, 1], [[1, 1]], [-INF], [9], [0, 0], [-3, INF])),
        ("unbounded", LinearProgram([1, 1], [[1, -1]], [-INF], [1], [0, 0], [INF, INF], sense="max")),
    ],
    ids=["rows", "bounds", "ray"],
)
def test_infeasible_and_unbounded_are_verified_results(solver, status, lp):
    answer = solve(lp, solver, SolveOptions(time_limit=30))
    assert (answer.status, answer.verified, answer.objective) == (status, True, None)


def test_the_time_limit_reaches_the_solver(solver):
    assert solve(small_mclp(), solver, SolveOptions(time_limit=1e-6)).status == "time_limit"


@pytest.mark.parametrize("time_limit", [None, 1e-6])
def test_iterations_and_the_solvers_own_time_are_reported(solver, time_limit):
    engine, lp = Engine(solver, SolveOptions(time_limit=time_limit)), small_mclp()
    started = time.perf_counter()
    solution = engine.solve(lp)
    assert 0 < solution.seconds <= time.perf_counter() - started
    if solver == "ortools:glop":
        assert solution.iterations is None
    else:
        assert isinstance(solution.iterations, int)
        assert solution.iterations >= (0 if time_limit else 2)


@pytest.mark.parametrize("huge", [1e20, 1e30])
def test_a_huge_bound_is_no_bound(solver, huge):
    names = ("row_lower", "row_upper", "column_lower", "column_upper")
    boxed = replace(MIXED, **{name: np.clip(getattr(MIXED, name), -huge, huge) for name in names})
    solution = Engine(solver).solve(boxed)
    assert (solution.status, boxed.objective(solution.primal)) == ("optimal", pytest.approx(23))
    assert np.array_equal(solution.primal, Engine(solver).solve(MIXED).primal)
    ray = LinearProgram([-1, -1], [[1, -1]], [-huge], [1], [0, 0], [huge, huge])
    assert "unbounded" in Engine(solver, SolveOptions(time_limit=30)).solve(ray).status


@pytest.mark.parametrize(("spec", "native"), ONE_ITERATION.items(), ids=list(ONE_ITERATION))
def test_the_status_names_the_limit_that_was_hit_when_both_are_set(spec, native):
    out_of_time = SolveOptions(time_limit=1e-6, native=dict.fromkeys(native, "1000000"))
    assert solve(small_mclp(), spec, out_of_time).status == "time_limit"
    assert solve(small_mclp(), spec, SolveOptions(time_limit=1000, native=native)).status == "iteration_limit"


def test_the_thread_count_can_change_between_solves(solver):
    assert all(solve(MIXED, solver, SolveOptions(threads=threads)).verified for threads in (2, 1))


def test_a_rejected_option_is_an_error(solver):
    with pytest.raises(InputError, match="no_such_option"):
        solve(MIXED, solver, SolveOptions(native={"no_such_option": "1"}))


@pytest.mark.parametrize(("spec", "native"), ONE_ITERATION.items(), ids=list(ONE_ITERATION))
def test_native_options_pass_through_and_bad_values_do_not(spec, native):
    assert solve(small_mclp(), spec, SolveOptions(native=native)).status == "iteration_limit"
    for value in ("many", "-5") if spec != "ortools:glop" else ("many",):  # GLOP reads a negative limit as none
        with pytest.raises(InputError, match="rejects"):
            solve(MIXED, spec, SolveOptions(native=dict.fromkeys(native, value)))


@pytest.mark.parametrize(("spec", "tiny"), [("highs", 1e-10), ("gurobi", 1e-14)])
def test_dropped_coefficients_are_reported(spec, tiny):
    with pytest.warns(UserWarning, match="dropped 1 tiny"):
        solve(LinearProgram([1, 1], [[1, tiny]], [1], [INF], [0, 0], [INF, INF]), spec)


@pytest.mark.parametrize("spec", ["highs:ipx", "gurobi:barrier", "clarabel", "ortools:glop", "clp", "soplex"])
def test_the_structured_routes_work_with_other_solvers(spec):
    instance = StudyInstance(3)
    rule = solve_decision_rule(instance.problem, instance.capacity, instance.demand, 20, Engine(spec))
    sampled = prove_optimum(Decomposition(*reference_case(), MEAN), Engine(spec)).answer_checked_in_full()
    assert (rule.status, sampled.status) == ("optimal", "optimal")
    assert (rule.objective, sampled.objective) == pytest.approx((632.420664, 1081.687083), rel=1e-6)


def test_gurobi_solves_a_large_lp_if_and_only_if_its_licence_says_so():
    columns = 2001
    answer = solve(
        LinearProgram(np.ones(columns), np.ones((1, columns)), [1], [1], [0] * columns, [1] * columns), "gurobi"
    )
    if find_solver("gurobi").solver.licence() == "full licence":
        assert (answer.verified, answer.objective) == (True, pytest.approx(1))
    else:
        assert answer.status == "unlicensed" and "2,000 rows and 2,000 columns" in answer.message
