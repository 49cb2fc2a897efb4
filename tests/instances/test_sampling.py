"""Latin hypercube and Sobol samples: even, unbiased, independent of each other, and kept apart in the results."""

import numpy as np
import pytest
from scipy import stats

from bench import Sweep, export, format_tables, run
from bench.runner.sweep.definition import list_jobs
from instances import StudyInstance
from tests.helpers import TINY_MCLP

INSTANCE = StudyInstance(3)
DEMAND = stats.truncnorm(-2.5, 2.5, 100, 20)
LEVEL = 0.01 / 6  # 1% for the six statistical tests below together
even_methods = pytest.mark.parametrize("sampling", ["lhs", "sobol"])


@even_methods
def test_each_product_s_demand_has_one_draw_in_every_slice_of_its_distribution(sampling):
    _, demand = INSTANCE.sample(1, 64, sampling=sampling)
    assert (np.arange(64) == np.sort((64 * DEMAND.cdf(demand)).astype(int), axis=0).T).all()


@even_methods
def test_replications_are_unbiased_and_independent_and_capacities_keep_their_dependence(sampling):
    samples = np.array([INSTANCE.sample(10, 10, replication=index, sampling=sampling) for index in range(300)])
    capacity, demand = samples[:, 0], samples[:, 1]
    assert stats.kstest(demand[:, 0, 0], DEMAND.cdf).pvalue > LEVEL
    assert np.corrcoef(capacity.reshape(-1, 3).T)[0, 1] == pytest.approx(0.5, abs=0.03)
    for first, second in [(demand[1:, 0, 0], demand[:-1, 0, 0]), (capacity[:, 0, 0], demand[:, 0, 0])]:
        assert stats.pearsonr(first, second).pvalue > LEVEL


def test_random_is_the_default_and_has_the_same_run_key():
    def key(**settings):
        (job,) = list_jobs(Sweep(N=2, limit=1, formulations="mclp", **settings))
        return job.identity()["run_key"]

    assert key() == key(sampling="random") != key(sampling="sobol") != key(sampling="lhs")


def test_each_method_is_another_lp_on_both_routes_and_in_an_export(tmp_path):
    optima = set()
    for sampling in ("random", "lhs", "sobol"):
        choice = {"N": 3, "limit": 1, "formulations": "mclp", "sampling": sampling, **TINY_MCLP}
        rows = run(Sweep(routes=["structured", "direct"], **choice), tmp_path / "rows", jobs=1, quiet=True)
        (entry,) = export(Sweep(**choice), tmp_path / "lps", portable=True, quiet=True).itertuples()
        assert rows["verified"].all() and rows["objective"].tolist() == pytest.approx([entry.optimum] * 2)
        assert (sampling in entry.file) == (f"sampling={sampling}" in format_tables(rows)) == (sampling != "random")
        optima.add(entry.optimum)
    assert len(optima) == 3


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--N=2", "--sampling=halton"], "sobol"), (["--model=revenue", "--sampling=sobol"], "does not go with")],
)
def test_a_method_that_cannot_be_used_is_refused(refused, flags, words):
    assert words in refused("run", *flags)
