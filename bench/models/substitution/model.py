"""The substitution problem (5.1) on a study's factorial design: the thesis's, or a user's."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.jobs.footprint import Footprint
from bench.jobs.interface import Model
from bench.jobs.job import Identity, Job
from bench.jobs.outcome import Outcome
from bench.jobs.registry import DEFAULT_MODEL, STUDY_MODEL
from bench.jobs.settings import Selection
from bench.models.estimates import estimate
from bench.models.substitution.chain import CHAIN, on_one_path, warm_up_chain
from bench.models.substitution.convolution import CONVOLUTION, load_convolution
from bench.models.substitution.decision_rules import LDR, PLDR
from bench.models.substitution.joint import PAIRED, ROBUST, SCENARIOS_OF
from bench.models.substitution.monte_carlo import MCLP, SAMPLE_SETTINGS, cutting_plane_footprint, sampled_problem
from bench.models.substitution.newsvendor import NEWSVENDOR
from bench.models.substitution.optimality import optimality_gap
from bench.models.substitution.simulation import simulate, simulated_costs
from bench.models.substitution.study import THESIS, Study, design_points, has_point, load_study, thesis_instance
from formulations.substitution.recourse import recourse_for
from instances.arrays import Floats
from instances.errors import InputError
from instances.substitution.instance import Instance
from instances.substitution.study import STUDY_DESIGN, StudyInstance

if TYPE_CHECKING:
    import pandas as pd

    from bench.models.substitution.own_formulations import OwnFormulation

FORMULATIONS = (MCLP, PLDR, LDR, NEWSVENDOR, CHAIN, PAIRED, ROBUST, CONVOLUTION)
_ASSUME_INDEPENDENCE = (MCLP.name, NEWSVENDOR.name)  # of capacity and demand
_THRESHOLD_SCENARIOS = 1_000_000  # a quantile needs its costs in memory, so it comes from this many at most


class Substitution(Model[Instance]):
    """The study's model. Each formulation's LP has a column block "order", which is then simulated."""

    name = DEFAULT_MODEL
    accepts = frozenset({"N", "study", "where", "limit", "gap_replications"})
    introduction = (
        "MCLP is the Monte Carlo LP (5.13), and PLDR the piecewise-linear decision rule LP (5.19), of X. Gao, "
        "Stochastic Optimization with Decisions Truncated by Random Variables and Its Applications in Operations "
        "(PhD thesis, University of Illinois, 2017). The direct route hands a solver the whole LP; the "
        "structured route proves the same optimum from its structure."
    )
    sizes_form_a_curve = True

    def __init__(self, own: Sequence["OwnFormulation"] = (), study: Study = THESIS) -> None:
        self._own, self._study = own, study
        self.formulations = (*FORMULATIONS, *(each.record() for each in own))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._own,)  # a worker is sent its instance, and needs no design

    def for_selection(self, selection: Selection) -> "Substitution":
        if selection.study is None:
            return self
        from bench.models.substitution.own_formulations import OwnFormulation  # late, as only a user's study needs it

        study = load_study(selection.study)
        if taken := [each.name for each in FORMULATIONS if each.name in study.formulations]:
            raise InputError(f"the study's formulation {taken[0]} has the name of one of ours; give it another")
        own = [OwnFormulation.of(name, function) for name, function in study.formulations.items()]
        return (Substitution if study.instance is StudyInstance else OwnStudy)(own, study)

    def instances(self, selection: Selection) -> Sequence[Instance]:
        return [thesis_instance(point) for point in design_points(self._study, selection)]

    def describe(self, job: Job[Instance]) -> Identity:
        settings = ["seed", "scenarios"]
        if job.settings.gap_replications:
            settings += ["gap_replications", *SAMPLE_SETTINGS]
        columns = {name: getattr(job.settings, name) for name in settings}
        return {"instance": job.instance.name, **self._instance_columns(job.instance), **columns}

    def _instance_columns(self, instance: Any) -> Identity:
        return vars(instance)

    def superseded(self, rows: "pd.DataFrame") -> "pd.Series | None":
        if self._study is THESIS:
            return None
        version = rows["formulation"].map({each.name: each.version for each in self._own})
        return (rows["formulation_hash"].notna() & (rows["formulation_hash"] != version)) | self._is_dropped(rows)

    def _is_dropped(self, rows: "pd.DataFrame") -> "pd.Series":
        """Tell which rows are for an instance that the study no longer has, whatever its N."""
        factors = self._study.factors or {}
        levels = {name: list(factors.get(name, [getattr(StudyInstance, name)])) for name in STUDY_DESIGN.factors}
        is_kept = rows[list(levels)].isin(levels).all(axis=1)
        return (rows["model"] == STUDY_MODEL) | ((rows["model"] == self.name) & ~is_kept)

    def evaluation_footprint(self, job: Job[Instance]) -> Footprint | None:
        return cutting_plane_footprint(job) if job.settings.gap_replications else None

    def tables(self, rows: "pd.DataFrame", known: "pd.DataFrame") -> list[Any]:
        from bench.models.substitution import tables  # late, since a worker needs no pandas
        from bench.results.reporting.frontier import frontier

        made = [tables.running_times(rows), tables.errors(rows), frontier(rows, known)]
        return [*filter(None, [*made, tables.relaxation_gaps(rows), tables.optimality_gaps(rows)])]

    def figures(self, rows: "pd.DataFrame") -> list[Any]:
        from bench.models.substitution.figures import errors_by_factor
        from bench.results.reporting.frontier_chart import error_against_time

        return [*filter(None, [error_against_time(rows)]), *errors_by_factor(rows)]

    def evaluate(self, job: Job[Instance], outcome: Outcome) -> None:
        if job.formulation == CHAIN.name:
            outcome.answer = on_one_path(job, outcome.answer)
        given, settings, risk = job.instance.uncertainty, job.settings, job.settings.risk
        problem, order, evaluation = job.instance.problem, outcome.answer.order, outcome.evaluation
        assert order is not None
        if given.is_paired and job.formulation in _ASSUME_INDEPENDENCE:
            outcome.warnings.append(f"{job.formulation} ignores how the rows are paired; --formulation paired does not")
        if scenarios_of := SCENARIOS_OF.get(job.formulation):
            evaluation.sample_cost = scenarios_of(job).cost_of(order)

        def costs(scenarios: int) -> Iterator[Floats]:
            return simulated_costs(problem, order, given, scenarios, settings.seed)

        thresholds = np.empty(0)
        if not risk.is_mean:
            first_costs = costs(min(settings.scenarios or _THRESHOLD_SCENARIOS, _THRESHOLD_SCENARIOS))
            thresholds = risk.thresholds(np.concatenate(list(first_costs)))
        if settings.scenarios:
            evaluation.cost, evaluation.cost_se = estimate(costs(settings.scenarios))
            if not risk.is_mean:
                evaluation.risk_cost = risk.of_batches(costs(settings.scenarios), thresholds)
        if settings.gap_replications and given.is_paired:
            outcome.warnings.append("--gap-replications crosses its samples, so it gives no bound for paired rows")
        elif settings.gap_replications:
            fresh = (sampled_problem(job, 1 + index) for index in range(settings.gap_replications))
            # The LP's thresholds are for f, which leaves out the cost of ordering.
            decision = np.append(order, thresholds - problem.order_cost @ order + problem.on_hand_credit)
            evaluation.optimality_gap, evaluation.optimality_gap_bound = optimality_gap(decision, fresh)

    def prepare(self, job: Job[Instance]) -> None:
        # Unpacking imports what the user's code uses, such as scipy.stats.
        for each in self._own:
            if each.name == job.formulation:
                each.function.renew()
        _ = self.fault(job.instance) or job.instance.uncertainty
        if job.formulation == CONVOLUTION.name:
            load_convolution()
        if job.formulation == CHAIN.name:
            warm_up_chain()
        if job.settings.sampling:
            StudyInstance(1).sample(1, 1, sampling=job.settings.sampling)

    def warm_up(self) -> None:
        instance, one = StudyInstance(1), np.ones((1, 1))
        simulate(instance.problem, [1], instance.capacity, instance.demand, scenarios=1)
        recourse = recourse_for(instance.problem)
        recourse.costs_and_slopes(one, one)
        recourse.flows(one, one)


class OwnStudy(Substitution):
    """A study whose instances a user's function makes. Its rows are never averaged with the thesis's."""

    name = STUDY_MODEL

    def for_selection(self, selection: Selection) -> Substitution:
        if selection.study is None:
            raise InputError("name the study's file with --study")
        return super().for_selection(selection)

    def instances(self, selection: Selection) -> Sequence[Instance]:
        from bench.models.substitution.own_instances import own_instances

        instances = own_instances(self._study.instance, design_points(self._study, selection))
        self._content = {each.factors: each.content_hash for each in instances}
        if all(each.fault for each in instances):
            raise InputError(instances[0].fault)
        name, count = Counter(each.name for each in instances).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} instances of the study are called {name}; make their levels differ more")
        return instances

    def fault(self, instance: Any) -> InputError | None:
        return InputError(instance.fault) if instance.fault else None

    def _instance_columns(self, instance: Any) -> Identity:
        return {"N": instance.N or None, "factors": instance.factors, "content_hash": instance.content_hash}

    def _is_dropped(self, rows: "pd.DataFrame") -> "pd.Series":
        """Instances that this sweep did not pick are made again too, since the same edit may have changed them."""
        from bench.models.substitution.own_instances import own_instances

        is_own = rows["model"] == STUDY_MODEL
        unpicked = map(json.loads, set(rows["factors"][is_own]) - self._content.keys())
        points = [point for point in unpicked if has_point(self._study, point)]
        self._content |= {each.factors: each.content_hash for each in own_instances(self._study.instance, points)}
        return (rows["content_hash"] != rows["factors"].map(self._content)).where(is_own, rows["superseded"].eq(True))
