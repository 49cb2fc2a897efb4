"""Each method's distance from the best order known, which comes from MCLP on the largest sample."""

from collections.abc import Callable
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.figures import STYLE, Chart, line_colour, plain_numbers
from bench.results.reporting.labels import groups
from bench.results.reporting.render import Table, fixed, number
from bench.results.verdicts import solved
from instances.substitution.study import STUDY_DESIGN

_SAMPLINGS = {None: "random", "lhs": "Latin hypercube", "sobol": "Sobol"}


def with_distances(study: pd.DataFrame) -> pd.DataFrame:
    """The solved rows of a study that has each method once for each instance, with these columns added.

    method       a name that tells the samplings of MCLP apart
    is_best      whether this is the row with the most samples
    distance     its simulated cost over that row's, on the same scenarios
    error        its simulated cost over that row's objective, which is (5.20) with next to no noise
    noise        its objective over that row's

    The last three are the excess in percent.
    """
    rows = study[solved(study)]
    named = groups(rows, ["formulation", "sampling", "capacity_samples", "demand_samples"])
    rows = pd.concat(runs.assign(method=_method_name(key, runs)) for key, runs in named)
    rows["is_best"] = rows["capacity_samples"] == rows["capacity_samples"].max()
    best = rows[rows["is_best"]].set_index("instance")

    def excess(own: str, its: str) -> pd.Series:
        return 100 * (rows[own] / rows["instance"].map(best[its]) - 1)

    return rows.assign(
        distance=excess("cost", "cost"), error=excess("cost", "objective"), noise=excess("objective", "objective")
    )


def distance_tables(rows: pd.DataFrame) -> list[Table]:
    """The tables of the published study, from the rows that `with_distances` gives."""
    others = rows[~rows["is_best"]]
    sampled, rule = others[others["capacity_samples"].notna()], others[others["formulation"] == "pldr"]
    return [
        _by_size(
            "Extra cost over the best order known, in percent: mean (largest)",
            others,
            "distance",
            lambda values: f"{number(values.mean(), 2)} ({number(values.max(), 2)})",
        ),
        _by_size("Mean CPU seconds", rows, "solve_cpu_s", lambda values: number(values.mean(), 2)),
        _by_size("Noise of the objective: standard deviation in percent", sampled, "noise", lambda v: fixed(v.std())),
        _by_size(
            "(5.20) with the noise removed, in percent: mean / standard deviation / maximum",
            rule,
            "error",
            lambda values: " / ".join(map(fixed, values.agg(["mean", "std", "max"]))),
        ),
        _by_factor(others[others["formulation"] == "newsvendor"]),
    ]


@matplotlib.rc_context(STYLE)
def cost_against_time(rows: pd.DataFrame) -> Chart:
    """Plot each method's mean distance against its mean time, with a point for each N."""
    means = rows[~rows["is_best"]].groupby(["method", "N"])[["solve_cpu_s", "distance"]].mean()
    figure = Figure((7.5, 3.3))
    axes = figure.add_subplot(xscale="log", yscale="log")
    for index, method in enumerate(_worst_first(rows[~rows["is_best"]])):
        points = means.loc[method]
        axes.plot(points["solve_cpu_s"], points["distance"], "-", color=line_colour(index), linewidth=1)
        axes.scatter(points["solve_cpu_s"], points["distance"], s=6 + 2 * points.index, color=line_colour(index))
        end = (points["solve_cpu_s"].max(), points["distance"].iloc[-1])
        axes.annotate(method, end, xytext=(8, 0), textcoords="offset points", color=line_colour(index), va="center")
    axes.set_xlim(means["solve_cpu_s"].min() / 1.3, means["solve_cpu_s"].max() * 3.3)
    sizes = ", ".join(f"{size:g}" for size in sorted(rows["N"].unique()))
    axes.set(xlabel=f"mean CPU seconds per solve; the dots grow with N = {sizes}", ylabel="extra cost, %")
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    return Chart("cost-against-time", "Mean extra cost over the best order known, against time.", figure)


def _method_name(key: dict[str, Any], runs: pd.DataFrame) -> str:
    label = formulation_of(runs).label
    if key["capacity_samples"] is None:
        return label
    return f"{label}, {_SAMPLINGS[key['sampling']]} {key['capacity_samples']} × {key['demand_samples']}"


def _worst_first(rows: pd.DataFrame) -> pd.Index:
    return rows.groupby("method")["distance"].mean().sort_values(ascending=False).index


def _by_size(title: str, rows: pd.DataFrame, column: str, summary: Callable[[pd.Series], str]) -> Table:
    cells = rows.groupby(["method", "N"])[column].agg(summary).unstack().loc[_worst_first(rows)]
    cells = cells.rename(columns="N={:g}".format).rename_axis("Method").reset_index()
    return Table(title, cells, cells)


def _by_factor(rows: pd.DataFrame) -> Table:
    lines = [
        {"Factor": factor, "Level": f"{level:g}"}
        | {f"N={size:g}": fixed(each.mean()) for size, each in runs.groupby("N")["distance"]}
        for factor in STUDY_DESIGN.factors
        for level, runs in rows.groupby(factor)
    ]
    cells = pd.DataFrame(lines)
    return Table("The newsvendor's mean extra cost at each level of each factor, in percent", cells, cells)
