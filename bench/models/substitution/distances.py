"""Each method's distance from the optimum, which `convolution` finds, for the published study."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.labels import groups
from bench.results.reporting.render import Table, fixed, number
from bench.results.verdicts import solved
from instances.substitution.study import STUDY_DESIGN

_SAMPLINGS = {None: "random", "lhs": "Latin hypercube", "sobol": "Sobol"}


def with_distances(study: pd.DataFrame) -> pd.DataFrame:
    """The solved rows of a study that has each method once for each instance, with these columns added.

    method       a name that tells the samplings of MCLP and the depths of the chain apart
    is_best      whether this is the row of `convolution`
    distance     its simulated cost over that row's, on the same scenarios
    error        its simulated cost over that row's objective, which is (5.20) without the noise of MCLP's sample
    noise        its objective over that row's

    The last three are the excess in percent.
    """
    rows = study[solved(study)]
    named = groups(rows, ["formulation", "sampling", "capacity_samples", "demand_samples", "samples", "depth"])
    rows = pd.concat(runs.assign(method=_method_name(key, runs)) for key, runs in named)
    rows["is_best"] = rows["formulation"] == "convolution"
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
            "Extra cost over the optimal order, in percent: mean (largest)",
            others,
            "distance",
            lambda values: f"{_percent(values.mean())} ({_percent(values.max())})",
        ),
        _by_size("Mean CPU seconds", rows, "solve_cpu_s", lambda values: number(values.mean(), 2)),
        _by_size("Noise of the objective: standard deviation in percent", sampled, "noise", lambda v: fixed(v.std())),
        _by_size(
            "(5.20) with the noise removed, in percent: mean / standard deviation / maximum",
            rule,
            "error",
            lambda values: " / ".join(map(fixed, values.agg(["mean", "std", "max"]))),
        ),
        _by_size("The objective over the optimum: mean, in percent", others, "noise", lambda v: fixed(v.mean())),
        _by_factor(others[others["formulation"] == "newsvendor"]),
    ]


def _percent(value: float) -> str:
    return fixed(value, 4) if abs(value) < 0.001 else number(value, 2)


def _method_name(key: dict[str, Any], runs: pd.DataFrame) -> str:
    label = formulation_of(runs).label
    if key["samples"]:
        return f"{label}, {_SAMPLINGS[key['sampling']]} {key['samples']}"
    if key["capacity_samples"] is None:
        return label + (f", depth {key['depth']}" if key["depth"] else "")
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
