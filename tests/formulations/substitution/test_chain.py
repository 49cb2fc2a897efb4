"""The chain, against brute force, a solver, the simulation of its own policy, and reference values."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from bench import Answer, Sweep, export, run
from bench.checking.residuals import residuals_of
from bench.jobs.routes import Task, take_route
from bench.models.substitution.chain import CHAIN, checked_path, on_one_path
from formulations.substitution import chain_tables as tables_module
from formulations.substitution.chain import Chain, chain_size
from formulations.substitution.chain_tables import Tables, chain_tables, lattice_tables
from instances import InputError, StudyInstance, SubstitutionInstance, SubstitutionProblem
from instances.errors import UnsupportedModelError


def problem_of(size, money=1.0, **changes):
    unit = money * (1 + 0.5 * np.arange(size)[::-1])
    costs = {"order_cost": unit / 2, "receipt_cost": unit / 2, "holding_cost": 0 * unit, "shortage_cost": 4 * unit}
    return SubstitutionProblem(**costs | {"downgrade_cost": money / 4} | changes)


def job_of(instance, pieces=8, depth=2):
    return SimpleNamespace(instance=instance, settings=SimpleNamespace(pieces=pieces, depth=depth))


def answer_of(job, route="structured"):
    task = Task(lambda: CHAIN.build(job), lambda engine: CHAIN.structured.solve(job, engine))
    answer = take_route(route, task, "highs")
    assert answer.status == "optimal" and answer.verified
    return on_one_path(job, answer)


def chain_of(instance, pieces=8, depth=2):
    return Chain(instance.problem, chain_tables(instance.uncertainty, instance.problem.on_hand, pieces, depth))


def policy_costs(problem, order, capacity, demand, depth):
    """Each scenario's cost when every class takes from the nearest products that pay, at most `depth` grades up."""
    stock, unmet = np.minimum(order, problem.on_hand + capacity), demand.astype(float)
    cost = problem.order_cost @ (order - problem.on_hand) + (stock - problem.on_hand) @ problem.receipt_cost
    for j in range(problem.size):
        for i in range(j, max(j - depth, 0) - 1, -1):
            moved = np.minimum(stock[:, i], unmet[:, j]) * (problem.net_flow_cost[i, j] < 0)
            stock[:, i] -= moved
            unmet[:, j] -= moved
            cost += problem.substitution_cost[i, j] * moved
    return cost + stock @ problem.holding_cost + unmet @ problem.shortage_cost


SMALL = {
    "one": problem_of(1),
    "two": problem_of(2, on_hand=[1, 0]),
    "stock": problem_of(4, on_hand=[5, 0, 1, 0]),
    "losing": problem_of(4, downgrade_cost=2.5, shortage_cost=4.0, holding_cost=[0.5, 0.0, -0.5, -0.5]),
    "ties": problem_of(4, order_cost=[0.0] * 4, receipt_cost=1.0, shortage_cost=2.0, downgrade_cost=0.0),
}


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("name", SMALL)
def test_both_routes_find_the_best_levels_that_brute_force_finds(name, depth):
    problem = SMALL[name]
    rows = np.random.default_rng(0).integers(0, 6, (2, 12, problem.size))
    instance = SubstitutionInstance(problem, *rows, paired=True)
    orders = itertools.product(*chain_of(instance, 3, depth).tables.levels)
    best = min(policy_costs(problem, np.array(order), *rows, depth).mean() for order in orders)
    for route in ("structured", "direct"):
        answer = answer_of(job_of(instance, 3, depth), route)
        assert answer.objective == pytest.approx(best)
        assert policy_costs(problem, answer.order, *rows, depth).mean() == pytest.approx(best)
    assert CHAIN.build(job_of(instance, 3, depth)).lp.size == chain_size(problem.size, 3, depth)


def test_the_lattice_is_exact_for_whole_numbers(monkeypatch):
    huge = stats.rv_discrete(values=([1, 1e15], [0.3, 0.7]))
    demand = [stats.binom(3, 0.4), stats.randint(1, 4), stats.binom(4, 0.5), stats.randint(0, 4)]
    instance = SubstitutionInstance(problem_of(4, on_hand=[1, 0, 0, 0]), [huge, 3, stats.randint(0, 4), 5], demand)
    listed = chain_of(instance, 3)
    monkeypatch.setattr(tables_module, "kept_tables", {})
    monkeypatch.setattr(tables_module, "_all_scenarios", lambda *_: None)
    convolved = chain_of(instance, 3)
    assert not convolved.tables.is_sampled and convolved.costs == pytest.approx(listed.costs)


