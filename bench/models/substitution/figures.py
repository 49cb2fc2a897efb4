"""The study's figure of each method's error at each level of each factor."""

import json
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.models.substitution import published
from bench.models.substitution.tables import PAIR_COLUMNS, paired_with_baseline
from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.figures import STYLE, Chart, line_colour, line_marker
from bench.results.reporting.labels import DEFAULTS, groups, settings_label
from bench.results.reporting.render import one_line
from instances.substitution.study import STUDY_DESIGN

_FACTORS = {"eta": "cost spread η", "h_ratio": "holding h/c", "p_ratio": "shortage p/c"}
_FACTORS |= {"cv_d": "demand CV", "cv_k": "capacity CV"}
_FEWEST_INSTANCES = 15  # of the thesis's design, below which one factor's effect is lost in the others'
_MOST_LEVELS = 8  # that are labelled on an axis


def errors_by_factor(study: pd.DataFrame) -> Iterator[Chart]:
    """Plot the paired error of each method, from its largest set of paired runs, if that can show a factor."""
    pairs = paired_with_baseline(study).dropna(subset="paired_error")
    for rule, runs in pairs.groupby("formulation"):
        candidates = list(groups(runs, PAIR_COLUMNS))
        key, rows = candidates[np.argmax([len(rows) for _, rows in candidates])]
        formulation, levels, count = formulation_of(rows), _levels(rows), rows.groupby("N").size()
        is_the_thesiss = published.is_in_design(rows)
        if levels.empty or (is_the_thesiss and count.max() < _FEWEST_INSTANCES):
            continue
        how = f"{key['route']} route, {key['solver']}"
        if (settings := settings_label(key, formulation)) != DEFAULTS:
            how += f", {settings}"
        caption = (
            f"Mean paired error of {formulation.label} against MCLP at each level of each design factor "
            f"({len(rows):,} instances; {how})."
        )
        if count.min() < (len(STUDY_DESIGN.points()) if is_the_thesiss else levels.nunique().prod()):
            caption += " This is part of the design, so one factor's curve may carry the effects of others."
        # The rule whose errors the thesis reports has the plain name.
        name = "error-by-factor" if rule in published.ERRORS else f"error-by-factor-{rule}"
        yield Chart(name, caption, _factor_panels(rows, levels))


def _levels(rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's level of each factor that varies, under the factor's label. N gets a line in each panel instead."""
    if rows["factors"].isna().all():
        levels = rows[list(_FACTORS)].rename(columns=_FACTORS)
    else:
        levels = pd.DataFrame(map(json.loads, rows["factors"]), rows.index).drop(columns="N", errors="ignore")
    return levels if published.is_in_design(rows) else levels.loc[:, levels.nunique() > 1]


@matplotlib.rc_context(STYLE)
def _factor_panels(pairs: pd.DataFrame, levels: pd.DataFrame) -> Figure:
    figure = Figure((min(2.2 + 1.8 * levels.shape[1], 7.5), 2.9))
    widths = [max(min(count, _MOST_LEVELS), 3.5) for count in levels.nunique()]
    panels: list[Axes] = list(figure.subplots(1, len(widths), sharey=True, squeeze=False, width_ratios=widths)[0])
    for axes, (label, level) in zip(panels, levels.items(), strict=True):
        is_number = level.dtype.kind in "iuf" and np.isfinite(level).all()
        names = sorted(level.unique()) if is_number else list(level.unique())
        places = level if is_number else level.map(names.index)
        for index, (size, rows) in enumerate(pairs.groupby("N")):
            style: Any = {"color": line_colour(index), "marker": line_marker(index), "markersize": 4}
            means = rows["paired_error"].groupby(places).mean()
            axes.plot(means, label=f"N = {size:g}", linewidth=1.2 if is_number else 0, **style)
        if not is_number:
            axes.set_xticks(range(len(names)), [one_line(str(name)) for name in names], rotation=30, ha="right")
        elif len(names) <= _MOST_LEVELS:
            axes.set_xticks(names, [f"{name:g}" for name in names])
        axes.set_xlabel(one_line(str(label)))
        axes.margins(x=0.12)
    panels[0].set_ylabel("paired error, %")
    panels[0].set_ylim(bottom=min(panels[0].get_ylim()[0], 0))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=8)
    return figure
