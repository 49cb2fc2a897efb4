"""Finding the rows of a history that are sums of other rows, from the numbers alone."""

import bisect
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from instances.arrays import Floats

Mask = NDArray[np.bool_]

_ROUNDING = 0.01  # by which a subtotal may differ from its rows, when those are rounded for show
_EXACT = 1e-9
_PROOF = 4.0  # a coincidence is ruled out at odds of 10⁴ to 1
_HINT = 2.0
_LARGER = 1.2


def block_lengths(values: Floats, is_suspect: Mask) -> dict[int, int]:
    """For each suspect row that sums up whole blocks of ordinary rows next to it, how many rows that is.

    Suspects part the blocks. A subtotal covers the block above it, a pivot table's group the one below, and a grand
    total several.
    """
    ordinary, suspects = values[~is_suspect], np.flatnonzero(is_suspect)
    positions = suspects - np.arange(len(suspects))  # the number of ordinary rows above each
    edges = np.unique([0, *positions, len(ordinary)])
    running = np.vstack([np.zeros(values.shape[1]), ordinary.cumsum(axis=0)])
    totals = running[edges].sum(axis=1)
    lengths: dict[int, int] = {}
    for row, position in zip(suspects, positions, strict=True):
        for sign in (-1, 1):
            target = running[position].sum() + sign * values[row].sum()
            after = np.searchsorted(totals, target)
            for edge in edges[max(after - 1, 0) : after + 1]:
                block = sign * (running[edge] - running[position])
                if values[row].any() and np.allclose(values[row], block, rtol=_ROUNDING, atol=0):
                    lengths[int(row)] = max(abs(int(edge - position)), lengths.get(int(row), 0))
    return lengths


def unlabelled_sums(values: Floats) -> tuple[list[int], list[int]]:
    """The rows that are sums of their neighbours beyond coincidence, and those that only may be.

    Small counts add up by chance all the time. So a match is weighed by the odds against it.
    """
    steps = np.array([np.median(np.diff(levels)) if len(levels) > 1 else np.inf for levels in map(np.unique, values.T)])
    kept, sizes = np.flatnonzero(values.any(axis=1)), values.sum(axis=1)
    proven: list[int] = []
    possible: list[int] = []
    for direction in (1, -1, 1):  # sums below their rows, sums above them, and then a grand total under the latter
        rows = kept[::direction]
        found = rows[list(_running_sums(values[rows], steps))]
        evidence = _evidence(values[found], steps)
        # A week that is twice each of two short weeks before it is still no larger than the others.
        stand_out = len(found) and np.median(sizes[found]) > _LARGER * np.median(sizes[np.setdiff1d(kept, found)])
        if not stand_out:
            continue
        if evidence >= _PROOF:
            proven += found.tolist()
            kept = np.setdiff1d(kept, found)
        elif evidence >= _HINT:
            possible += found.tolist()
    if len(kept) > 2 and np.allclose(values[kept[-1]], values[kept[:-1]].sum(axis=0), rtol=_EXACT, atol=0):
        (proven if proven else possible).append(int(kept[-1]))  # beside subtotals, a grand total is no surprise
    return sorted(proven), sorted(set(possible).difference(proven))


def _running_sums(values: Floats, steps: Floats) -> Iterator[int]:
    """The rows that equal the sum of two or more rows just above them, not counting sums found before."""
    ordinary: list[int] = []
    running, edges = [0.0], {0, 1}  # the first row may be a grand total
    # A run that starts neither at the top nor after a sum had many more chances to match.
    many_chances = math.log10(10 * max(len(values), 1))
    for row, total in enumerate(values.sum(axis=1).tolist()):
        slack = _EXACT * total + 1e-14 * running[-1]
        start = bisect.bisect_left(running, running[-1] - total - slack)
        if (
            start <= len(ordinary) - 2
            and abs(running[-1] - running[start] - total) <= slack
            and np.allclose(values[row], values[ordinary[start:]].sum(axis=0), rtol=_EXACT, atol=0)
            and (start in edges or _evidence(values[[row]], steps) >= _PROOF + many_chances)
        ):
            edges.add(len(ordinary))
            yield row
        else:
            ordinary.append(row)
            running.append(running[-1] + total)


def _evidence(sums: Floats, steps: Floats) -> float:
    """The powers of ten in the odds against these rows being sums by chance.

    A value that is n times the usual step between its column's values had about one chance in n. Equal ratios count
    once, since they come from a pattern that repeats, or from products that move in proportion.
    """
    return float(np.unique(np.log10(np.maximum(sums / steps, 1)).round(9)).sum())
