"""The study of chapter 5: MCLP (5.13), PLDR (5.19) and LDR (5.16) on the factorial design."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from bench.jobs import Job
from bench.models.base import Built, Footprint, Model
from bench.routes.answer import Answer, Engine
from bench.routes.cutting_planes import cutting_plane_memory, prove_optimum
from bench.routes.decision_rule import solve_decision_rule
from bench.schema import Row
from bench.settings import Sweep
from bench.simulation import simulate
from formulations.breakpoints import breakpoint_size
from formulations.decomposition import Decomposition
from formulations.mclp import build_mclp, mclp_size
from formulations.pldr import build_pldr, pldr_size
from formulations.program import Size
from formulations.recourse import recourse_for
from instances.errors import InputError
from instances.risk import MEAN
from instances.study import StudyInstance, study_instances

StudyJob = Job[StudyInstance]


class Substitution(Model[StudyInstance]):
    formulations = ("mclp", "pldr", "ldr")
    default_formulations = ("mclp", "pldr")
    routes = ("structured", "direct")
    selectors = frozenset({"N", "where", "limit"})

    def instances(self, sweep: Sweep) -> list[StudyInstance]:
        if not sweep.N:
            raise InputError("say how many products, as in --N 10, or give files with --mps")
        return study_instances(sweep.N, sweep.where, sweep.limit)

    def describe(self, job: StudyJob) -> Row:
        settings = job.settings
        columns = {"instance": job.instance.name, **asdict(job.instance)}
        columns |= {"seed": settings.seed, "scenarios": settings.scenarios}
        if job.formulation != "mclp":
            return columns | {"pieces": _pieces(job)}
        columns |= {"capacity_samples": settings.capacity_samples, "demand_samples": settings.demand_samples}
        return columns | {"verify_full": (settings.verify_full and job.route == "structured") or None}

    def size(self, job: StudyJob) -> Size:
        if job.formulation == "mclp":
            return mclp_size(job.instance.N, job.settings.capacity_samples, job.settings.demand_samples)
        return pldr_size(job.instance.N, _pieces(job))

    def footprint(self, job: StudyJob) -> Footprint:
        settings = job.settings
        if job.route == "direct":
            return Footprint.to_solve(self.size(job))
        if job.formulation != "mclp":
            return Footprint.to_hold(breakpoint_size(job.instance.N, _pieces(job)))
        if settings.verify_full:
            return Footprint.to_hold(self.size(job))
        memory = cutting_plane_memory(job.instance.N, settings.capacity_samples, settings.demand_samples)
        return Footprint(mclp_size(job.instance.N, settings.capacity_samples, 0), memory)

    def build(self, job: StudyJob) -> Built:
        instance = job.instance
        if job.formulation == "mclp":
            return Built(build_mclp(instance.problem, *_sample(job)))
        return Built(build_pldr(instance.problem, instance.capacity, instance.demand, _pieces(job)))

    def solve_structured(self, job: StudyJob, engine: Engine) -> Callable[[], Answer]:
        instance = job.instance
        if job.formulation == "mclp":
            proof = prove_optimum(Decomposition(instance.problem, *_sample(job), MEAN), engine)
            return proof.answer_checked_in_full if job.settings.verify_full else proof.answer
        answer = solve_decision_rule(instance.problem, instance.capacity, instance.demand, _pieces(job), engine)
        return lambda: answer

    def evaluate(self, job: StudyJob, answer: Answer) -> Row:
        instance, settings = job.instance, job.settings
        if answer.order is None or not settings.scenarios:
            return {}
        estimate = simulate(
            instance.problem,
            answer.order,
            instance.capacity,
            instance.demand,
            settings.scenarios,
            settings.seed,
        )
        return {"cost": estimate.mean, "cost_se": estimate.standard_error}

    def warm_up(self) -> None:
        recourse, one = recourse_for(StudyInstance(1).problem), np.ones((1, 1))
        recourse.costs(one[0], one.astype(np.float32), one.astype(np.float32))
        recourse.costs_and_slopes(one, one)
        recourse.flows(one, one)


def _pieces(job: StudyJob) -> int:
    return 1 if job.formulation == "ldr" else job.settings.pieces


def _sample(job: StudyJob) -> tuple[np.ndarray, np.ndarray]:
    settings = job.settings
    return job.instance.sample(settings.capacity_samples, settings.demand_samples, settings.seed)
