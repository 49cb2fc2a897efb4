"""The report's figures. They are made without pyplot, so they need no display and touch no global state."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from bench.results.reporting.catalogue import formulation_of, sizes_form_a_curve
from bench.results.reporting.competitors import labels_of, shared_notes, with_competitors
from bench.results.reporting.contests import Contest
from bench.results.reporting.labels import groups
from bench.results.reporting.render import one_line
from bench.results.verdicts import solved

# Okabe and Ito's colours, which stay apart for colour-blind readers; markers and dashes serve in grey.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_MARKERS = "os^Dv<>PX"
_DASHES = ["-", "--", "-.", ":"]
STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "text.parse_math": False,  # a solver's name is text, whatever signs it holds
    "svg.hashsalt": "truncbench",
    "pdf.fonttype": 42,
    "figure.constrained_layout.use": True,
}
_MOST_IN_A_PANEL = 5  # more competitors get a panel each
_PANELS_ACROSS, _MOST_PANELS = 3, 30  # past the most, competitors are drawn only in grey
_LEGEND_WIDTH = 105  # characters
_RIVALS = "#cfcfcf"  # the colour of the others, in a competitor's own panel
_MOST_DRAWN_MARKS, _MOST_DRAWN_STEPS = 2000, 50_000  # more are stored as an image, to keep the file small


class Chart(NamedTuple):
    """A figure, with its caption and the name of its files."""

    name: str
    caption: str
    figure: Figure

    def saved(self, form: str) -> bytes:
        """Render as "svg", "pdf" or "png". There is no date in it, so the same rows give the same bytes."""
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}[form]
        buffer = io.BytesIO()
        with matplotlib.rc_context(STYLE):
            self.figure.savefig(buffer, format=form, dpi=200, metadata=undated)
        return buffer.getvalue()


def profile_steps(seconds: pd.DataFrame) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each competitor, its sorted ratios to the fastest, and the share of all LPs solved within each."""
    ratios = seconds.div(seconds.min(axis=1), axis=0)
    finite = {competitor: np.sort(column[np.isfinite(column)]) for competitor, column in ratios.items()}
    return {competitor: (values, np.arange(1, len(values) + 1) / len(seconds)) for competitor, values in finite.items()}


@matplotlib.rc_context(STYLE)
def performance_profile(contest: Contest) -> Chart | None:
    """Plot the share of LPs that each competitor solved within a multiple of the fastest time."""
    if contest.runs["competitor"].nunique() < 2 or not contest.runs["solved"].any():
        return None
    steps = profile_steps(contest.seconds)
    reach = 1.5 * max(ratios.max(initial=1.5) for ratios, _ in steps.values())
    labels = labels_of(contest.runs)
    curves = {
        labels[competitor]: (np.r_[1, ratios, reach], np.r_[0, shares, shares.max(initial=0)])
        for competitor, (ratios, shares) in steps.items()
    }
    axis_labels = "time, as a multiple of the fastest", "share of LPs solved"
    caption = (
        f"Performance profile on {contest.name}: the share of LPs that each competitor "
        "solved within a multiple of the fastest time. Higher is better."
    )
    if len(curves) > _MOST_IN_A_PANEL:
        areas = {label: np.diff(np.log(ratios)) @ shares[:-1] for label, (ratios, shares) in curves.items()}
        best_first = sorted(areas, key=lambda label: -areas[label])[:_MOST_PANELS]
        everyone = np.hstack([np.c_[np.array(curve), [np.nan, np.nan]] for curve in curves.values()])  # NaN parts them
        is_dense = everyone.shape[1] * len(best_first) > _MOST_DRAWN_STEPS
        figure, panels = _panel_each(best_first, *axis_labels)
        for label, axes in zip(best_first, panels, strict=True):
            axes.step(*everyone, where="post", color=_RIVALS, linewidth=0.7, rasterized=is_dense)
            axes.step(*curves[label], where="post", color=line_colour(0), linewidth=1.8)
        caption += f" {_panels_note(len(curves), 'best')}"
    else:
        figure = Figure((7.5, 3.2 + 0.18 * len(curves)))
        panels = [figure.add_subplot(xlabel=axis_labels[0], ylabel=axis_labels[1])]
        for index, curve in enumerate(curves.values()):
            dashes = _DASHES[index % len(_DASHES)]
            panels[0].step(*curve, where="post", color=line_colour(index), linestyle=dashes)
        _add_legend(figure, dict(zip(curves, panels[0].lines, strict=True)))
    for axes in panels:
        axes.set(xscale="log", xlim=(1, reach), ylim=(0, 1.03))
        plain_numbers(axes.xaxis)
    return Chart(file_name("profile", contest), " ".join([caption, *shared_notes(contest.runs)]), figure)


