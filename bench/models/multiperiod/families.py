"""The applications of chapter 3, from their designs or from a user's TOML files."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from bench.checking.answer import PROVEN_GAP, Answer
from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, Model, StructuredRoute
from bench.jobs.job import Identity, Job
from bench.jobs.outcome import Outcome
from bench.jobs.routes import BuiltLP, Check, simulation_seconds
from bench.jobs.settings import Selection
from bench.models.estimates import estimate
from bench.models.multiperiod.by_stages import Stages, sampling, solve_by_stages
from bench.models.multiperiod.simulation import quantities_at, simulate_policy
from bench.models.multiperiod.tree_policy import policy_of
from bench.solvers.engine import Engine, SolveError
from formulations.multiperiod import assemble_to_order, dual_sourcing, revenue, transshipment
from formulations.multiperiod.hull import Hull, Slopes
from formulations.multiperiod.period import period_size
from formulations.multiperiod.stage_model import StageModel, tree_size, tree_units, whole_tree
from formulations.multiperiod.tree import ScenarioTree, Truncation, Walk
from formulations.program import Size
from instances.arrays import Floats
from instances.design import DesignPoint
from instances.errors import InputError
from instances.multiperiod.assemble_to_order import AssembleToOrder
from instances.multiperiod.dual_sourcing import DualSourcing
from instances.multiperiod.keys import MAX_FILE_BYTES, parse_toml
from instances.multiperiod.revenue import Revenue
from instances.multiperiod.transshipment import Transshipment
from instances.seeding import random_stream

_DEFAULT_PERIODS = 3
_PATHS_AT_A_TIME = 2**15
_CUT_GROWTH, _SOLVER_BYTES = 4, 10**6


@dataclass(frozen=True)
class FamilyInstance:
    """One problem of a family, with the size of its tree and the columns that describe it."""

    name: str
    problem: Any
    size: Size
    factors: str
    content_hash: str | None


class Family(Model[FamilyInstance]):
    """A multi-period family. It joins a class of `instances.multiperiod` to a module of `formulations.multiperiod`."""

    problem_type: ClassVar[Any]  # reads a table of keys, and has a design
    equations: StageModel
    least_state: ClassVar[float] = 0.0  # of each of its numbers
    accepts = frozenset({"periods", "instance_files", "where", "limit", "gap", "outcome_samples"})

    def __init__(self) -> None:
        by_stages = StructuredRoute(solve=self._solve, footprint=self._footprint, settings=("gap", "outcome_samples"))
        tree = Formulation[FamilyInstance](
            name="tree",
            label=self.name,
            build=self._build,
            size=lambda job: job.instance.size,
            structured=by_stages,
            prefers_direct=True,
        )
        self.formulations = (tree,)

    def instances(self, selection: Selection) -> list[FamilyInstance]:
        if selection.instance_files:
            if selection.where or selection.limit:
                raise InputError("--where and --limit pick from the design, and do not go with --instance")
            return [each for path in selection.instance_files for each in self._from_file(Path(path), selection)]
        instances = []
        for periods in selection.periods or (_DEFAULT_PERIODS,):
            for point in self.problem_type.design.points(selection.where, selection.limit):
                levels = (f"{factor.replace('_', '-')}-{level}" for factor, level in point.items())
                name = "_".join([self.name, f"T{periods}", *levels])
                point["periods"] = periods
                instances.append(
                    self.instance(name, self.problem_type.design_table(point) | {"periods": periods}, point)
                )
        return instances

    def _from_file(self, path: Path, selection: Selection) -> list[FamilyInstance]:
        """Read a TOML file, once for each number of periods that overrides its own."""
        try:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
            table, digest = parse_toml(data), hashlib.sha256(data).hexdigest()
            versions = {f"{path.stem}_T{periods}": {"periods": periods} for periods in selection.periods} or {
                path.stem: {}
            }
            return [self.instance(name, table | change, {}, digest) for name, change in versions.items()]
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def instance(
        self, name: str, table: dict[str, Any], point: DesignPoint, digest: str | None = None
    ) -> FamilyInstance:
        """Make an instance from a table of keys."""
        problem = self.problem_type(table)
        size = tree_size(self.equations, problem)
        return FamilyInstance(name, problem, size, json.dumps(point | {"periods": problem.periods}), digest)

    def remedy(self, job: Job[FamilyInstance]) -> str:
        return "use fewer --periods or outcomes"

    def describe(self, job: Job[FamilyInstance]) -> Identity:
        instance, settings = job.instance, job.settings
        columns = {"instance": instance.name, "factors": instance.factors, "content_hash": instance.content_hash}
        return columns | {"seed": settings.seed, "scenarios": settings.scenarios}

    def tree(self, problem: Any) -> ScenarioTree:
        """State every period of `problem` on a scenario tree."""
        return whole_tree(self.equations, problem)

    def _build(self, job: Job[FamilyInstance]) -> BuiltLP:
        problem = job.instance.problem
        tree = self.tree(problem)
        lp = tree.build(self.equations.SENSE)
        return BuiltLP(lp, getattr(problem, "warnings", ()), units=tree_units(self.equations, problem, tree, lp))

    def _solve(self, job: Job[FamilyInstance], engine: Engine) -> Check:
        problem, settings = job.instance.problem, job.settings
        for warning in getattr(problem, "warnings", ()):
            engine.listener.warn(warning)
        if settings.outcome_samples:
            engine.listener.warn("the bounds are for the sampled outcomes, and the simulation for the true ones")
        stages = Stages(self.equations, problem, engine, settings.outcome_samples, settings.seed)
        answer = solve_by_stages(stages, settings.gap or PROVEN_GAP, engine.listener.so_far)
        engine.restart_clock(None)  # the policy answers questions after the limit too

        def with_first_decision() -> Answer:
            order = self.equations.as_decision(problem, stages.start, quantities_at(stages, 0, stages.start))
            return replace(answer, order=order)

        return with_first_decision

    def _footprint(self, job: Job[FamilyInstance]) -> Footprint:
        """Every period's LP is kept in a solver, with a dozen cut rows for each outcome."""
        problem, settings = job.instance.problem, job.settings
        sizes = [
            period_size(self.equations, problem, number, sampling(settings.outcome_samples, settings.seed, number))
            for number in range(problem.periods)
        ]
        memory = sum(_CUT_GROWTH * Footprint.to_solve(size).memory_bytes + _SOLVER_BYTES for size in sizes)
        return Footprint(max(sizes, key=sum), memory)

    def warm_up(self) -> None:
        Hull(Slopes(np.ones(1), np.ones(1)), np.ones(1)).at(np.zeros((1, 1)), np.zeros(1), np.zeros((1, 1)))

    def evaluate(self, job: Job[FamilyInstance], outcome: Outcome) -> None:
        if stages := outcome.answer.workings:
            self._evaluate_stages(job, stages, outcome)
        else:
            self._evaluate_tree(job, outcome)

    def _evaluate_stages(self, job: Job[FamilyInstance], stages: Stages, outcome: Outcome) -> None:
        settings = job.settings
        if not settings.scenarios:
            return
        seconds = settings.time_limit and simulation_seconds(settings.time_limit, outcome.usage.solve_s or 0.0)
        try:
            simulated = simulate_policy(stages, settings.scenarios, settings.seed, job.instance.name, seconds)
        except SolveError as failure:  # which takes nothing from the bounds
            outcome.warnings.append(f"the policy was not simulated, since one of its LPs failed: {failure}")
            return
        outcome.evaluation.cost, outcome.evaluation.cost_se, outcome.evaluation.paths = simulated

    def _evaluate_tree(self, job: Job[FamilyInstance], outcome: Outcome) -> None:
        problem, settings, primal = job.instance.problem, job.settings, outcome.answer.primal
        assert primal is not None
        tree = self.tree(problem)
        first = next(entry for entry in tree.decisions.values() if isinstance(entry, Truncation))
        (at_root,) = first.decision(primal)
        outcome.answer = replace(
            outcome.answer, order=self.equations.as_decision(problem, self.equations.start(problem), at_root)
        )
        if not settings.scenarios:
            return
        try:
            engine = Engine() if job.program else Engine(job.solver, job.solve_options())
            lp = tree.build(self.equations.SENSE)
            policy = policy_of(tree, lp, primal, engine, tree_units(self.equations, problem, tree, lp))
        except SolveError as failure:
            outcome.warnings.append(f"the policy was not simulated, since breaking its ties failed: {failure}")
            return

        def totals() -> Iterator[Floats]:
            for start in range(0, settings.scenarios, _PATHS_AT_A_TIME):
                stream = random_stream(settings.seed, "simulation", job.instance.name, start)
                walk = Walk(policy, problem.discount, min(_PATHS_AT_A_TIME, settings.scenarios - start), stream)
                self.equations.play(problem, walk)
                yield walk.total

        outcome.evaluation.cost, outcome.evaluation.cost_se = estimate(totals())


class AssembleToOrderFamily(Family):
    name = "assemble-to-order"
    problem_type = AssembleToOrder
    equations = assemble_to_order


class TransshipmentFamily(Family):
    name = "transshipment"
    problem_type = Transshipment
    equations = transshipment


class DualSourcingFamily(Family):
    name = "dual-sourcing"
    problem_type = DualSourcing
    equations = dual_sourcing
    least_state = -np.inf  # a position is negative while more is owed than is in stock


class RevenueFamily(Family):
    name = "revenue"
    problem_type = Revenue
    equations = revenue