OWN = {
    "study": StudyInstance(4),
    "unlike": SubstitutionInstance(
        problem_of(3, on_hand=[20.5, 0, 130]), [1e30, stats.uniform(30, 60), 90], stats.gamma([25, 9, 16], scale=6)
    ),
    "units": SubstitutionInstance(problem_of(3, money=1e-6), stats.norm(1e7, 2e6), stats.norm(1e7, 2e6)),
    "scales": SubstitutionInstance(problem_of(3), stats.uniform(0, 1e15), stats.expon(scale=[1e3, 1, 30])),
    "crossed": SubstitutionInstance(problem_of(3), *np.random.default_rng(0).gamma(9, 10, (2, 20, 3))),
}


@pytest.mark.parametrize("name", OWN)
def test_its_value_is_the_simulated_cost_of_its_own_policy(name):
    instance, count = OWN[name], 200_000
    answer, stream = answer_of(job_of(instance)), np.random.default_rng(1)
    draws = (
        each.sample(stream, count, instance.N) for each in (instance.uncertainty.capacity, instance.uncertainty.demand)
    )
    costs = policy_costs(instance.problem, answer.order, *draws, depth=2)
    is_sampled = bool(CHAIN.build(job_of(instance)).warnings)
    assert is_sampled == (name == "scales")
    error = costs.std() / np.sqrt(tables_module.SCENARIOS if is_sampled else count)
    assert answer.objective == pytest.approx(costs.mean(), abs=4 * error)
    assert answer_of(job_of(instance), "direct").objective == pytest.approx(answer.objective, rel=1e-7)


@pytest.mark.parametrize(("depth", "values"), [(1, {3: 568.34, 10: 3359.2}), (2, {3: 563.12, 10: 3282.4})])
def test_even_levels_give_the_reference_values(depth, values):
    levels, lattice = np.tile(np.linspace(50, 150, 51), (10, 1)), np.linspace(0, 150, 301)
    *arrays, flows, _ = lattice_tables(StudyInstance(10).uncertainty, np.zeros(10), levels, depth, lattice)
    for size, value in values.items():
        chain = Chain(StudyInstance(size).problem, Tables(*(each[:size] for each in arrays), flows))
        assert checked_path(chain, *chain.shortest_path(chain.costs)).objective == pytest.approx(value, rel=1e-4)


def test_the_proof_holds_in_the_whole_lp_and_a_worse_path_has_none():
    chain = chain_of(OWN["study"])
    path, remaining = chain.shortest_path(chain.costs)
    primal = np.append(chain.order_on(path), np.isin(np.arange(chain.costs.size), path))
    assert residuals_of(chain.build(), primal, chain.part_to_check(path, remaining).dual).verified

    barred = chain.costs.copy()
    barred.flat[path[-1]] += 1e3  # the next best path then comes with duals that match its length
    assert not checked_path(chain, *chain.shortest_path(barred)).verified


def test_a_mixture_of_paths_gives_the_order_of_one():
    chain = chain_of(OWN["study"])
    paths = [chain.shortest_path(sign * chain.costs)[0] for sign in (1, -1)]
    weights = np.bincount(np.concatenate(paths), minlength=chain.costs.size) / 2
    mixed = Answer("optimal", primal=np.append(np.zeros(4), weights))
    assert on_one_path(job_of(OWN["study"]), mixed).order.tolist() in [chain.order_on(each).tolist() for each in paths]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"shortage_cost": [1, 9]}, "Assumption 5.1"), ({"holding_cost": -2.0}, "salvage")],
)
def test_it_refuses_costs_that_it_cannot_handle(changes, reason):
    with pytest.raises(UnsupportedModelError, match=f"chain needs {reason}"):
        CHAIN.build(job_of(SubstitutionInstance(problem_of(2, **changes), 5, 4)))


def test_absurd_pieces_take_no_memory():
    assert CHAIN.structured.footprint(job_of(StudyInstance(3), pieces=10**5)).memory_bytes > 1e15
    with pytest.raises(InputError, match="--pieces"):
        CHAIN.build(job_of(StudyInstance(1), pieces=10**6))


def test_it_runs_on_both_routes_and_exports(tmp_path):
    chosen = {"N": 4, "limit": 1, "formulations": "chain", "pieces": 6}
    results = run(
        Sweep(**chosen, routes=["structured", "direct"], scenarios=1000), tmp_path / "rows", jobs=1, quiet=True
    )
    structured, direct = results.itertuples()
    assert results["verified"].all() and structured.depth == 2 and structured.cost == pytest.approx(direct.cost)
    entries = export(Sweep(**chosen), tmp_path / "lps", portable=True, quiet=True)
    assert entries["optimum"].tolist() == pytest.approx([direct.objective])