@matplotlib.rc_context(STYLE)
def time_against_size(results: pd.DataFrame) -> Chart | None:
    """Plot solve time against nonzeros, with a panel for each formulation, or for each of many competitors."""
    runs = results[solved(results) & (results["nonzeros"] > 0) & (results["solve_s"] > 0)]
    if runs.empty:
        return None
    runs = pd.concat(
        rows.assign(family=formulation_of(rows).label, joined=sizes_form_a_curve(key["model"]))
        for key, rows in groups(with_competitors(runs), ["model", "formulation"])
    )
    is_crowded = runs["label"].nunique() > _MOST_IN_A_PANEL
    panel_column, line_column = ("label", "family") if is_crowded else ("family", "label")
    titles, lines = list(runs[panel_column].unique()), list(runs[line_column].unique())
    axis_labels = "nonzeros of the whole LP", "wall seconds"
    if is_crowded:
        if len(titles) > _MOST_PANELS:
            titles = _leaders(runs)
        figure, panels = _panel_each(titles, *axis_labels)
    else:
        across, down = min(len(titles), 2), math.ceil(len(titles) / 2)
        figure = Figure((7.5, 2.9 * down + 0.2 * math.ceil(len(lines) / 2)))
        panels = [
            figure.add_subplot(down, across, position, title=title, xlabel=axis_labels[0], ylabel=axis_labels[1])
            for position, title in enumerate(titles, 1)
        ]

    handles = {}
    everyone = runs.groupby(["label", "family", "nonzeros"])["solve_s"].median().droplevel(["label", "family"])
    for title, axes in zip(titles, panels, strict=True):
        own = runs[runs[panel_column] == title]
        if is_crowded:
            axes.plot(
                everyone, ".", color=_RIVALS, ms=3, zorder=1, rasterized=len(everyone) * len(titles) > _MOST_DRAWN_MARKS
            )
        for line, rows in own.groupby(line_column, sort=False):
            handles[line] = _plot_times(axes, rows, lines.index(line))
        # Left to itself, a logarithmic axis collapses around a single value.
        in_view = runs if is_crowded else own
        axes.set(xscale="log", xlim=(in_view["nonzeros"].min() / 1.6, in_view["nonzeros"].max() * 1.6))
        axes.set(yscale="log", ylim=(in_view["solve_s"].min() / 1.6, in_view["solve_s"].max() * 1.6))
        plain_numbers(axes.xaxis)
        plain_numbers(axes.yaxis)
    _add_legend(figure, handles, "outside upper center" if is_crowded else "outside lower center")
    caption = [
        "Solve time against LP size, for answers that count as solved. Marks are medians; bars run from least to most.",
        *(
            [_panels_note(runs["label"].nunique(), "with the most solves, then the least median time,")]
            if is_crowded
            else []
        ),
        *shared_notes(runs),
    ]
    return Chart("time-against-size", " ".join(caption), figure)


def _leaders(runs: pd.DataFrame) -> list[str]:
    """Pick the labels that get a panel: those with the most of these solved runs, and then the least median time."""
    standings = runs.groupby("label")["solve_s"].agg(["size", "median"])
    return list(standings.sort_values(["size", "median"], ascending=[False, True]).index[:_MOST_PANELS])


def _panels_note(competitors: int, which: str) -> str:
    note = "Each panel has the other competitors in grey."
    return (
        note if competitors <= _MOST_PANELS else f"Of {competitors:,}, the {_MOST_PANELS} {which} get a panel. {note}"
    )


def _plot_times(axes: Axes, runs: pd.DataFrame, index: int) -> Artist:
    """Draw the median and the range of the times at each size, in the style of a figure's `index`-th line."""
    seconds = runs.groupby("nonzeros")["solve_s"]
    median = seconds.median()
    style: Any = {"color": line_colour(index), "rasterized": len(median) > _MOST_DRAWN_MARKS}
    axes.vlines(median.index, seconds.min(), seconds.max(), linewidth=0.8, **style)
    shape = line_marker(index) + ("-" if runs["joined"].all() else "")
    return axes.plot(median, shape, markersize=4, linewidth=1, **style)[0]


def _panel_each(labels: Sequence[str], x_label: str, y_label: str) -> tuple[Figure, list[Axes]]:
    """Make a figure with a small panel for each competitor. Only the outer panels have numbers on their axes."""
    titles = [textwrap.fill(one_line(label), 38, break_on_hyphens=False) for label in labels]
    down, title_lines = math.ceil(len(titles) / _PANELS_ACROSS), max(title.count("\n") + 1 for title in titles)
    figure = Figure((7.5, 0.7 + down * (1.35 + 0.14 * title_lines)))
    panels = []
    for index, title in enumerate(titles):
        axes = figure.add_subplot(down, _PANELS_ACROSS, index + 1)
        axes.set_title(title, fontsize=8, loc="left")
        is_lowest, is_leftmost = index + _PANELS_ACROSS >= len(titles), index % _PANELS_ACROSS == 0
        axes.tick_params(which="both", labelsize=8, labelbottom=is_lowest, labelleft=is_leftmost)
        panels.append(axes)
    figure.supxlabel(x_label, fontsize=9)
    figure.supylabel(y_label, fontsize=9)
    return figure, panels


def _add_legend(figure: Figure, handles: dict[str, Artist], where: Any = "outside lower center") -> None:
    """Add a legend, in as many columns as its labels leave room for."""
    labels = [textwrap.fill(one_line(label), _LEGEND_WIDTH) for label in handles]
    across = max(_LEGEND_WIDTH // (max(map(len, labels)) + 8), 1)
    figure.legend(list(handles.values()), labels, loc=where, ncols=across)


def file_name(kind: str, contest: Contest) -> str:
    """Name the files of a contest's figure, as in "profile-mclp"."""
    return f"{kind}-" + re.sub(r"\W+", "-", contest.name.lower()).strip("-")


def line_colour(index: int) -> str:
    """The colour of a figure's `index`-th line."""
    return _COLOURS[index % len(_COLOURS)]


def line_marker(index: int) -> str:
    """The marker of a figure's `index`-th line."""
    return _MARKERS[index % len(_MARKERS)]


def plain_numbers(axis: Any) -> None:
    """Label a logarithmic axis in plain text, since mathtext is off. A short axis also labels 2 and 5."""

    def label(value: float, _: object = None) -> str:
        scale, suffix = (1e6, "M") if value >= 1e6 else (1e3, "k") if value >= 1e3 else (1, "")
        return f"{value / scale:g}{suffix}"

    low, high = axis.get_view_interval()
    axis.set_major_formatter(FuncFormatter(label))
    if high / low > 30:
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_minor_formatter(lambda value, _: label(value) if high / low < 3 or f"{value:e}"[0] in "25" else "")
