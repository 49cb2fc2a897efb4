"""How sure a mean over a fixed set of LPs is, given the scatter between each LP's repeats."""

import itertools
import math
from typing import NamedTuple

import pandas as pd
from scipy.special import stdtrit

CONFIDENCE = 0.95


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


def mean_over_lps(values: pd.Series) -> Mean:
    """Average each LP's repeats, and then the LPs. `values` are indexed by "lp".

    The degrees of freedom are Welch and Satterthwaite's, since LPs scatter by different amounts.
    """
    lps = values.groupby(level="lp").agg(["mean", "var", "count"])
    variances = lps["var"] / lps["count"] / len(lps) ** 2
    variance = variances.sum(skipna=False)
    freedom = variance**2 / (variances**2 / (lps["count"] - 1)).sum() if variance > 0 else math.nan
    return Mean(float(lps["mean"].mean()), math.sqrt(variance), float(freedom))


def inseparable_pairs(logarithms: pd.DataFrame) -> list[tuple[str, str]]:
    """List the pairs of columns whose means cannot be told apart, by their differences in the same trials.

    The confidence is shared between all pairs (Bonferroni), so it is unlikely that any two equals are told apart.
    """
    pairs = list(itertools.combinations(logarithms.columns, 2))
    confidence = 1 - (1 - CONFIDENCE) / max(len(pairs), 1)
    return [(a, b) for a, b in pairs if not _differs_from_zero(logarithms[a] - logarithms[b], confidence)]


def _differs_from_zero(differences: pd.Series, confidence: float) -> bool:
    mean = mean_over_lps(differences)
    if math.isnan(mean.standard_error):
        # Without repeats, the scatter between LPs stands in for the noise. It is larger, so this errs towards a tie.
        by_lp = differences.groupby(level="lp").mean()
        mean = Mean(mean.value, float(by_lp.sem()), len(by_lp) - 1)
    return abs(mean.value) > mean.margin(confidence)
