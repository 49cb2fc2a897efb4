"""Solving a multi-period instance from Python, and asking its policy what to do."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bench.checking.answer import PROVEN_GAP, Answer
from bench.jobs.fitting import check_sizes
from bench.jobs.job import Job
from bench.jobs.registry import MODELS, find_model
from bench.jobs.routes import STRUCTURED, Observer, take_route
from bench.jobs.settings import Selection, Settings, whole_number
from bench.models.multiperiod.by_stages import Stages
from bench.models.multiperiod.families import Family
from bench.models.multiperiod.simulation import Response, Simulated, quantities_at, respond, simulate_policy
from bench.system import machine
from instances.arrays import Floats, checked_array
from instances.errors import InputError
from instances.multiperiod.finite import FiniteDistribution

_LARGEST_STATE = 1e15  # solvers take much larger numbers for infinity


class Policy:
    """What to do in any period and state, with proven bounds on the optimum from the start. Periods count from 1.

    `status` is "optimal" if the gap asked for was reached, and otherwise names what ended the solve, as in a result
    row. `warnings` are those that `bench run` gives.
    """

    def __init__(self, name: str, answer: Answer, warnings: tuple[str, ...], least_state: float) -> None:
        assert answer.objective is not None and answer.bound is not None and answer.residuals
        self._name, self._least_state = name, least_state
        self.status, self.warnings = answer.status, warnings
        self._stages: Stages = answer.workings
        self.lower_bound, self.upper_bound = sorted([answer.bound, answer.objective])
        self.gap = answer.residuals.gap
        self.start = self._stages.start.copy()
        self.periods = len(self._stages.stages)

    def decide(self, period: int, state: ArrayLike) -> Floats:
        """Give the decision that opens `period`: order-up-to levels, order quantities or booking limits."""
        number, state = self._checked(period, state)
        stages = self._stages
        return stages.statement.as_decision(stages.problem, state, quantities_at(stages, number, state))

    def marginal_values(self, period: int, state: ArrayLike) -> Floats:
        """Give the slope, in each number of `state`, of the expected objective from the start of `period` to the end.

        It is cost added per unit if the family minimises, and profit added if it maximises, discounted to `period`
        and no further. At a kink it lies between the slopes on either side. It comes from the cuts, so it is as
        rough as `decide` is where they are loose.
        """
        number, state = self._checked(period, state)
        stage = self._stages.stages[number]
        _, slope = stage.cut(stage.solve(state))
        return stage.program.sign * slope + 0.0  # which turns −0 into 0

    def respond(
        self, period: int, state: ArrayLike, *, demand: ArrayLike, capacity: ArrayLike | None = None
    ) -> Response:
        """Give the later `decisions`, the `value` and the `next_state` of `period`, once its outcome is known.

        Dual sourcing's `value` holds the expected cost of the stock that the orders lead to, whatever `demand` is.
        Nothing follows the last period, so its `next_state` has no meaning.
        """
        observed = {"capacity": capacity, "demand": demand}

        def known(distribution: FiniteDistribution) -> FiniteDistribution:
            if (value := observed[distribution.name]) is None:
                if distribution.count == 1:  # certain, or without a limit
                    return distribution
                raise InputError(f"this model needs the period's {distribution.name} too")
            shape = (len(distribution.margins),)
            may_be_unlimited = distribution.name == "capacity"
            value = checked_array(distribution.name, value, shape, minimum=0, allow_infinite=may_be_unlimited)
            if (value[np.isfinite(value)] > _LARGEST_STATE).any():
                raise InputError(f"{distribution.name} must be at most {_LARGEST_STATE:g}")
            return distribution.certain(value)

        return respond(self._stages, *self._checked(period, state), known)

    def simulate(self, paths: int = 100_000, seed: int = 0) -> Simulated:
        """Follow the policy in the original problem. Gives the `mean`, its `standard_error` and the `paths` used."""
        return simulate_policy(self._stages, whole_number("paths", paths, 1), seed, self._name)

    def _checked(self, period: int, state: ArrayLike) -> tuple[int, Floats]:
        if np.ndim(period) or period not in range(1, self.periods + 1):
            raise InputError(f"period must be a whole number from 1 to {self.periods}, not {period!r}")
        checked = np.array(checked_array("state", state, self.start.shape, minimum=self._least_state))
        if (largest := np.abs(checked).max()) > _LARGEST_STATE:
            raise InputError(f"state must be at most {_LARGEST_STATE:g} in size, but has {largest:g}")
        return int(period) - 1, checked


class _WarningCollector(Observer):
    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)


def solve_multiperiod(
    model: str,
    instance: str | os.PathLike[str] | Mapping[str, Any],
    *,
    periods: int | None = None,
    gap: float = PROVEN_GAP,
    time_limit: float | None = None,
    outcome_samples: int | None = None,
    solver: str = "highs",
    seed: int = 0,
) -> Policy:
    """Solve a TOML file of a multi-period `model`, or a dictionary with its keys, on the structured route.

    The options are the flags of `bench run`. If a limit ends the solve, the policy's `status` names it.
    """
    family = find_model(model)
    if not isinstance(family, Family):
        families = (name for name in MODELS if isinstance(find_model(name), Family))
        raise InputError(f"{model} has no periods; choose from {', '.join(families)}")
    if isinstance(instance, Mapping):
        loaded = family.instance(model, {**instance, **({} if periods is None else {"periods": periods})}, {})
    else:
        (loaded,) = family.instances(Selection(instance_files=[instance], periods=[] if periods is None else [periods]))
    settings = Settings(gap=gap, time_limit=time_limit, outcome_samples=outcome_samples, seed=seed)
    (tree,) = family.formulations
    job = Job(family, loaded, tree.name, STRUCTURED, solver, settings)
    check_sizes([job], machine.usable_memory())
    family.warm_up()
    collector = _WarningCollector()
    answer = take_route(STRUCTURED, job.task(), solver, job.solve_options(), collector)
    return Policy(loaded.name, answer, tuple(collector.warnings), family.least_state)
