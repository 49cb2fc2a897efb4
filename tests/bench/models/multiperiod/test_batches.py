"""Each batch of a family's simulation has draws of its own."""

import pytest

from bench import Sweep
from bench.jobs.outcome import Outcome
from bench.jobs.routes import Observer, take_route
from bench.models.multiperiod import families, simulation
from bench.runner.sweep.definition import list_jobs


@pytest.mark.parametrize("route", ["direct", "structured"])
def test_batches_of_one_path_scatter_around_the_optimum(monkeypatch, route):
    monkeypatch.setattr(families, "_PATHS_AT_A_TIME", 1)
    monkeypatch.setattr(simulation, "_FIRST_BATCH", 1)
    monkeypatch.setattr(simulation, "_LARGEST_BATCH", 1)
    (job,) = list_jobs(Sweep(model="revenue", periods=[2], limit=1, routes=[route], scenarios=100))
    model = job.model
    outcome = Outcome(take_route(route, job.task(), "highs", job.solve_options(), Observer()))
    model.evaluate(job, outcome)
    cost, error = outcome.evaluation.cost, outcome.evaluation.cost_se
    assert error > 0.01 * cost and abs(cost - outcome.answer.objective) < 4 * error
