import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, stats

from bench import simulate
from bench.models.substitution import simulation
from instances import InputError, SharedRisk, StudyInstance, TruncatedNormal
from instances.seeding import random_stream
from tests.helpers import general_problem, graded_problem, printed_recourse


def run(instance, order, scenarios, seed=0):
    return simulate(instance.problem, order, instance.capacity, instance.demand, scenarios, seed)


@pytest.mark.parametrize("kind", [graded_problem, general_problem])
def test_mean_and_standard_error_are_those_of_the_lp_in_each_scenario(kind):
    problem, study = kind(np.random.default_rng(3), size=4), StudyInstance(4)
    order = problem.on_hand + np.array([110, 80, 100, 90])
    capacity = next(simulation.draws("capacity", study.capacity, 4, 30, 0)).rows()
    demand = next(simulation.draws("demand", study.demand, 4, 30, 0)).rows()
    costs = [
        problem.order_cost @ (order - problem.on_hand)
        + problem.receipt_cost @ (stock - problem.on_hand)
        + printed_recourse(problem, stock, wanted)
        for stock, wanted in zip(np.minimum(order, problem.on_hand + capacity), demand, strict=True)
    ]
    assert simulate(problem, order, study.capacity, study.demand, 30) == pytest.approx(
        (np.mean(costs), stats.sem(costs))
    )


def test_a_million_scenarios_agree_with_quadrature():
    # An order of 50 always arrives and never covers demand, so the cost is 50 + 5(D − 50).
    demand = stats.truncnorm(-2.5, 2.5, 100, 20)
    cost, error = run(StudyInstance(1), [50], 1_000_000)
    assert abs(cost - (50 + 5 * integrate.quad(demand.sf, 50, 150)[0])) < 4 * error
    assert error == pytest.approx(5 * demand.std() / 1000, rel=0.01)


def test_kept_draws_change_nothing_and_are_shared_between_instances(monkeypatch):
    first = run(StudyInstance(20), [100] * 20, 60_000)
    chunk = next(simulation.draws("demand", StudyInstance(20).demand, 20, 60_000, 0))
    assert next(simulation.draws("demand", StudyInstance(20, eta=0.1).demand, 20, 60_000, 0)) is chunk
    assert run(StudyInstance(20), [100] * 20, 60_000, seed=1) != first
    monkeypatch.setattr(simulation, "_KEPT_BYTES", 0)
    monkeypatch.setattr(simulation, "_kept", {})
    assert run(StudyInstance(20), [100] * 20, 60_000) == first


def test_earlier_draws_stay_only_while_there_is_room(monkeypatch):
    monkeypatch.setattr(simulation, "_kept", {})
    monkeypatch.setattr(simulation, "_SPARE_BYTES", 3 * 4 * 1000)  # three sets for one product
    for cv_d in (0.1, 0.2, 0.3):
        run(StudyInstance(1, cv_d=cv_d), [100], 1000)
    assert [each.role for each in simulation._kept.values()] == ["demand", "capacity", "demand"]
    run(StudyInstance(5), [100] * 5, 1000)
    assert [each.size_in_bytes for each in simulation._kept.values()] == [20_000, 20_000]


def test_a_new_capacity_leaves_the_demands_that_the_study_needs_next(monkeypatch):
    monkeypatch.setattr(simulation, "_kept", {})
    monkeypatch.setattr(simulation, "_SPARE_BYTES", 4 * 4 * 1000)  # four sets, as for ten products at full size
    drawn, stream = [], simulation.random_stream
    monkeypatch.setattr(simulation, "random_stream", lambda *labels: drawn.append(labels) or stream(*labels))
    for cv_k in (0.1, 0.2, 0.3):
        for cv_d in (0.1, 0.2, 0.3):
            run(StudyInstance(1, cv_d=cv_d, cv_k=cv_k), [100], 1000)
    assert len(drawn) == len(set(drawn)) == 6


def test_memory_does_not_grow_with_the_scenarios(monkeypatch):
    monkeypatch.setattr(simulation, "_KEPT_BYTES", 4e6)
    run(StudyInstance(4), [100] * 4, 10)
    peaks = []
    for scenarios in (500_000, 3_000_000):
        tracemalloc.start()
        run(StudyInstance(4), [100] * 4, scenarios)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


class Certain:
    """A user's own distribution, whose description says nothing of its value."""

    low, high = 0, 1000

    def __init__(self, value, extra_columns=0):
        self.value, self.extra_columns = value, extra_columns

    def sample(self, stream, count, components):
        return [[self.value] * (components + self.extra_columns)] * count


def test_a_user_s_distribution_never_meets_another_s_draws():
    problem, demand = StudyInstance(1).problem, Certain(0)
    for demand.value in (100, 200, 300):
        assert simulate(problem, [50], Certain(999), demand, 20).mean == pytest.approx(50 + 5 * (demand.value - 50))


class Uniform:
    """A user's plain class, whose repr holds its address."""

    low, high = 0, 200

    def sample(self, stream, count, components):
        return self.high * stream.random((count, components))


@dataclass
class Described(Uniform):
    detail: object


def first_draws(distribution):
    return next(simulation.draws("demand", distribution, 2, 5, 0)).rows().tolist()


def draws_of_stream(label):
    return Uniform().sample(random_stream(0, "simulation", "demand", label, 2, 0), 5, 2).astype(np.float32).tolist()


def test_a_plain_class_gives_one_cost_for_each_seed():
    problem, demands = StudyInstance(2).problem, [Uniform() for _ in range(4)]
    costs = {simulate(problem, [90, 90], Uniform(), demand, 50) for demand in demands}
    assert len(costs) == 1 and simulate(problem, [90, 90], Uniform(), Uniform(), 50, seed=1) not in costs


@pytest.mark.parametrize("detail", [object(), lambda: 0, np.random.default_rng(0), {"north", "south"}])
def test_nothing_that_differs_between_processes_names_a_stream(detail):
    assert first_draws(Described(detail)) == first_draws(Uniform()) == draws_of_stream("unnamed")


def test_a_stable_description_keeps_its_released_stream():
    for detail in ({"north": 1, "south": 2}, {"north"}, {1, 2}):
        assert first_draws(Described(detail)) == draws_of_stream(f"Described(detail={detail})")
    assert run(StudyInstance(2), [90, 90], 50).mean == pytest.approx(372.4572312850952, rel=1e-9)


@pytest.mark.parametrize("wrap", [lambda part: part, SharedRisk])
def test_kept_draws_are_not_lent_to_other_numbers_that_print_alike(wrap):
    mean = np.array(100.1)
    distribution = wrap(TruncatedNormal(mean, 0.2, 50, 150))
    with np.printoptions(precision=0):
        before = first_draws(distribution)
        mean += 0.2
        assert first_draws(distribution) != before


def test_a_sample_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match=r"capacity should have the shape \(20, 3\), not \(20, 1\)"):
        simulate(StudyInstance(3).problem, [50] * 3, Certain(999, extra_columns=-2), Certain(100), 20)
