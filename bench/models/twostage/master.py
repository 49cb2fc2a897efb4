"""The master LP of the L-shaped method, within a box around the best decision so far.

    min  cᵀx + Σ_g θ_g     subject to     the first stage's rows,
                                          θ_g + (Σₛ Pₛ Tₛᵀπₛ)ᵀx ≥ b       for each cut on a group g of scenarios,
                                          (Tₛᵀσ)ᵀx ≥ b                    for each cut on a scenario's feasibility

Each cut keeps the scenarios' duals π or σ. Weighted by the master's duals, they are a dual solution of the whole LP.

The solver's θ_g is what the group costs above its first cut. Cuts differ little and in few columns, so this makes the
rows sparser, and far less nearly parallel.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bench.checking.ceilings import LAST_DIGITS
from bench.solvers.engine import Engine
from formulations.program import LinearProgram
from formulations.twostage.problem import TwoStageProblem
from instances.arrays import Floats, Ints

_IDLE_ROUNDS = 6  # a cut without weight for longer than this is dropped
_NOISE = 1e-9  # of its terms: a reduced cost that counts as 0
_MOST_CANCELLING = 100  # how much steeper than the cuts that count the first ones may be


@dataclass
class Cut:
    """θ_group + slope·x ≥ bound. One on feasibility has no group."""

    group: int | None
    slope: Floats
    bound: float
    batch: int
    scenarios: slice  # within that batch
    duals: Floats  # of those scenarios' rows, with their probabilities
    weight: float = 0.0
    idle_rounds: int = 0


class Step(NamedTuple):
    """The master's optimum within a box."""

    decision: Floats
    estimates: Floats  # θ, which is −∞ for a group with no cut yet
    value: float
    bound: float  # on the optimum without the box, which may be −∞
    is_at_edge: bool


