"""The substitution problem (5.1) on the study's factorial design."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.jobs.footprint import Footprint
from bench.jobs.interface import Model
from bench.jobs.job import Identity, Job
from bench.jobs.outcome import Outcome
from bench.jobs.registry import DEFAULT_MODEL
from bench.jobs.settings import Selection
from bench.models.estimates import estimate
from bench.models.substitution.decision_rules import LDR, PLDR
from bench.models.substitution.monte_carlo import MCLP, SAMPLE_SETTINGS, cutting_plane_footprint, sampled_problem
from bench.models.substitution.newsvendor import NEWSVENDOR
from bench.models.substitution.optimality import optimality_gap
from bench.models.substitution.simulation import simulate, simulated_costs
from formulations.substitution.recourse import recourse_for
from instances.arrays import Floats
from instances.errors import InputError
from instances.substitution.study import StudyInstance, study_instances

if TYPE_CHECKING:
    import pandas as pd

_THRESHOLD_SCENARIOS = 1_000_000  # a quantile needs its costs in memory, so it comes from this many at most


class Substitution(Model[StudyInstance]):
    """The study's model. Each formulation's LP has a column block "order", which is then simulated."""

    name = DEFAULT_MODEL
    formulations = (MCLP, PLDR, LDR, NEWSVENDOR)
    accepts = frozenset({"N", "where", "limit", "gap_replications"})
    introduction = (
        "MCLP is the Monte Carlo LP (5.13), and PLDR the piecewise-linear decision rule LP (5.19), of X. Gao, "
        "Stochastic Optimization with Decisions Truncated by Random Variables and Its Applications in Operations "
        "(PhD thesis, University of Illinois, 2017). The direct route hands a solver the whole LP; the "
        "structured route proves the same optimum from its structure."
    )
    sizes_form_a_curve = True

    def instances(self, selection: Selection) -> list[StudyInstance]:
        if not selection.N:
            raise InputError("say how many products, as in --N 10, or give files with --mps")
        return study_instances(selection.N, selection.where, selection.limit)

    def describe(self, job: Job[StudyInstance]) -> Identity:
        settings = ["seed", "scenarios"]
        if job.settings.gap_replications:
            settings += ["gap_replications", *SAMPLE_SETTINGS]
        return {"instance": job.instance.name, **vars(job.instance)} | {
            name: getattr(job.settings, name) for name in settings
        }

    def evaluation_footprint(self, job: Job[StudyInstance]) -> Footprint | None:
        return cutting_plane_footprint(job) if job.settings.gap_replications else None

    def tables(self, rows: "pd.DataFrame") -> list[Any]:
        from bench.models.substitution import tables  # late, since a worker needs no pandas

        return [*filter(None, [tables.running_times(rows), tables.errors(rows), tables.optimality_gaps(rows)])]

    def figures(self, rows: "pd.DataFrame") -> list[Any]:
        from bench.models.substitution.figures import errors_by_factor

        return list(errors_by_factor(rows))

    def evaluate(self, job: Job[StudyInstance], outcome: Outcome) -> None:
        instance, settings, risk = job.instance, job.settings, job.settings.risk
        problem, order, evaluation = instance.problem, outcome.answer.order, outcome.evaluation
        assert order is not None

        def costs(scenarios: int) -> Iterator[Floats]:
            return simulated_costs(problem, order, instance.capacity, instance.demand, scenarios, settings.seed)

        thresholds = np.empty(0)
        if not risk.is_mean:
            first_costs = costs(min(settings.scenarios or _THRESHOLD_SCENARIOS, _THRESHOLD_SCENARIOS))
            thresholds = risk.thresholds(np.concatenate(list(first_costs)))
        if settings.scenarios:
            evaluation.cost, evaluation.cost_se = estimate(costs(settings.scenarios))
            if not risk.is_mean:
                evaluation.risk_cost = risk.of_batches(costs(settings.scenarios), thresholds)
        if settings.gap_replications:
            fresh = (sampled_problem(job, 1 + index) for index in range(settings.gap_replications))
            # The LP's thresholds are for f, which leaves out the cost of ordering.
            decision = np.append(order, thresholds - problem.order_cost @ order + problem.on_hand_credit)
            evaluation.optimality_gap, evaluation.optimality_gap_bound = optimality_gap(decision, fresh)

    def prepare(self, job: Job[StudyInstance]) -> None:
        if job.settings.sampling:
            StudyInstance(1).sample(1, 1, sampling=job.settings.sampling)

    def warm_up(self) -> None:
        instance, one = StudyInstance(1), np.ones((1, 1))
        simulate(instance.problem, [1], instance.capacity, instance.demand, scenarios=1)
        recourse = recourse_for(instance.problem)
        recourse.costs_and_slopes(one, one)
        recourse.flows(one, one)
