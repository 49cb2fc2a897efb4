"""What the paired times of two builds show: the ratio of their times, and time-outs that noise cannot explain."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtrc, stdtrit

from bench.results.reporting.intervals import Mean, mean_between_lps, mean_over_lps
from instances.arrays import Floats

# Equal builds may fail 5% of the time. These are two tests' shares; the rest is for outliers past LOST_FACTOR.
SLOWDOWN_RISK, TIME_OUT_RISK = 0.025, 0.01
LOST_FACTOR = 2  # an LP that newly times out is lost if it is more than this many times slower, even at the limit
DOUBTFUL_SHARE, DOUBTFUL_REPEATS = 1 / 3, 3  # of the LPs, or runs of one LP, that newly time out on balance
POWER = 0.8


class Timings(NamedTuple):
    """Pairs of runs of a baseline A and a build B, in which each run was solved or timed out."""

    lp: NDArray[np.int64]
    log_ratio: Floats  # of B's seconds to A's, with a time-out at the limit
    extra_time_outs: NDArray[np.int64]  # 1 where only B timed out, and -1 where only A did

    @classmethod
    def of(cls, lp: NDArray[np.int64], seconds: Floats, timed_out: NDArray[np.bool_]) -> "Timings":
        """Take arrays with a column for A and one for B. LPs on which every run timed out say nothing, and go."""
        kept = np.isin(lp, lp[~timed_out.all(axis=1)])
        logs, counts = np.log(seconds[kept]), timed_out[kept].astype(np.int64)
        return cls(lp[kept], logs[:, 1] - logs[:, 0], counts[:, 1] - counts[:, 0])

    @property
    def by_lp(self) -> pd.Series:
        """The logarithms of the ratios, indexed by "lp"."""
        return pd.Series(self.log_ratio, index=pd.Index(self.lp, name="lp"))


class Slowdown(NamedTuple):
    """The outcome of the tests on times. Ratios are of B's time to A's, and are NaN with too few runs."""

    ratio: float
    least_ratio: float  # the lower confidence bound
    detectable_ratio: float  # which would be caught with the chance POWER
    is_slower: bool
    lost_lps: list[int]  # which time out more often in B, beyond what noise explains
    borderline_lps: list[int]  # which do so too, but perhaps by noise
    is_in_doubt: bool  # whether those are too telling for a pass


def slowdown(timings: Timings, threshold: float, comparisons: int = 1) -> Slowdown:
    """Test whether B is more than `threshold` slower than A, or loses LPs to the limit. `comparisons` share risks."""
    mean = _mean(timings.by_lp)
    margin = mean.margin(1 - 2 * SLOWDOWN_RISK / comparisons)
    allowed = math.log1p(threshold)
    spread = stdtrit(mean.degrees_of_freedom, POWER) * mean.standard_error if margin else 0.0
    with np.errstate(over="ignore"):
        ratio, least, detectable = np.exp([mean.value, mean.value - margin, allowed + margin + spread])
    is_slower = mean.value - margin > allowed + 1e-12  # so that rounding cannot fail a build at the threshold
    return Slowdown(ratio, least, detectable, is_slower, *_new_time_outs(timings, TIME_OUT_RISK / comparisons))


def _mean(log_ratios: pd.Series) -> Mean:
    """Take the noise from the repeats if every LP has some, and else from the scatter between LPs."""
    mean = mean_over_lps(log_ratios)
    return mean_between_lps(log_ratios) if math.isnan(mean.standard_error) else mean


def _new_time_outs(timings: Timings, risk: float) -> tuple[list[int], list[int], bool]:
    """Split the LPs that time out more often in B into the lost and the borderline, and say if those leave a doubt.

    Near the limit, noise tips an LP either way alike. So all are lost if too many tip against B (a sign test).
    At a risk of 1%, that takes at least seven.
    """
    lps, index, counts = np.unique(timings.lp, return_inverse=True, return_counts=True)
    extra = np.bincount(index, timings.extra_time_outs)
    is_worse = extra > 0
    is_one_sided = is_worse.any() and bdtrc(is_worse.sum() - 1, np.count_nonzero(extra), 0.5) <= risk
    is_lost = (np.bincount(index, timings.log_ratio) / counts > math.log(LOST_FACTOR)) | is_one_sided
    is_borderline, on_balance = is_worse & ~is_lost, np.sign(extra).sum()
    is_consistent = is_borderline & (extra == counts) & (counts >= DOUBTFUL_REPEATS)
    is_in_doubt = is_borderline.any() and (on_balance >= DOUBTFUL_SHARE * len(lps) or is_consistent.any())
    return lps[is_worse & is_lost].tolist(), lps[is_borderline].tolist(), bool(is_in_doubt)