class Master:
    """The LP above, kept in the solver from round to round."""

    def __init__(self, problem: TwoStageProblem, groups: int, engine: Engine) -> None:
        core, rows, columns = problem.core, problem.first_rows, problem.first_columns
        self.groups = groups
        self.cuts: list[Cut] = []
        self.first_duals = np.zeros(rows)
        self._cost, self._matrix = core.cost[:columns], core.matrix[:rows, :columns]
        self._rows = core.row_lower[:rows], core.row_upper[:rows]
        self.lower, self.upper = core.column_lower[:columns], core.column_upper[:columns]
        self._has_cut, self._engine = np.zeros(groups, dtype=bool), engine
        self._first_cuts = np.zeros((groups + 1, columns + 1))  # slope and bound; the last row is for no group
        self._session = engine.session(self.lp())

    def lp(self) -> LinearProgram:
        """The master as it stands, without the box. A θ with no cut is held at 0."""
        reach, (rows, bounds) = np.where(self._has_cut, np.inf, 0), self._as_rows(self.cuts)
        matrix = sparse.hstack([self._matrix, sparse.csc_array((len(self.first_duals), self.groups))])
        return LinearProgram(
            np.append(self._cost - self._first_cuts[:, :-1].sum(axis=0), np.ones(self.groups)),
            sparse.vstack([matrix, sparse.csr_array(rows)]),
            np.append(self._rows[0], bounds),
            np.append(self._rows[1], np.full(len(self.cuts), np.inf)),
            np.append(self.lower, -reach),
            np.append(self.upper, reach),
            constant=float(self._first_cuts[:, -1].sum()),
        )

    @property
    def is_complete(self) -> bool:
        """Whether every group has a cut, so that the master's optimum is a bound."""
        return bool(self._has_cut.all())

    def add(self, cuts: list[Cut]) -> None:
        self.cuts += cuts
        if first_cuts := [cut for cut in cuts if cut.group is not None and not self._has_cut[cut.group]]:
            for cut in first_cuts:
                self._first_cuts[cut.group], self._has_cut[cut.group] = np.append(cut.slope, cut.bound), True
            self._session = self._engine.session(self.lp())
        elif cuts:
            rows, bounds = self._as_rows(cuts)
            self._session.add_rows(np.broadcast_to(np.arange(rows.shape[1], dtype=np.int32), rows.shape), rows, bounds)

    def drop_idle_cuts(self) -> None:
        """Drop the cuts on cost that have had no weight for a while."""
        is_idle = np.array([cut.group is not None and cut.idle_rounds > _IDLE_ROUNDS for cut in self.cuts])
        if is_idle.any():
            self._session.drop_rows((len(self.first_duals) + np.flatnonzero(is_idle)).astype(np.int32))
            self.cuts = [cut for cut, drop in zip(self.cuts, is_idle, strict=True) if not drop]

    def step(self, centre: Floats, radius: float) -> Step:
        """Solve the master within `radius` of `centre`. Raises `SolveError` if it is infeasible."""
        low, high = np.maximum(self.lower, centre - radius), np.minimum(self.upper, centre + radius)
        size = len(centre)
        self._session.set_bounds(np.arange(size, dtype=np.int32), low, high)
        primal, dual = self._engine.step_in(self._session)
        self.first_duals, weights = dual[: len(self.first_duals)], np.maximum(dual[len(self.first_duals) :], 0)
        groups = self._groups_of(self.cuts)
        totals = np.bincount(groups, weights, minlength=self.groups + 1)
        # A group's weights add up to 1 but for the solver's error, which would be in each of its scenarios' duals.
        np.divide(weights, totals[groups], out=weights, where=(groups < self.groups) & (weights > 0))
        for cut, weight in zip(self.cuts, weights.tolist(), strict=True):
            cut.weight, cut.idle_rounds = weight, 0 if weight else cut.idle_rounds + 1

        estimates = primal[size:] + self._first_cuts[:-1] @ np.append(-primal[:size], 1)
        decision, value = np.clip(primal[:size], low, high), float(self._cost @ primal[:size] + estimates.sum())
        # Past the box, the objective can fall by no more than each reduced cost times the way to the true bound.
        used = np.array([cut.weight * cut.slope for cut in self.cuts if cut.weight]).reshape(-1, size)
        reduced = self._cost - self.first_duals @ self._matrix - used.sum(axis=0)
        terms = np.abs(self._cost) + np.abs(self.first_duals) @ abs(self._matrix) + np.abs(used).sum(axis=0)
        if np.abs(self._first_cuts[:, :-1]).sum() > _MOST_CANCELLING * terms.sum():
            self._first_cuts[:] = 0  # they were made under a penalty that is now avoided, and would swamp the rest
            self._session = self._engine.session(self.lp())
            return self.step(centre, radius)
        is_held = (np.abs(reduced) > _NOISE * terms + LAST_DIGITS * terms.max(initial=0)) & np.where(
            reduced > 0, (low > self.lower) & (decision == low), (high < self.upper) & (decision == high)
        )
        further = np.abs(reduced[is_held]) @ np.where(reduced > 0, low - self.lower, self.upper - high)[is_held]
        bound = value - further if self.is_complete else -np.inf
        return Step(decision, np.where(self._has_cut, estimates, -np.inf), value, bound, bool(is_held.any()))

    def _groups_of(self, cuts: list[Cut]) -> Ints:
        """Each cut's group, or one past the last for a cut on feasibility."""
        return np.array([self.groups if cut.group is None else cut.group for cut in cuts], dtype=int)

    def _as_rows(self, cuts: list[Cut]) -> tuple[Floats, Floats]:
        """The cuts' entries and lower bounds, less those of their groups' first cuts."""
        groups = self._groups_of(cuts)
        first, slopes = self._first_cuts[groups], np.reshape([cut.slope for cut in cuts], (len(cuts), len(self._cost)))
        changes = slopes - first[:, :-1]
        changes[np.abs(changes) <= LAST_DIGITS * np.abs(slopes)] = 0
        rows = np.hstack([changes, groups[:, None] == np.arange(self.groups)])
        return rows, np.array([cut.bound for cut in cuts]) - first[:, -1]
