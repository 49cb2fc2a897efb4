"""How sure a mean is, by the scatter between repeats or between LPs, and which means cannot be told apart."""

import itertools
import math
import string
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

CONFIDENCE = 0.95
Ties = set[frozenset[str]]


class Mean(NamedTuple):
    """A mean, its standard error, and the degrees of freedom of that. Without repeats, the last two are NaN."""

    value: float
    standard_error: float
    degrees_of_freedom: float

    def margin(self, confidence: float = CONFIDENCE) -> float:
        """Half the width of Student's two-sided interval."""
        if self.standard_error == 0:
            return 0.0
        return float(stdtrit(self.degrees_of_freedom, (1 + confidence) / 2) * self.standard_error)

    @property
    def p_value(self) -> float:
        """The chance of a mean at least this far from 0, if the true one is 0."""
        if self.standard_error == 0:
            return float(self.value == 0)
        return float(2 * stdtr(self.degrees_of_freedom, -abs(self.value) / self.standard_error))


def mean_over_lps(values: pd.Series) -> Mean:
    """Average each LP's repeats, and then the LPs. `values` are indexed by "lp".

    The degrees of freedom are Welch and Satterthwaite's, since LPs scatter by different amounts.
    """
    index, counts, means = _by_lp(values)
    if not len(counts) or counts.min() < 2:
        return Mean(float(means.mean()) if len(counts) else math.nan, math.nan, math.nan)
    squares = np.bincount(index, (values.to_numpy() - means[index]) ** 2)
    variances = squares / (counts - 1) / counts / len(counts) ** 2
    variance = variances.sum()
    freedom = variance**2 / (variances**2 / (counts - 1)).sum() if variance > 0 else math.nan
    return Mean(float(means.mean()), math.sqrt(variance), float(freedom))


def mean_between_lps(values: pd.Series) -> Mean:
    """The same mean, with its error from the scatter between LPs. An LP's repeats are no further LPs."""
    *_, means = _by_lp(values)
    if len(means) < 2:
        return Mean(float(means[0]) if len(means) else math.nan, math.nan, math.nan)
    return Mean(float(means.mean()), float(means.std(ddof=1)) / math.sqrt(len(means)), len(means) - 1)


def _by_lp(values: pd.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Number each value's LP from 0, and give each LP's count and mean."""
    _, index, counts = np.unique(values.index.get_level_values("lp"), return_inverse=True, return_counts=True)
    return index, counts, np.bincount(index, values.to_numpy()) / counts


def tied_pairs(logarithms: pd.DataFrame, mean_of: Callable[[pd.Series], Mean]) -> Ties | None:
    """Find the pairs of columns whose differences, trial by trial, do not show that their means differ.

    `mean_of` says which scatter counts as noise, and the result is None if there is none to measure. Benjamini and
    Hochberg's rule expects at most 5% of the pairs that it tells apart to be equal. Unlike Bonferroni's, it keeps its
    power with many competitors (Williams, Jones and Tukey, 1999).
    """
    pairs = list(itertools.combinations(logarithms.columns, 2))
    lps, columns = logarithms.index.get_level_values("lp"), itertools.combinations(logarithms.to_numpy().T, 2)
    chances = np.array([mean_of(pd.Series(a - b, lps, copy=False)).p_value for a, b in columns])
    if not pairs or np.isnan(chances).any():
        return None
    from scipy.stats import false_discovery_control  # late, since it takes a while to load

    chances = false_discovery_control(chances)
    return {frozenset(pair) for pair, chance in zip(pairs, chances, strict=True) if chance > 1 - CONFIDENCE}


def tie_letters(names: Sequence[str], ties: Ties) -> dict[str, str]:
    """Give each name some letters, so that two share one exactly if they are tied. The first name gets "a"."""
    partners = {name: {other for other in names if {name, other} in ties} for name in names}
    grouped_with: dict[str, set[str]] = {name: set() for name in names}
    tied_groups: list[set[str]] = []
    for position, name in enumerate(names):
        for other in [other for other in names[position + 1 :] if other in partners[name]] or [name]:
            if other in grouped_with[name]:
                continue
            members, candidates = {name, other}, partners[name] & partners[other]
            for candidate in names:
                if candidate in candidates:
                    members.add(candidate)
                    candidates &= partners[candidate]
            for member in members:
                grouped_with[member] |= members
            tied_groups.append(members)
    return {name: "".join(_letter(index) for index, group in enumerate(tied_groups) if name in group) for name in names}


def _letter(index: int) -> str:
    """Count a to z, A to Z, and then a2, b2 and so on."""
    lap, place = divmod(index, len(string.ascii_letters))
    return string.ascii_letters[place] + (str(lap + 1) if lap else "")
