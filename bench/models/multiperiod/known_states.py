"""The states that decisions have led to in one period, with both bounds at each, and where their gap comes from."""

import numpy as np

from bench.models.multiperiod.period_solver import Planes
from formulations.multiperiod.hull import Hull
from instances.arrays import Floats, Ints


class KnownStates:
    """The states of one period, numbered as they are met. A state that was visited has a feasible decision too.

    `weights` are the discounted probabilities of the period's outcomes, which lead to states of `later`.
    """

    def __init__(self, hull: Hull, cuts: Planes, weights: Floats, later: "KnownStates | None") -> None:
        self.hull, self._cuts, self._later = hull, cuts, later
        self._weights, size = weights if later else weights[:0], len(hull.units)
        self._number_of: dict[bytes, int] = {}
        # A row for each state.
        self.states, self.lower, self.upper = np.empty((0, size)), np.empty(0), np.empty(0)
        self._cuts_counted = np.empty(0, dtype=int)  # in `lower`
        self._decision_of = np.empty(0, dtype=int)  # or −1
        # The hull's mixture there: which decisions, and how much of each.
        self._corners, self._shares = np.empty((0, size + 1), dtype=int), np.empty((0, size + 1))
        # A row for each decision: its state, the period's expected cost at most, and the state after each outcome.
        self._visited, self._costs = np.empty(0, dtype=int), np.empty(0)
        self._successors = np.empty((0, len(self._weights)), dtype=int)
        self._matters = np.empty(0, dtype=bool)  # to the gap at the start

    def numbers_of(self, states: Floats) -> Ints:
        """The number of each state. A new one has no bounds yet."""
        numbers = np.array([self._number_of.setdefault(state.tobytes(), len(self._number_of)) for state in states])
        new = len(self._number_of) - len(self.states)
        self.states = _grown(self.states, new)
        self.states[numbers] = states
        self.lower, self.upper = _grown(self.lower, new, -np.inf), _grown(self.upper, new, np.inf)
        self._cuts_counted, self._decision_of = _grown(self._cuts_counted, new), _grown(self._decision_of, new, -1)
        self._corners, self._shares = _grown(self._corners, new), _grown(self._shares, new)
        return numbers

    def decide(self, numbers: Ints, costs: Floats, next_states: Floats) -> None:
        """Record a feasible decision at each of some states, in place of any earlier one."""
        new = numbers[self._decision_of[numbers] < 0]
        self._decision_of[new] = len(self._visited) + np.arange(len(new))
        self._visited, self._matters = np.append(self._visited, new), _grown(self._matters, len(new))
        self._costs, self._successors = _grown(self._costs, len(new)), _grown(self._successors, len(new))
        decisions = self._decision_of[numbers]
        self._costs[decisions], self._matters[decisions] = costs, True
        if self._later:
            self._successors[decisions] = self._later.numbers_of(np.concatenate(next_states)).reshape(len(costs), -1)

    def likely_next_states(self, number: int) -> Floats | None:
        """Guess where each outcome will lead from a state, by its last decision or by those of its mixture."""
        if not self._later or not len(self._visited):
            return None
        if self._decision_of[number] >= 0:
            return self._later.states[self._successors[self._decision_of[number]]]
        corners = self._later.states[self._successors[self._corners[number]]]
        return (corners.T @ self._shares[number]).T

    def revalue(self, numbers: Ints | None = None) -> None:
        """Cost the decisions under the next period's present bounds.

        Those are brought up to date only where the decisions at `numbers` lead, or by default all that matter.
        """
        decisions = self._matters if numbers is None else self._decision_of[numbers]
        at_most = self._costs
        if self._later:
            self._later.tighten(np.unique(self._successors[decisions]))
            at_most = at_most + self._later.upper[self._successors] @ self._weights
        self.upper[self._visited] = np.minimum(self.upper[self._visited], at_most)

    def tighten(self, numbers: Ints) -> None:
        """Bring both bounds up to date at some states."""
        self._raise_lower()
        mixed = self.hull.at(self.states[self._visited], self.upper[self._visited], self.states[numbers])
        self.upper[numbers] = np.minimum(self.upper[numbers], mixed.bounds)
        self._corners[numbers], self._shares[numbers] = mixed.points, mixed.shares

    def split_gap(self, weights: Floats) -> tuple[Floats, Floats]:
        """Split the weighted sum of the states' gaps into a need for each state, and weights for the next period.

        A state that was never visited inherits the gaps of its mixture, and one that was, those of its next states.
        Its need is the rest, which a visit removes.
        """
        self._raise_lower()
        gaps, need = np.maximum(self.upper - self.lower, 0), np.zeros(len(self.states))
        unvisited = np.flatnonzero((weights > 0) & (self._decision_of < 0))
        corners, shares = self._corners[unvisited], self._shares[unvisited]
        inherited = (gaps[self._visited[corners]] * shares).sum(axis=1)
        need[unvisited] = weights[unvisited] * np.maximum(gaps[unvisited] - inherited, 0)
        passed = (weights[unvisited] * _share(gaps[unvisited], inherited))[:, None] * shares
        weights = weights[self._visited] + np.bincount(corners.ravel(), passed.ravel(), len(self._visited))

        at_least, at_most, lower = self._costs, self._costs, self.lower[self._visited]
        if later := self._later:
            at_least, at_most = (
                self._costs + each[self._successors] @ self._weights for each in (later.lower, later.upper)
            )
        # An earlier decision, or the hull, may have proven more than the present decision does.
        weights *= _share(gaps[self._visited], at_most - lower)
        need[self._visited] = weights * np.maximum(at_least - lower, 0)
        self._matters = weights > 0
        onward = np.outer(weights, self._weights).ravel()
        return need, np.bincount(self._successors.ravel(), onward, len(later.states) if later else 0).astype(float)

    def _raise_lower(self) -> None:
        """Raise `lower` by the cuts that it has not met."""
        count = len(self._cuts.intercepts)
        for first in np.unique(self._cuts_counted[self._cuts_counted < count]):
            behind = np.flatnonzero(self._cuts_counted == first)
            self.lower[behind] = np.maximum(self.lower[behind], self._cuts.at(self.states[behind], first))
        self._cuts_counted[:] = count


def _grown(array: np.ndarray, rows: int, filler: float = 0) -> np.ndarray:
    return np.concatenate([array, np.full((rows, *array.shape[1:]), filler, array.dtype)])


def _share(part: Floats, whole: Floats) -> Floats:
    """`part` over `whole`, but at most 1."""
    return np.divide(part, whole, out=np.ones(len(part)), where=whole > part)
