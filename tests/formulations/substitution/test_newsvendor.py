"""The newsvendor baseline, against quadrature, a solver, and the simulation."""

import numpy as np
import pytest
from scipy import optimize

from bench import Sweep, export, format_tables, run, simulate
from bench.jobs.routes import solve
from formulations.substitution.newsvendor import build_newsvendor, newsvendor_size, newsvendor_solution
from instances import StudyInstance, study_instances
from tests.helpers import TINY_MCLP, one_product_cost


def lp_of(instance):
    return build_newsvendor(instance.problem, instance.capacity, instance.demand)


@pytest.mark.parametrize("instance", study_instances([1], limit=6), ids=lambda instance: instance.name)
def test_one_product_gets_the_optimum_that_quadrature_gives(instance):
    best = optimize.minimize_scalar(lambda order: one_product_cost(instance, order), bounds=(50, 150))
    lp = lp_of(instance)
    primal, _ = newsvendor_solution(lp)
    assert primal[0] == pytest.approx(best.x, abs=0.2)
    assert lp.objective(primal) == pytest.approx(best.fun, rel=5e-5)


@pytest.mark.parametrize("instance", study_instances([4], limit=5), ids=lambda instance: instance.name)
def test_the_solution_is_a_solver_s_and_substitution_only_lowers_its_cost(instance):
    lp = lp_of(instance)
    (primal, _), answer = newsvendor_solution(lp), solve(lp)
    assert lp.size == newsvendor_size(4)
    assert answer.verified and answer.objective == pytest.approx(lp.objective(primal), rel=1e-9)
    assert answer.order == pytest.approx(primal[:4])
    cost, error = simulate(instance.problem, answer.order, instance.capacity, instance.demand, 100_000)
    assert cost < answer.objective + 3 * error


def test_nothing_is_ordered_where_a_sale_does_not_pay():
    primal, _ = newsvendor_solution(lp_of(StudyInstance(2, p_ratio=0.9)))
    assert not np.any(primal)


def test_it_runs_on_both_routes_has_a_line_in_table_5_2_and_exports(tmp_path):
    sweep = Sweep(N=3, limit=1, formulations=["mclp", "newsvendor"], routes=["structured", "direct"], **TINY_MCLP)
    results = run(sweep, tmp_path / "rows", jobs=1, quiet=True)
    structured, direct = results.query("formulation == 'newsvendor'").itertuples()
    assert results["verified"].all() and structured.cost == pytest.approx(direct.cost)
    assert "Newsvendor" in format_tables(results).partition("Table 5.2")[2]
    entries = export(Sweep(N=3, limit=1, formulations="newsvendor"), tmp_path / "lps", portable=True, quiet=True)
    assert entries["optimum"].tolist() == pytest.approx([direct.objective])
