"""The study of chapter 5: MCLP (5.13), PLDR (5.19) and LDR (5.16) on the factorial design."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bench.checking.answer import Answer
from bench.evaluation.optimality import optimality_gap
from bench.evaluation.simulation import estimate, simulated_costs
from bench.jobs.job import Job
from bench.jobs.settings import Sweep
from bench.models.base import Built, Footprint, Model
from bench.routes.cutting_planes import cutting_plane_memory, prove_optimum
from bench.routes.decision_rule import solve_decision_rule
from bench.solvers.engine import Engine
from bench.storage.schema import Row
from formulations.program import Size
from formulations.substitution.breakpoints import breakpoint_size
from formulations.substitution.decomposition import Decomposition
from formulations.substitution.mclp import build_mclp, mclp_size
from formulations.substitution.pldr import build_pldr, pldr_size
from formulations.substitution.recourse import recourse_for
from instances.arrays import Floats
from instances.errors import InputError
from instances.risk import RiskMeasure
from instances.substitution.problem import SubstitutionProblem
from instances.substitution.study import StudyInstance, study_instances

StudyJob = Job[StudyInstance]
_THRESHOLD_SCENARIOS = 1_000_000  # a quantile needs its costs in memory, so it comes from this many at most


class Substitution(Model[StudyInstance]):
    formulations = ("mclp", "pldr", "ldr")
    routes = ("structured", "direct")
    accepts = frozenset({"N", "where", "limit", "cvar", "gap_replications"})

    def formulations_for(self, sweep: Sweep) -> Sequence[str]:
        if sweep.cvar and set(sweep.formulations) & {"pldr", "ldr"}:
            raise InputError("--cvar is for mclp only; the decision rules minimise the mean")
        return sweep.formulations or (("mclp",) if sweep.cvar else ("mclp", "pldr"))

    def instances(self, sweep: Sweep) -> list[StudyInstance]:
        if not sweep.N:
            raise InputError("say how many products, as in --N 10, or give files with --mps")
        return study_instances(sweep.N, sweep.where, sweep.limit)

    def describe(self, job: StudyJob) -> Row:
        settings, is_mclp = job.settings, job.formulation == "mclp"
        columns = {"instance": job.instance.name, **vars(job.instance), "cvar": settings.cvar}
        columns |= {"seed": settings.seed, "scenarios": settings.scenarios}
        columns["pieces"] = None if is_mclp else _pieces(job)
        columns["gap_replications"] = settings.gap_replications or None
        columns["verify_full"] = (settings.verify_full and is_mclp and job.route == "structured") or None
        if is_mclp or settings.gap_replications:
            columns |= {"capacity_samples": settings.capacity_samples, "demand_samples": settings.demand_samples}
        return columns

    def size(self, job: StudyJob) -> Size:
        settings = job.settings
        if job.formulation == "mclp":
            return mclp_size(job.instance.N, settings.capacity_samples, settings.demand_samples, settings.risk)
        return pldr_size(job.instance.N, _pieces(job))

    def footprint(self, job: StudyJob) -> Footprint:
        settings, size = job.settings, job.instance.N
        memory = cutting_plane_memory(size, settings.capacity_samples, settings.demand_samples)
        cutting_planes = Footprint(mclp_size(size, settings.capacity_samples, 0), memory)
        if job.route == "direct":
            own = Footprint.to_solve(self.size(job))
        elif job.formulation == "mclp":
            own = Footprint.to_hold(self.size(job)) if settings.verify_full else cutting_planes
        else:
            largest, memory = Footprint.to_hold(breakpoint_size(size, _pieces(job)))
            own = Footprint(largest, memory + 8 * _pieces(job) ** 2)  # the hub form's duals compare all breakpoints
        return max(own, cutting_planes, key=lambda each: each.memory_bytes) if settings.gap_replications else own

    def build(self, job: StudyJob) -> Built:
        instance = job.instance
        if job.formulation == "mclp":
            return Built(build_mclp(*_sampled(job)))
        return Built(build_pldr(instance.problem, instance.capacity, instance.demand, _pieces(job)))

    def solve_structured(self, job: StudyJob, engine: Engine) -> Callable[[], Answer]:
        instance = job.instance
        if job.formulation == "mclp":
            proof = prove_optimum(Decomposition(*_sampled(job)), engine)
            return proof.answer_checked_in_full if job.settings.verify_full else proof.answer
        answer = solve_decision_rule(instance.problem, instance.capacity, instance.demand, _pieces(job), engine)
        return lambda: answer

    def evaluate(self, job: StudyJob, answer: Answer) -> Row:
        instance, settings, risk, order = job.instance, job.settings, job.settings.risk, answer.order
        assert order is not None
        problem = instance.problem

        def costs(scenarios: int) -> Iterator[Floats]:
            return simulated_costs(problem, order, instance.capacity, instance.demand, scenarios, settings.seed)

        columns: Row = {}
        thresholds = np.empty(0)
        if not risk.is_mean:
            first_costs = np.concatenate(
                list(costs(min(settings.scenarios or _THRESHOLD_SCENARIOS, _THRESHOLD_SCENARIOS)))
            )
            thresholds = risk.thresholds(first_costs)
        if settings.scenarios:
            columns["cost"], columns["cost_se"] = estimate(costs(settings.scenarios))
            if not risk.is_mean:
                columns["risk_cost"] = estimate(risk.disutility(c, thresholds) for c in costs(settings.scenarios)).mean
        if settings.gap_replications:
            fresh = (Decomposition(*_sampled(job, 1 + index)) for index in range(settings.gap_replications))
            # The LP's thresholds are for f, which leaves out the cost of ordering.
            decision = np.append(order, thresholds - problem.order_cost @ order + problem.on_hand_credit)
            columns["optimality_gap"], columns["optimality_gap_bound"] = optimality_gap(decision, fresh)
        return columns

    def warm_up(self) -> None:
        recourse, one = recourse_for(StudyInstance(1).problem), np.ones((1, 1))
        recourse.costs(one[0], one.astype(np.float32), one.astype(np.float32))
        recourse.costs_and_slopes(one, one)
        recourse.flows(one, one)


def _pieces(job: StudyJob) -> int:
    return 1 if job.formulation == "ldr" else job.settings.pieces


def _sampled(job: StudyJob, replication: int = 0) -> tuple[SubstitutionProblem, Floats, Floats, RiskMeasure]:
    settings = job.settings
    samples = job.instance.sample(settings.capacity_samples, settings.demand_samples, settings.seed, replication)
    return job.instance.problem, *samples, settings.risk
