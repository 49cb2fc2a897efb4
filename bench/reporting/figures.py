"""The report's figures. They are made without pyplot, so they need no display and touch no global state."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from bench.checking.verdicts import solved
from bench.reporting.catalogue import formulation_of, presentation_of
from bench.reporting.contests import Contest
from bench.reporting.labels import DEFAULTS, competitor_label, groups, settings_label
from bench.reporting.thesis import PAIR_COLUMNS, paired_with_baseline
from bench.storage.schema import COMPETITOR_COLUMNS
from instances.substitution.study import STUDY_DESIGN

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
_FACTORS = {"eta": "cost spread η", "h_ratio": "holding h/c", "p_ratio": "shortage p/c"}
_FACTORS |= {"cv_d": "demand CV", "cv_k": "capacity CV"}
_FEWEST_INSTANCES = 15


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
    figure = Figure((7.5, 3.4))
    axes = figure.subplots()
    for index, (competitor, (ratios, shares)) in enumerate(steps.items()):
        x, y = np.r_[1, ratios, reach], np.r_[0, shares, shares.max(initial=0)]
        axes.step(
            x, y, where="post", label=competitor, color=line_colour(index), linestyle=_DASHES[index % len(_DASHES)]
        )
    axes.set(xscale="log", xlim=(1, reach), ylim=(0, 1.03))
    axes.set(xlabel="time, as a multiple of the fastest", ylabel="share of LPs solved")
    plain_numbers(axes.xaxis)
    figure.legend(loc="outside right upper")
    caption = (
        f"Performance profile on {contest.name}: the share that each solver "
        "solved within a multiple of the fastest time. Higher is better."
    )
    return Chart("profile-" + re.sub(r"\W+", "-", contest.name.lower()).strip("-"), caption, figure)


@matplotlib.rc_context(STYLE)
def time_against_size(results: pd.DataFrame, join_sizes: bool = False) -> Chart | None:
    """Plot solve time against nonzeros, with a panel for each formulation. `join_sizes` draws lines for any model."""
    runs = results[solved(results) & (results["nonzeros"] > 0) & (results["solve_s"] > 0)]
    if runs.empty:
        return None
    panels = list(groups(runs, ["model", "formulation"]))
    across = min(len(panels), 2)
    labels = [competitor_label(key, runs) for key, _ in groups(runs, COMPETITOR_COLUMNS)]
    figure = Figure((7.5, 2.9 * math.ceil(len(panels) / across) + 0.2 * math.ceil(len(labels) / 2)))
    handles = {}
    for position, (panel, panel_runs) in enumerate(panels, 1):
        axes = figure.add_subplot(math.ceil(len(panels) / across), across, position, xscale="log", yscale="log")
        for key, rows in groups(panel_runs, COMPETITOR_COLUMNS):
            label = competitor_label(key, runs)
            seconds = rows.groupby("nonzeros")["solve_s"]
            median, colour = seconds.median(), line_colour(labels.index(label))
            joined = "-" if join_sizes or presentation_of(panel["model"]).sizes_form_a_curve else ""
            axes.vlines(
                median.index, seconds.min(), seconds.max(), color=colour, linewidth=0.8, rasterized=len(median) > 2000
            )
            marker = _MARKERS[labels.index(label) % len(_MARKERS)]
            style: Any = {"color": colour, "markersize": 4, "linewidth": 1, "rasterized": len(median) > 2000}
            (handles[label],) = axes.plot(median, marker + joined, **style)
        # Left to itself, a logarithmic axis collapses around a single value.
        axes.set_xlim(panel_runs["nonzeros"].min() / 1.6, panel_runs["nonzeros"].max() * 1.6)
        axes.set_ylim(panel_runs["solve_s"].min() / 1.6, panel_runs["solve_s"].max() * 1.6)
        axes.set(title=formulation_of(panel_runs).label, xlabel="nonzeros of the whole LP", ylabel="wall seconds")
        plain_numbers(axes.xaxis)
        plain_numbers(axes.yaxis)
    figure.legend(list(handles.values()), list(handles), loc="outside lower center", ncols=2)
    caption = (
        "Solve time against LP size, for answers that count as solved. Marks are medians; bars run from least to most."
    )
    return Chart("time-against-size", caption, figure)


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
        name = "error-by-factor" if formulation.published_errors else f"error-by-factor-{rule}"
        yield Chart(name, caption, _factor_panels(rows))


@matplotlib.rc_context(STYLE)
def _factor_panels(pairs: pd.DataFrame) -> Figure:
    figure = Figure((7.5, 2.9))
    panels: list[Axes] = list(figure.subplots(1, len(_FACTORS), sharey=True, width_ratios=[1.4, 1, 1, 1, 1]))
    for axes, (factor, label) in zip(panels, _FACTORS.items(), strict=True):
        for index, (size, rows) in enumerate(pairs.groupby("N")):
            style: Any = {"color": line_colour(index), "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}
            axes.plot(rows.groupby(factor)["paired_error"].mean(), label=f"N = {size:g}", linewidth=1.2, **style)
        levels = sorted(pairs[factor].unique())
        axes.set_xticks(levels, [f"{level:g}" for level in levels])
        axes.set_xlabel(label)
        axes.margins(x=0.12)
    panels[0].set_ylabel("paired error, %")
    panels[0].set_ylim(bottom=min(panels[0].get_ylim()[0], 0))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=8)
    return figure


def line_colour(index: int) -> str:
    """The colour of a figure's `index`-th line."""
    return _COLOURS[index % len(_COLOURS)]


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
