"""Which rows of a history a plan is fitted to."""

import numpy as np

from bench.planning.sheets.history import History
from instances.arrays import Floats, Ints
from instances.errors import InputError

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_DAYS_IN_A_WORKING_WEEK = (5, 6, 7)


def thinned(history: History, count: int) -> History:
    """At most `count` rows, spread over the whole history and over the days of the week."""
    if len(history) <= count:
        return history
    rows = np.arange(count) * len(history) // count
    if any(_favours_some(positions, rows) for positions in _cycles(history)):
        # Multiples of the golden ratio are nearly evenly spaced, and fall in step with no cycle.
        rows = np.sort(np.argsort(np.arange(len(history)) * _GOLDEN_RATIO % 1)[:count])
    return history.take(rows)


def split_by_time(history: History, later_share: float, role: str) -> tuple[History, History]:
    """The earlier and the later rows. A capacity of one row is a constant, and serves as both."""
    if len(history) == 1 and role == "capacity":
        return history, history
    if history.ranks is None:
        problem = f"--holdout needs the time order of {role}, which labels such as {history.labels[0]!r} leave in doubt"
        raise InputError(f"{problem}; give each row a date, such as 2025-01-31")
    later = round(later_share * len(history))
    if not 0 < later < len(history):
        side = "later" if later == 0 else "earlier"
        raise InputError(f"--holdout {later_share:g} leaves no {side} row among the {len(history):,} of {role}")
    order = history.time_order()
    return history.take(order[:-later]), history.take(order[-later:])


def finite_capacity(capacity: Floats, demand: Floats) -> Floats:
    """The capacities, with "unlimited" replaced by more than any other capacity, and than any order can use."""
    is_limited = np.isfinite(capacity)
    ample = 2 * np.maximum(capacity.max(axis=0, where=is_limited, initial=0), demand.sum(axis=1).max())
    return np.where(is_limited, capacity, ample)


def _cycles(history: History) -> list[Ints]:
    """Each row's position in each cycle that the history may have."""
    if history.dates is None:
        return [np.arange(len(history)) % length for length in _DAYS_IN_A_WORKING_WEEK]
    cycles = {"month": [history.dates.month], "quarter": [history.dates.month], "year": []}
    return [
        np.asarray(each) for each in cycles.get(history.period or "", [history.dates.day_of_week, history.dates.hour])
    ]


def _favours_some(positions: Ints, rows: Ints) -> bool:
    """Whether `rows` give some position of a cycle much more or less than its share."""
    fair = np.bincount(positions) * len(rows) / len(positions)
    return bool((np.abs(np.bincount(positions[rows], minlength=len(fair)) - fair) > np.maximum(fair / 4, 1)).any())
