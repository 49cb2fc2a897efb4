"""Which rows of capacity and demand happened together, and whether that seems to matter."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from bench.planning.rows import finite_capacity
from bench.planning.sheets.dates import PERIODS, time_key
from bench.planning.sheets.history import History
from bench.planning.sheets.planner import PlanningInput
from bench.planning.sheets.read_log import counted
from instances.arrays import Floats, Ints
from instances.errors import InputError

_ENOUGH_DATES = 10  # or half of the longer history, if that is less
_CLEAR_CORRELATION = 0.3
_FALSE_ALARMS = 0.01  # the chance of a note on independent histories
_VARYING_ROWS = 10  # with fewer rows off the commonest value, a coincidence or two would pass for a correlation


def paired_histories(found: PlanningInput, period: str | None) -> tuple[PlanningInput, str]:
    """The input with row i of each history for the same period, and a note on how they were matched.

    Both histories get the same labels and time order, so thinning or splitting each keeps the pairs.
    """
    capacity, demand = found.capacity, found.demand
    if capacity.log is None:
        raise InputError("--paired needs a history of capacity to pair with demand; give --capacity, or drop --paired")
    if capacity.period and demand.period and capacity.period != demand.period:
        problem = f"capacity is by the {capacity.period} and demand by the {demand.period}"
        raise InputError(f"--paired needs the same period in both histories, but {problem}; --period adds up days")
    if (capacity.dates is None) != (demand.dates is None):
        dated, undated = ("demand", "capacity") if capacity.dates is None else ("capacity", "demand")
        problem = f"--paired cannot match the histories, since {dated} has dates and {undated} has none"
        raise InputError(f"{problem}; date both, as in 2025-01-31, or neither to pair them by row")
    if demand.dates is None:
        note = _match_by_row(capacity, demand)
    else:
        capacity_rows, demand_rows = _rows_of_shared_dates(capacity, demand, period)
        note = f"Capacity and demand were paired on {counted(len(demand_rows), 'date')}. "
        spare_capacity, spare_demand = len(capacity) - len(demand_rows), len(demand) - len(demand_rows)
        if spare_capacity or spare_demand:
            note += (
                f"Left out: {counted(spare_capacity, 'date')} with only capacity, {spare_demand:,} with only demand."
            )
        else:
            note += "None was left out."
        capacity, demand = capacity.take(capacity_rows), demand.take(demand_rows)
    timeline = next((each for each in (demand, capacity) if any(map(time_key, each.labels))), demand)
    timeline = replace(timeline, period=demand.period or capacity.period)
    capacity, demand = (
        replace(timeline, values=each.values, layout=each.layout, log=each.log) for each in (capacity, demand)
    )
    return found._replace(capacity=capacity, demand=demand), note


def _match_by_row(capacity: History, demand: History) -> str:
    """Check that undated histories can be paired as they stand, and give the note that says so."""
    if len(capacity) != len(demand):
        problem = f"capacity has {counted(len(capacity), 'row')} and demand has {len(demand):,}"
        raise InputError(f"--paired matches undated histories by row, but {problem}; make them agree, or add dates")
    note = "Capacity and demand have no dates, so they were paired row by row."
    for one, other in zip(capacity.labels, demand.labels, strict=True):
        if one and other and one != other:
            return f"{note} Check that their order agrees: capacity's {one!r} was paired with demand's {other!r}."
    return note


def _rows_of_shared_dates(capacity: History, demand: History, period: str | None) -> tuple[Ints, Ints]:
    """Each history's rows for the dates that both have, earliest first. Too few raise an `InputError`."""
    keys = []
    for role, history in (("capacity", capacity), ("demand", demand)):
        assert history.dates is not None
        # Under --period, a weekly capacity may be dated on any day of its week.
        dates = history.dates.to_period(PERIODS[period]).start_time if period else history.dates
        if dates.has_duplicates:
            problem = f"{role} has several for {history.labels[dates.duplicated().argmax()]}"
            raise InputError(f"--paired needs one row for each date, but {problem}; add them up with --sum-repeats")
        keys.append(dates.to_numpy())
    shared, capacity_rows, demand_rows = np.intersect1d(keys[0], keys[1], return_indices=True)
    needed = min(_ENOUGH_DATES, math.ceil(max(len(capacity), len(demand)) / 2))
    if len(shared) < needed:
        count = f"only {counted(len(shared), 'date')}" if len(shared) else "no date"
        spans = ["{first} to {last}".format(**each.extent()) for each in (capacity, demand)]
        remedy = "" if period else "; if they date the same period differently, add --period"
        raise InputError(
            f"capacity ({spans[0]}) and demand ({spans[1]}) have {count} in common, and --paired needs {needed}{remedy}"
        )
    return capacity_rows, demand_rows


def notes_on_dependence(found: PlanningInput, period: str | None) -> list[str]:
    """A note that suggests --paired, if the histories match by date and are clearly correlated.

    Each product's capacity is set against its demand, and total against total. A rank correlation is clear if it is
    at least 0.3 in size, and significant at 1% after allowing for the number of comparisons and for serial correlation.
    """
    if found.capacity.dates is None or found.demand.dates is None:
        return []
    try:
        found, _ = paired_histories(found, period)
    except InputError:
        return []
    demand = found.demand.values
    capacity = finite_capacity(found.capacity.values, demand)
    series = {
        f"The capacity and demand of {name}": (capacity[:, index], demand[:, index])
        for index, name in enumerate(found.problem.names)
    }
    if len(series) > 1:
        series["Total capacity and total demand"] = capacity.sum(axis=1), demand.sum(axis=1)
    errors = NormalDist().inv_cdf(1 - _FALSE_ALARMS / (2 * len(series)))
    correlations = {subject: _clear_correlation(*pair, errors) for subject, pair in series.items()}
    subject = max(correlations, key=lambda each: abs(correlations[each]))
    if not correlations[subject]:
        return []
    return [
        f"{subject} have a rank correlation of {correlations[subject]:.2f} over {len(demand):,} shared dates, but this "
        "plan takes them to be independent. --paired keeps each date's capacity and demand together."
    ]


def _clear_correlation(first: Floats, second: Floats, errors: float) -> float:
    """The rank correlation of two series in time order, or 0 if it is small or within `errors` standard errors."""
    if any(len(each) - np.unique(each, return_counts=True)[1].max() < _VARYING_ROWS for each in (first, second)):
        return 0.0
    ranks = pd.DataFrame([first, second]).T.rank().to_numpy() - (len(first) + 1) / 2
    ranks = ranks / np.linalg.norm(ranks, axis=0)
    correlation = float(ranks[:, 0] @ ranks[:, 1])
    # Series that drift hold fewer independent rows: Bartlett's variance, for autoregressions of order 1.
    persistence = max((ranks[1:] * ranks[:-1]).sum(axis=0).prod(), 0)
    error = math.sqrt((1 + persistence) / (1 - persistence) / (len(first) - 1))
    return correlation if abs(correlation) >= max(_CLEAR_CORRELATION, errors * error) else 0.0
