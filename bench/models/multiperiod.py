"""The applications of chapter 3, from their designs or from a user's TOML files."""

import functools
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

from bench.checking.answer import Answer
from bench.evaluation.policy import policy_of
from bench.evaluation.simulation import estimate
from bench.jobs.job import Job
from bench.jobs.settings import Sweep
from bench.models.base import Built, Model
from bench.solvers.engine import Engine, SolveError
from bench.storage.schema import Row
from formulations.multiperiod import assemble_to_order, dual_sourcing, revenue, transshipment
from formulations.multiperiod.tree import ScenarioTree, Truncation, Walk, tree_size
from formulations.program import Size
from instances.arrays import Floats
from instances.errors import InputError
from instances.multiperiod.assemble_to_order import AssembleToOrder
from instances.multiperiod.dual_sourcing import DualSourcing
from instances.multiperiod.keys import MAX_FILE_BYTES, parse_toml
from instances.multiperiod.revenue import Revenue
from instances.multiperiod.transshipment import Transshipment
from instances.seeding import random_stream

_DEFAULT_PERIODS = 3
_PATHS_AT_A_TIME = 2**15


@dataclass(frozen=True)
class FamilyInstance:
    name: str
    problem: Any
    size: Size
    factors: str
    content_hash: str | None


class Family(Model[FamilyInstance]):
    """`problem_type` reads a table of keys and has a design; `formulation` is a module of formulations.families."""

    problem_type: ClassVar[Any]
    formulation: ModuleType
    formulations = ("tree",)
    accepts = frozenset({"periods", "instance_files", "where", "limit"})

    def instances(self, sweep: Sweep) -> list[FamilyInstance]:
        if sweep.instance_files:
            if sweep.where or sweep.limit:
                raise InputError("--where and --limit pick from the design, and do not go with --instance")
            return [each for path in sweep.instance_files for each in self._from_file(Path(path), sweep)]
        instances = []
        for periods in sweep.periods or (_DEFAULT_PERIODS,):
            for point in self.problem_type.design.points(sweep.where, sweep.limit):
                levels = (f"{factor.replace('_', '-')}-{level}" for factor, level in point.items())
                name = "_".join([sweep.model, f"T{periods}", *levels])
                point["periods"] = periods
                instances.append(
                    self._instance(name, self.problem_type.design_table(point) | {"periods": periods}, point)
                )
        return instances

    def _from_file(self, path: Path, sweep: Sweep) -> list[FamilyInstance]:
        try:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
            table, digest = parse_toml(data), hashlib.sha256(data).hexdigest()
            versions = {f"{path.stem}_T{periods}": {"periods": periods} for periods in sweep.periods} or {path.stem: {}}
            return [self._instance(name, table | change, {}, digest) for name, change in versions.items()]
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _instance(self, name: str, table: dict[str, Any], point: Row, digest: str | None = None) -> FamilyInstance:
        problem = self.problem_type(table)
        size = tree_size(functools.partial(self.formulation.formulate, problem))
        return FamilyInstance(name, problem, size, json.dumps(point | {"periods": problem.periods}), digest)

    def describe(self, job: Job[FamilyInstance]) -> Row:
        instance, settings = job.instance, job.settings
        columns = {"instance": instance.name, "factors": instance.factors, "content_hash": instance.content_hash}
        return columns | {"seed": settings.seed, "scenarios": settings.scenarios}

    def size(self, job: Job[FamilyInstance]) -> Size:
        return job.instance.size

    def build(self, job: Job[FamilyInstance]) -> Built:
        problem = job.instance.problem
        return Built(self.tree(problem).build(self.formulation.SENSE), getattr(problem, "warnings", ()))

    def tree(self, problem: Any) -> ScenarioTree:
        tree = ScenarioTree(problem.discount)
        self.formulation.formulate(problem, tree)
        return tree

    def evaluate(self, job: Job[FamilyInstance], answer: Answer) -> Row:
        problem, settings = job.instance.problem, job.settings
        assert answer.primal is not None
        tree = self.tree(problem)
        first = next(entry for entry in tree.decisions.values() if isinstance(entry, Truncation))
        columns: Row = {"order": self.formulation.first_decision(problem, first.decision(answer.primal)[0]).tolist()}
        if not settings.scenarios:
            return columns
        try:
            policy = policy_of(
                tree, tree.build(self.formulation.SENSE), answer.primal, Engine(job.solver, job.solve_options())
            )
        except SolveError as failure:
            return columns | {"warning": f"the policy was not simulated, since breaking its ties failed: {failure}"}

        def totals() -> Iterator[Floats]:
            for start in range(0, settings.scenarios, _PATHS_AT_A_TIME):
                stream = random_stream(settings.seed, "simulation", job.instance.name, start)
                walk = Walk(policy, problem.discount, min(_PATHS_AT_A_TIME, settings.scenarios - start), stream)
                self.formulation.play(problem, walk)
                yield walk.total

        columns["cost"], columns["cost_se"] = estimate(totals())
        return columns


class AssembleToOrderFamily(Family):
    problem_type = AssembleToOrder
    formulation = assemble_to_order


class TransshipmentFamily(Family):
    problem_type = Transshipment
    formulation = transshipment


class DualSourcingFamily(Family):
    problem_type = DualSourcing
    formulation = dual_sourcing


class RevenueFamily(Family):
    problem_type = Revenue
    formulation = revenue
