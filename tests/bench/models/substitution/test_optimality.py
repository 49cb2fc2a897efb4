import numpy as np
import pytest
from scipy import optimize, stats

from bench import Sweep, format_tables, run
from bench.models.substitution.optimality import optimality_gap
from formulations.substitution.decomposition import Decomposition
from instances import StudyInstance
from instances.risk import MEAN
from tests.helpers import TINY_MCLP, one_product_cost

INSTANCE = StudyInstance(1)  # cₒ = cₑ = 0.5, h = 0, p = 5


def true_cost(order):
    return one_product_cost(INSTANCE, order)


@pytest.mark.parametrize(
    ("shortfall", "sampling"), [(0, "random"), (5, "random"), (20, "random"), (2, "lhs"), (2, "sobol")]
)
def test_the_bound_covers_the_true_gap_95_times_in_100_and_is_not_vacuous(shortfall, sampling):
    best = optimize.minimize_scalar(true_cost, bounds=(50, 150))
    order = best.x - shortfall
    true_gap, trials, bounds = true_cost(order) - best.fun, 100, []
    for seed in range(trials):
        samples = (INSTANCE.sample(40, 40, seed, replication, sampling) for replication in range(1, 7))
        fresh = (Decomposition(INSTANCE.problem, *sample, MEAN) for sample in samples)
        bounds.append(optimality_gap(np.array([order]), fresh).bound)
    assert stats.binomtest(int(np.sum(np.array(bounds) >= true_gap)), trials, 0.95, "less").pvalue > 0.05  # 91 or more
    assert np.mean(bounds) < 1.5 * true_gap + 0.01 * best.fun


def test_an_order_beyond_every_capacity_is_paid_for():
    def gap(order):
        fresh = (Decomposition(INSTANCE.problem, *INSTANCE.sample(5, 5, 0, r), MEAN) for r in (1, 2))
        return optimality_gap(np.array([order]), fresh).mean

    assert gap(300.0) - gap(200.0) == pytest.approx(50)


def test_a_run_reports_bounds_for_both_formulations(tmp_path):
    sweep = Sweep(N=2, limit=1, formulations=["mclp", "ldr"], gap_replications=5, **TINY_MCLP)
    results = run(sweep, tmp_path, jobs=1, quiet=True).set_index("formulation")
    assert (results["optimality_gap_bound"] > results["optimality_gap"]).all()
    assert results.loc["ldr", "optimality_gap"] > results.loc["mclp", "optimality_gap"] > 0
    assert "Optimality gaps" in format_tables(results.reset_index())
