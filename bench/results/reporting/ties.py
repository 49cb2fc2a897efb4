"""Which competitors' mean times cannot be told apart, and letters that show it."""

import itertools
import math
import string
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bench.results.reporting.intervals import CONFIDENCE, Mean

Ties = set[frozenset[str]]


def tied_pairs(logarithms: pd.DataFrame, mean_of: Callable[[pd.Series], Mean]) -> Ties | None:
    """Find the pairs of columns whose differences, trial by trial, do not show that their means differ.

    `mean_of` says which scatter counts as noise, and the result is None if there is none to measure. Benjamini and
    Hochberg's rule expects at most 5% of the pairs that it tells apart to be equal. Unlike Bonferroni's, it keeps its
    power with many competitors (Williams, Jones and Tukey, 1999).
    """
    pairs = list(itertools.combinations(logarithms.columns, 2))
    chances = np.array([mean_of(logarithms[a] - logarithms[b]).p_value for a, b in pairs])
    if not pairs or np.isnan(chances).any():
        return None
    in_order = np.sort(chances)
    is_small = in_order <= (1 - CONFIDENCE) * np.arange(1, len(pairs) + 1) / len(pairs)
    cutoff = in_order[is_small].max(initial=-math.inf)
    return {frozenset(pair) for pair, chance in zip(pairs, chances, strict=True) if chance > cutoff}


def tie_letters(names: Sequence[str], ties: Ties) -> dict[str, str]:
    """Give each name some letters, so that two share one exactly if they are tied. The first name gets "a"."""
    tied_groups: list[list[str]] = []
    for position, name in enumerate(names):
        partners = [other for other in names[position + 1 :] if {name, other} in ties]
        for members in [[name, other] for other in partners] or [[name]]:
            if not any(set(members) <= set(group) for group in tied_groups):
                for candidate in names:
                    if all({candidate, member} in ties for member in members):
                        members.append(candidate)
                tied_groups.append(members)
    return {name: "".join(_letter(index) for index, group in enumerate(tied_groups) if name in group) for name in names}


def _letter(index: int) -> str:
    """Count a to z, A to Z, and then a2, b2 and so on."""
    lap, place = divmod(index, len(string.ascii_letters))
    return string.ascii_letters[place] + (str(lap + 1) if lap else "")
