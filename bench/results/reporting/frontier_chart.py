"""The frontier as a figure: error against time."""

import math
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from bench.results.reporting.figures import STYLE, Chart, line_colour, line_marker, plain_numbers
from bench.results.reporting.frontier import frontier_points
from bench.results.reporting.render import one_line

_MOST_PANELS = 12
_MOST_LABELLED = 40  # points in a panel
_LABEL_PLACES = [((6, 0), "left", "center"), ((-6, 0), "right", "center"), ((0, 5), "left", "bottom")]
_LABEL_PLACES += [((0, -6), "left", "top"), ((0, 5), "right", "bottom"), ((0, -6), "right", "top")]


@matplotlib.rc_context(STYLE)
def error_against_time(rows: pd.DataFrame, by: str = "N") -> Chart | None:
    """Plot each method's mean extra cost against its mean time, with a panel for each value of the column `by`."""
    points = frontier_points(rows, rows, by)
    if points.empty or not (errors := points["extra_mean_pct"].astype(float)).gt(0).any():
        return None
    seconds = points["mean_s"].astype(float).clip(lower=1e-6)
    least = math.floor(math.log10(errors[errors > 0].min()))
    floor = 10.0 ** (least - 1)  # a logarithmic axis has no 0, so this decade stands for it, below a break
    points = points.assign(x=seconds, y=errors.where(errors > 0, floor), is_best=errors <= 0)
    labels, sizes = sorted(points["label"].unique(), key=str.casefold), sorted(points[by].unique())[:_MOST_PANELS]
    across, down = min(len(sizes), 2), math.ceil(len(sizes) / 2)
    figure, handles = Figure((7.5 if across > 1 else 5.5, 0.5 + 3 * down)), {}
    for position, size in enumerate(sizes, 1):
        axes = figure.add_subplot(
            down, across, position, title=f"N = {size}" if by == "N" else one_line(size), xscale="log", yscale="log"
        )
        axes.set(xlim=(seconds.min() / 1.6, seconds.max() * 4), ylim=(points["y"].min() / 1.8, errors.max() * 1.8))
        panel = points[points[by] == size]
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
        _label_points(axes, points[points[by] == size].head(_MOST_LABELLED))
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
