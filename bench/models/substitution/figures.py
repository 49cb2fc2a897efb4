"""The study's figures: error against time, and error by factor."""

import json
import math
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from bench.models.substitution import published
from bench.models.substitution.frontier import frontier_points
from bench.models.substitution.tables import PAIR_COLUMNS, paired_with_baseline
from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.figures import STYLE, Chart, line_colour, line_marker, plain_numbers
from bench.results.reporting.labels import DEFAULTS, groups, settings_label
from bench.results.reporting.render import one_line
from instances.substitution.study import STUDY_DESIGN

_FACTORS = {"eta": "cost spread η", "h_ratio": "holding h/c", "p_ratio": "shortage p/c"}
_FACTORS |= {"cv_d": "demand CV", "cv_k": "capacity CV"}
_FEWEST_INSTANCES = 15  # of the thesis's design, below which one factor's effect is lost in the others'
_MOST_LEVELS = 8  # that are labelled on an axis
_MOST_LABELLED = 40  # points in a panel
_LABEL_PLACES = [((6, 0), "left", "center"), ((-6, 0), "right", "center"), ((0, 5), "left", "bottom")]
_LABEL_PLACES += [((0, -6), "left", "top"), ((0, 5), "right", "bottom"), ((0, -6), "right", "top")]


@matplotlib.rc_context(STYLE)
def error_against_time(rows: pd.DataFrame) -> Chart | None:
    """Plot each method's mean extra cost against its mean time, with a panel for each N."""
    points = frontier_points(rows, rows)
    if points.empty or not (errors := points["extra_mean_pct"].astype(float)).gt(0).any():
        return None
    seconds = points["mean_s"].astype(float).clip(lower=1e-6)
    least = math.floor(math.log10(errors[errors > 0].min()))
    floor = 10.0 ** (least - 1)  # a logarithmic axis has no 0, so this decade stands for it, below a break
    points = points.assign(x=seconds, y=errors.where(errors > 0, floor), is_best=errors <= 0)
    labels, sizes = sorted(points["label"].unique(), key=str.casefold), sorted(points["N"].unique())
    across, down = min(len(sizes), 2), math.ceil(len(sizes) / 2)
    figure, handles = Figure((7.5 if across > 1 else 5.5, 0.5 + 3 * down)), {}
    for position, size in enumerate(sizes, 1):
        axes = figure.add_subplot(down, across, position, title=f"N = {size}", xscale="log", yscale="log")
        axes.set(xlim=(seconds.min() / 1.6, seconds.max() * 4), ylim=(points["y"].min() / 1.8, errors.max() * 1.8))
        panel = points[points["N"] == size]
        for label, own in panel.groupby("label"):
            handles[label] = _plot_method(axes, own, labels.index(label))
        plain_numbers(axes.xaxis)
        plain_numbers(axes.yaxis)
        if points["is_best"].any():
            decades = 10.0 ** np.arange(least, math.ceil(math.log10(errors.max())) + 1)
            axes.set_yticks([floor, *decades], ["0", *(f"{each:g}" for each in decades)])
            axes.set_yticks([], minor=True)
            axes.axhline(3 * floor, color="#888888", linewidth=0.6, linestyle=":")
    figure.supxlabel("mean seconds to build and solve", fontsize=9)
    figure.supylabel("mean extra cost, %", fontsize=9)
    figure.legend([handles[each] for each in labels], labels, loc="outside upper center", ncols=min(len(labels), 5))
    figure.draw_without_rendering()  # which fixes where the marks are
    for axes, size in zip(figure.axes, sizes, strict=True):
        _label_points(axes, points[points["N"] == size].head(_MOST_LABELLED))
    caption = "Each method's mean extra cost over the best order known, against its mean time. Lower left is better."
    if points["is_best"].any():
        caption += " A hollow mark, at 0 below the dotted break, has the best order on every instance."
    return Chart("error-against-time", caption, figure)


def _plot_method(axes: Axes, points: pd.DataFrame, index: int) -> Any:
    """Draw one formulation's points, and a line through those that none of its others beats on both counts."""
    style: Any = {"color": line_colour(index), "marker": line_marker(index), "markersize": 5, "linestyle": ""}
    efficient = points[points["y"] <= points["y"].cummin()]
    axes.plot(efficient["x"], efficient["y"], color=line_colour(index), linewidth=0.8)
    axes.plot(points["x"][points["is_best"]], points["y"][points["is_best"]], markerfacecolor="white", **style)
    return axes.plot(points["x"][~points["is_best"]], points["y"][~points["is_best"]], **style)[0]


def _label_points(axes: Axes, points: pd.DataFrame) -> None:
    """Write the settings beside each point of a formulation that has several, wherever they cover nothing else."""
    reach = 3 * axes.figure.dpi / 72
    taken = [
        Bbox([each - reach, each + reach]) for each in axes.transData.transform(points[["x", "y"]].to_numpy(float))
    ]
    for point in points[points["label"].duplicated(keep=False)].itertuples():
        shared = set.intersection(*(set(each.split(", ")) for each in points["words"][points["label"] == point.label]))
        words = ", ".join(word for word in point.words.split(", ") if word not in shared)
        for offset, across, down in _LABEL_PLACES:
            place: Any = {"xytext": offset, "textcoords": "offset points", "ha": across, "va": down}
            text = axes.annotate(one_line(words), (point.x, point.y), fontsize=7, color="#444444", **place)
            text.set_in_layout(False)
            box = text.get_window_extent()
            if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                taken.append(box)
                break
            text.remove()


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
