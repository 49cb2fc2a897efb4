"""The one place where a route is chosen and taken. `run`, `export` and `plan` all come through here."""

import contextlib
import enum
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bench.checking.answer import Answer, Certificate
from bench.checking.claims import checked
from bench.checking.reference import find_reference
from bench.solvers.engine import Engine, Listener, Runner
from bench.solvers.protocol import Solution, SolveOptions, overridden_tolerance
from formulations.names import Names
from formulations.permutation import Permutation, in_original_order
from formulations.program import LinearProgram, Size
from formulations.roundoff import warning_of_roundoff
from formulations.scaling import Units
from instances.errors import InputError

STRUCTURED, DIRECT = "structured", "direct"
ROUTES = (STRUCTURED, DIRECT)
REFINED = "refined"  # no competitor: it finds the reference optimum against which the others are judged
Check = Callable[[], Answer]  # the part of a route's checking that is no part of its solve, and so is not timed
_SIMULATION_SHARE, _LEAST_SIMULATION_SECONDS = 0.25, 2.0


class Stage(enum.IntEnum):
    """What a job is doing. Limits and timings go by it."""

    IDLE = 0
    BUILD = 1
    SOLVE = 2
    CHECK = 3
    SIMULATE = 4


class BuiltLP(NamedTuple):
    """A whole LP, with anything that came to light in building or reading it."""

    lp: LinearProgram
    warnings: tuple[str, ...] = ()
    certificate: Certificate | None = None
    names: Names | None = None  # of its rows and columns, if it comes from a file
    units: Units | None = None  # in which every solver is to get it; the answer is checked in its own


@dataclass(frozen=True)
class Task:
    """One problem in the form that each route needs. Only the route that is taken calls its function."""

    build: Callable[[], BuiltLP | Answer]
    solve_by_structure: Callable[[Engine], Check] | None = None
    shuffling: np.random.Generator | None = None  # if the direct route is to permute the LP, the stream to draw from
    may_decide: bool = False  # whether `build` may give a decision in place of an LP

    def whole_lp(self) -> BuiltLP:
        """Build the LP, or raise an `InputError` if there is only a decision."""
        if isinstance(built := self.build(), Answer):
            raise InputError("it gives a decision, and no LP")
        return built


class Observer(Listener):
    """Is told of a route's progress. This one ignores it; a worker's times each stage."""

    def stage(self, stage: Stage) -> contextlib.AbstractContextManager[None]:
        """Enclose one stage of the work."""
        return contextlib.nullcontext()

    def built(self, built: BuiltLP) -> None:
        """Note the LP that the direct route is about to solve."""

    def used(self, iterations: int | None, seconds: float | None) -> None:
        """Note how much work the solver did."""


def simulation_seconds(time_limit: float, solve_seconds: float) -> float:
    """The time for simulating a policy that needs LPs solved: what the solve left of its limit, or else a share."""
    return max(time_limit - solve_seconds, _SIMULATION_SHARE * time_limit, _LEAST_SIMULATION_SECONDS)


def take_route(
    route: str, task: Task, solver: Runner, options: SolveOptions | None = None, observer: Observer | None = None
) -> Answer:
    """Solve `task` on `route`, and check the answer. Raises `SolveError` if a step of a structured route fails."""
    observer = observer or Observer()
    if route == DIRECT:
        check = _solve_whole(task, solver, options, observer)
    elif route == REFINED:
        check = _solve_precisely(task, observer)
    elif route == STRUCTURED and task.solve_by_structure:
        check = _solve_by_structure(task.solve_by_structure, solver, options, observer)
    else:
        raise ValueError(f"this problem has no route {route!r}")
    with observer.stage(Stage.CHECK):
        return check()


def _solve_by_structure(
    solve: Callable[[Engine], Check], solver: Runner, options: SolveOptions | None, observer: Observer
) -> Check:
    with observer.stage(Stage.SOLVE):
        engine = Engine(solver, options, observer)  # within the stage, since its time limit runs from now
        try:
            return solve(engine)
        finally:
            observer.used(engine.iterations, engine.solver_seconds)


def _solve_whole(task: Task, solver: Runner, options: SolveOptions | None, observer: Observer) -> Check:
    built = None
    if task.may_decide:  # then building may be all of its solve, and so has the solve's limit
        with observer.stage(Stage.SOLVE):
            built = task.build()
        if isinstance(answer := built, Answer):
            return lambda: answer
    with observer.stage(Stage.BUILD):
        built = built if isinstance(built, BuiltLP) else task.whole_lp()
        observer.built(built)
        permutation = Permutation.random(built.lp, task.shuffling) if task.shuffling else None
        handed = built.units.applied_to(built.lp) if built.units else built.lp
        attempt = Engine(solver, options).attempt(permutation.applied_to(handed) if permutation else handed)
    with observer.stage(Stage.SOLVE):
        attempt.run()

    def check() -> Answer:
        solution = attempt.solution()
        observer.used(solution.iterations, solution.seconds)
        for warning in filter(None, [solution.warning, overridden_tolerance(options or SolveOptions())]):
            observer.warn(warning)
        if permutation:
            primal = in_original_order(solution.primal, permutation.columns)
            solution = replace(solution, primal=primal, dual=in_original_order(solution.dual, permutation.rows))
        if built.units:
            solution = _in_own_units(solution, built.units, built.lp.size)
        return checked(built.lp, solution, built.names)

    return check


def _in_own_units(solution: Solution, units: Units, size: Size) -> Solution:
    """Restate a solution of an LP that was given in `units`. A vector that is not whole is left for the check."""
    if (primal := np.asarray(solution.primal)).shape == (size.columns,):
        solution = replace(solution, primal=units.restored_primal(primal))
    if (dual := np.asarray(solution.dual)).shape == (size.rows,):
        solution = replace(solution, dual=units.restored_dual(dual))
    return solution


def _solve_precisely(task: Task, observer: Observer) -> Check:
    with observer.stage(Stage.BUILD):
        lp = task.whole_lp().lp
    with observer.stage(Stage.SOLVE):
        answer = find_reference(lp)
    return lambda: answer


def solve(lp: LinearProgram, solver: str = "highs", options: SolveOptions | None = None) -> Answer:
    """Solve any LP in this process with `solver` ("name" or "name:algorithm"), and verify the answer."""
    lp = warning_of_roundoff(lp)
    solution = Engine(solver, options).solve(lp)
    if solution.warning:
        warnings.warn(solution.warning, stacklevel=2)
    return checked(lp, solution)
