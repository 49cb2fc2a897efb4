"""Full factorial designs, and subsets of them."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from instances.errors import InputError

Level = float | int | str
DesignPoint = dict[str, Level]
Filter = Mapping[str, Level | Sequence[Level]]


@dataclass(frozen=True)
class Design:
    """Every combination of the levels of some named factors."""

    factors: Mapping[str, tuple[Level, ...]]

    def points(self, where: Filter | None = None, limit: int | None = None) -> list[DesignPoint]:
        """The points that match `where`, or `limit` of them spread over all factors."""
        levels = dict(self.factors)
        for factor, wanted in (where or {}).items():
            levels[factor] = self._matching(factor, [wanted] if isinstance(wanted, Level) else wanted)
        if limit is not None and limit < 1:
            raise InputError(f"--limit must be at least 1, not {limit}")
        points = [dict(zip(levels, values, strict=True)) for values in itertools.product(*levels.values())]
        if limit is None or limit >= len(points):
            return points
        return [points[index] for index in sorted(_spread([len(each) for each in levels.values()], limit))]

    def _matching(self, factor: str, wanted: Sequence[Level]) -> tuple[Level, ...]:
        if factor not in self.factors:
            raise InputError(f"unknown factor {factor!r}; the factors are {', '.join(self.factors)}")
        levels = self.factors[factor]
        for value in wanted:
            if not any(_matches(level, value) for level in levels):
                known = ", ".join(map(str, levels))
                raise InputError(f"no instance has {factor}={value}; its levels are {known}")
        return tuple(level for level in levels if any(_matches(level, value) for value in wanted))


def _matches(level: Level, value: Level) -> bool:
    """Whether `value`, which is text if it comes from the command line, names `level`."""
    try:
        return str(level) == str(value) or level == float(value)
    except ValueError:
        return False


def _spread(level_counts: list[int], limit: int) -> list[int]:
    """Pick points one by one, each using the least used levels and, after that, pairs of levels."""
    grid = np.indices(level_counts).reshape(len(level_counts), -1).T
    level_use, pair_use = np.zeros(len(grid)), np.zeros(len(grid))
    picked: list[int] = []
    for _ in range(limit):
        picked.append(int(np.lexsort((pair_use, level_use))[0]))
        shared = (grid == grid[picked[-1]]).sum(axis=1)
        level_use += shared
        pair_use += shared**2
        level_use[picked[-1]] = np.inf
    return picked
