"""The study's figures."""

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
from instances.substitution.study import STUDY_DESIGN

_FACTORS = {"eta": "cost spread η", "h_ratio": "holding h/c", "p_ratio": "shortage p/c"}
_FACTORS |= {"cv_d": "demand CV", "cv_k": "capacity CV"}
_FEWEST_INSTANCES = 15


def errors_by_factor(study: pd.DataFrame) -> Iterator[Chart]:
    """Plot the paired error of each decision rule, from its largest set of paired runs, if that can show a factor."""
    pairs = paired_with_baseline(study).dropna(subset="paired_error")
    for rule, runs in pairs.groupby("formulation"):
        candidates = list(groups(runs, PAIR_COLUMNS))
        key, rows = candidates[np.argmax([len(rows) for _, rows in candidates])]
        formulation, counts = formulation_of(rows), rows.groupby("N").size()
        if counts.max() < _FEWEST_INSTANCES:
            continue
        how = f"{key['route']} route, {key['solver']}"
        if (settings := settings_label(key, formulation)) != DEFAULTS:
            how += f", {settings}"
        caption = (
            f"Mean paired error of {formulation.label} against MCLP at each level of each design factor "
            f"({len(rows):,} instances; {how})."
        )
        if counts.min() < len(STUDY_DESIGN.points()):
            caption += " This is part of the design, so one factor's curve may carry the effects of others."
        # The rule whose errors the thesis reports has the plain name.
        name = "error-by-factor" if rule in published.ERRORS else f"error-by-factor-{rule}"
        yield Chart(name, caption, _factor_panels(rows))


@matplotlib.rc_context(STYLE)
def _factor_panels(pairs: pd.DataFrame) -> Figure:
    figure = Figure((7.5, 2.9))
    panels: list[Axes] = list(figure.subplots(1, len(_FACTORS), sharey=True, width_ratios=[1.4, 1, 1, 1, 1]))
    for axes, (factor, label) in zip(panels, _FACTORS.items(), strict=True):
        for index, (size, rows) in enumerate(pairs.groupby("N")):
            style: Any = {"color": line_colour(index), "marker": line_marker(index), "markersize": 4}
            axes.plot(rows.groupby(factor)["paired_error"].mean(), label=f"N = {size:g}", linewidth=1.2, **style)
        levels = sorted(pairs[factor].unique())
        axes.set_xticks(levels, [f"{level:g}" for level in levels])
        axes.set_xlabel(label)
        axes.margins(x=0.12)
    panels[0].set_ylabel("paired error, %")
    panels[0].set_ylim(bottom=min(panels[0].get_ylim()[0], 0))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=8)
    return figure
