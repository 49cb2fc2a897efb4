"""The figures of Gao (2017), by formulation and N, and the options with which we quote a solver's speed."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from instances.substitution.study import STUDY_DESIGN


class PublishedTime(NamedTuple):
    """A cell of Table 5.1."""

    seconds: float
    instances: int


class PublishedError(NamedTuple):
    """A row of Table 5.2, in percent."""

    mean: float
    std: float
    max: float


TIMES = {
    "mclp": {3: PublishedTime(848.42, 405), 5: PublishedTime(2107.36, 405), 10: PublishedTime(11855.48, 15)},
    "pldr": {
        3: PublishedTime(3.34, 405),
        5: PublishedTime(7.42, 405),
        10: PublishedTime(20.63, 405),
        20: PublishedTime(218.05, 405),
    },
}
ERRORS = {"pldr": {3: PublishedError(2.19, 2.24, 10.71), 5: PublishedError(2.48, 2.29, 11.83)}}

# The fastest direct solves known: an algorithm of HiGHS, and its options. docs/study.md says how they were chosen.
BEST_HIGHS: dict[str, tuple[str, Mapping[str, str]]] = {
    "mclp": ("highs", {"presolve": "off", "simplex_dual_edge_weight_strategy": "1"}),
    "pldr": ("highs:ipx", {}),
}


def is_in_design(rows: pd.DataFrame) -> bool:
    """Whether all these rows are for instances of the thesis's design, so that its figures can stand beside them."""
    on_its_levels = (rows[factor].dropna().isin(levels).all() for factor, levels in STUDY_DESIGN.factors.items())
    return bool(rows["factors"].isna().all()) and all(on_its_levels)
