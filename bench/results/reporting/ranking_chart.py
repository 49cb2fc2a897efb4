"""A ranking as a figure: a line for each competitor, with its time on every LP."""

import textwrap
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.results.reporting.competitors import shared_notes
from bench.results.reporting.contests import Contest
from bench.results.reporting.figures import STYLE, Chart, file_name, line_colour, plain_numbers
from bench.results.reporting.ranking import DEFAULT_SHIFT, LIKE_LPS, THESE_LPS, ranking
from bench.results.reporting.render import Table, one_line

_LABEL_WIDTH = 40  # characters
_MOST_LETTERS = 26  # more would leave no room for the plot
_SPREAD = 0.27  # of a line's height, to either side, so that equal times do not hide each other
_MOST_DRAWN_MARKS = 5000  # more are stored as an image, to keep the file small


@matplotlib.rc_context(STYLE)
def ranking_chart(contest: Contest, shift: float = DEFAULT_SHIFT, table: Table | None = None) -> Chart | None:
    """Plot each competitor's time on every LP, its failures and its mean, in the order of the ranking.

    `table` is that ranking, if it has been made already.
    """
    if not contest.runs["solved"].any():
        return None
    table = table or ranking(contest, shift)
    standings, penalty = table.data, table.data["penalty_s"].iloc[0]
    seconds = contest.seconds[standings["solver"]].to_numpy().T
    labels = [textwrap.fill(one_line(label), _LABEL_WIDTH, break_on_hyphens=False) for label in standings["label"]]
    line_height = max(0.3, 0.08 + 0.135 * max(label.count("\n") + 1 for label in labels))
    figure = Figure((7.5, 1.2 + line_height * len(labels)))
    axes = figure.subplots()

    lines = np.arange(len(labels))
    heights = lines[:, None] + np.linspace(-_SPREAD, _SPREAD, seconds.shape[1] + 2)[1:-1]
    failed = np.isinf(seconds)
    marks: Any = {"linestyle": "", "rasterized": seconds.size > _MOST_DRAWN_MARKS, "color": line_colour(0)}
    axes.plot(seconds[~failed], heights[~failed], "o", ms=3.5, mew=0, alpha=0.6, label="a solved LP", **marks)
    if failed.any():
        marks |= {"color": line_colour(1), "label": f"not solved, counted as {penalty:.4g} s"}
        axes.plot(np.full(failed.sum(), penalty), heights[failed], "x", ms=4, **marks)
    mean_label = f"geometric mean, shifted by {shift:g} s"
    axes.plot(standings["shifted_geometric_mean_s"], lines, "k|", ms=14, mew=2, label=mean_label)

    for line in lines[::2]:
        axes.axhspan(line - 0.5, line + 0.5, color="#f4f4f4", linewidth=0, zorder=0)
    axes.set(xscale="log", xlabel="wall seconds", ylim=(len(labels) - 0.5, -0.5))
    axes.set_yticks(lines, labels, fontsize=8)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)
    plain_numbers(axes.xaxis)
    ties = [heading for heading in (LIKE_LPS, THESE_LPS) if heading in table.cells][:1]
    ties = [heading for heading in ties if table.cells[heading].str.len().max() <= _MOST_LETTERS]
    _write_columns(axes, table.cells[["LPs solved", "Mean seconds", *ties]])
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)

    caption = [f"Each competitor's time on every LP of {contest.name}, in the order of the ranking."]
    caption += ["Means that share a letter cannot be told apart."] if ties else []
    return Chart(file_name("ranking", contest), " ".join(caption + shared_notes(contest.runs)), figure)


def _write_columns(axes: Axes, cells: pd.DataFrame) -> None:
    """Write a table to the right of the plot, with a row on each of its lines."""
    points = 8.0  # from the plot's edge
    for heading, column in cells.items():
        heading_lines = textwrap.wrap(str(heading), 9)
        style: Any = {"xytext": (points, 0), "textcoords": "offset points", "fontsize": 8}
        axes.annotate("\n".join(heading_lines), (1, 1.005), xycoords="axes fraction", va="bottom", **style)
        for line, text in enumerate(column):
            axes.annotate(text, (1, line), xycoords=("axes fraction", "data"), va="center", **style)
        points += 8 + 4.8 * max(map(len, [*heading_lines, *column]))
