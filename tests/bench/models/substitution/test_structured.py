"""The structured routes reach the optimum of the printed LPs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import SolveOptions, simulate, solve, verify
from bench.models.substitution import cutting_planes
from bench.models.substitution.cutting_planes import prove_optimum
from bench.models.substitution.decision_rules import solve_decision_rule
from bench.solvers.engine import Engine, SolveError
from formulations import build_mclp, build_pldr
from formulations.program import join_blocks
from formulations.substitution.breakpoints import BreakpointForm
from formulations.substitution.decomposition import Decomposition
from formulations.substitution.hubs import HubForm
from instances import StudyInstance, study_instances
from instances.risk import MEAN
from instances.substitution.distributions import TruncatedNormal
from tests.helpers import REFERENCE, general_problem, generators, graded_problem, reference_case, tied_sample

PLDR_REFERENCE = list(pd.read_csv(REFERENCE / "pldr.csv").itertuples())
problem_kinds = st.sampled_from([graded_problem, general_problem])


class CountingEngine(Engine):
    steps = 0

    def step(self, lp, **hints):
        self.steps += 1
        return super().step(lp, **hints)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_cutting_planes_meet_the_reference(solver):
    answer = prove_optimum(Decomposition(*reference_case(), MEAN), Engine(solver)).answer_checked_in_full()
    assert answer.status == "optimal"
    assert answer.objective == pytest.approx(1081.687083, rel=1e-6)


@given(generators, problem_kinds)
def test_cutting_planes_agree_with_the_direct_route(rng, kind):
    problem = kind(rng)
    capacity, demand = (tied_sample(rng, int(rng.integers(1, 10)), problem.size) for _ in range(2))
    proof = prove_optimum(Decomposition(problem, capacity, demand, MEAN), Engine())
    direct = solve(build_mclp(problem, capacity, demand))
    for answer in (proof.answer(), proof.answer_checked_in_full()):
        assert answer.status == "optimal"
        assert answer.residuals.gap <= 1e-7
        assert answer.objective == pytest.approx(direct.objective, rel=1e-7, abs=1e-7)


def test_a_poor_start_costs_rounds_but_not_the_optimum(monkeypatch):
    monkeypatch.setattr(cutting_planes, "_start", lambda decomposition, _: (decomposition.whole.low, np.ones(5)))
    answer = prove_optimum(Decomposition(*reference_case(), MEAN), Engine()).answer_checked_in_full()
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(1081.687083, rel=1e-6))


def test_the_proof_holds_on_the_printed_matrix_at_n_20():
    instance = StudyInstance(20, eta=0.5, h_ratio=-0.5, p_ratio=2)
    proof = prove_optimum(Decomposition(instance.problem, *instance.sample(), MEAN), Engine())
    assert proof.answer_checked_in_full().residuals.worst <= 1e-7


def test_a_corrupted_proof_is_caught():
    proof = prove_optimum(Decomposition(*reference_case(), MEAN), Engine())
    beyond_capacity = replace(proof, point=proof.point + 1)
    understated = replace(proof, objective=proof.objective - 0.01)
    for corrupted in (beyond_capacity, understated):
        assert not corrupted.answer().verified
        assert corrupted.answer_checked_in_full().status == "inaccurate"
    wrong_cuts = replace(proof, cuts=replace(proof.cuts, point=proof.cuts.point / 2))
    assert not wrong_cuts.answer_checked_in_full().verified


def test_a_route_stops_at_its_time_limit():
    with pytest.raises(SolveError) as failure:
        prove_optimum(Decomposition(*reference_case(), MEAN), Engine("highs", SolveOptions(time_limit=1e-9)))
    assert failure.value.status == "time_limit"


@pytest.mark.parametrize("row", PLDR_REFERENCE, ids=lambda row: f"N{row.N}-eta{row.eta}")
def test_the_decision_rule_meets_the_reference(row):
    instance = StudyInstance(row.N, row.eta, row.h_ratio, row.p_ratio, row.cv_d, row.cv_k)
    engine = Engine("gurobi" if row.N == 3 else "highs")
    answer = solve_decision_rule(instance.problem, instance.capacity, instance.demand, 20, engine)
    assert answer.status == "optimal"
    assert answer.objective == pytest.approx(row.objective, rel=1e-6)
    assert answer.order == pytest.approx([float(level) for level in row.order.split()])
    cost, error = simulate(instance.problem, answer.order, instance.capacity, instance.demand, 100_000)
    assert abs(cost - row.cost) < 4 * np.hypot(error, row.cost_se)


@given(generators, problem_kinds, st.integers(1, 5))
def test_the_decision_rule_agrees_with_the_direct_route(rng, kind, pieces):
    problem = kind(rng, size=int(rng.integers(1, 5)), stock=120)
    capacity = TruncatedNormal(rng.uniform(40, 120), 0.4, rng.choice([0, 30]), 150)
    demand = TruncatedNormal(rng.uniform(40, 120), 0.3, rng.choice([0, 20]), 170)
    answer = solve_decision_rule(problem, capacity, demand, pieces, Engine())
    assert answer.status == "optimal"
    assert answer.objective == pytest.approx(solve(build_pldr(problem, capacity, demand, pieces)).objective, rel=1e-6)


@given(generators)
def test_the_hub_form_alone_is_exact_wherever_it_applies(rng):
    problem, engine = graded_problem(rng, stock=120), CountingEngine()
    instance = study_instances([problem.size])[rng.integers(405)]
    nearly_certain = TruncatedNormal(90, 0.05, 0, 150)  # its pieces tie
    capacity = nearly_certain if rng.random() < 0.5 else instance.capacity
    assert solve_decision_rule(problem, capacity, instance.demand, 7, engine).status == "optimal"
    assert engine.steps <= 3  # two for the narrow form, and one for the whole hub form


@given(generators, st.booleans(), st.sampled_from([None, "flow", "alpha", "supply", "demand"]))
def test_the_part_of_the_breakpoint_form_that_is_checked_gives_the_verdict_of_the_whole(rng, is_narrow, damaged):
    problem = graded_problem(rng, stock=20)
    instance = study_instances([problem.size])[rng.integers(405)]
    form = BreakpointForm(problem, instance.capacity, instance.demand, 5)
    hubs = HubForm.of(form, is_narrow=is_narrow)  # the narrow form's answer is often not the optimum
    small_primal, small_dual = Engine().step(hubs.lp)
    primal, dual = hubs.expand_primal(small_primal), hubs.expand_dual(small_dual)
    if damaged in ("flow", "alpha"):
        primal[damaged].flat[rng.integers(primal[damaged].size)] += 50
    elif damaged:
        dual[damaged].flat[dual[damaged].argmin()] = 0

    lp = form.lp
    whole = verify(lp, join_blocks(lp.column_blocks, primal), join_blocks(lp.row_blocks, dual))
    part = form.part_to_check(primal, dual)
    assert verify(*part).verified == whole.verified
    assert part.lp.objective(part.primal) == pytest.approx(lp.objective(join_blocks(lp.column_blocks, primal)))
    assert whole.verified or is_narrow or damaged


@pytest.mark.parametrize("instance", study_instances([10], limit=6), ids=lambda instance: instance.name)
def test_the_narrow_hub_form_is_enough_for_the_design_and_equals_the_whole_one(instance):
    engine, (capacity, demand) = CountingEngine(), (instance.capacity, instance.demand)
    answer = solve_decision_rule(instance.problem, capacity, demand, 20, engine)
    whole = HubForm.of(BreakpointForm(instance.problem, capacity, demand, 20))
    assert engine.steps == 2 and answer.objective == pytest.approx(solve(whole.lp).objective, rel=1e-9)
