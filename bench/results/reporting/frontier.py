"""The frontier: each method's extra cost over the best order known, beside its time."""

import pandas as pd

from bench.checking.answer import HEURISTIC
from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.labels import (
    SAME_RUN_COLUMNS,
    count_label,
    groups,
    setting_words,
    solver_label,
    without_plain_columns,
)
from bench.results.reporting.render import Table, fixed, number
from bench.results.schema import SAME_LP_COLUMNS, SETTING_COLUMNS, Row
from bench.results.verdicts import succeeded

# Orders that agree on these met the same scenarios, and were judged by the same measure.
_SAME_TEST = ["instance", "content_hash", "seed", "scenarios", "cvar"]
_SIZE_SETTINGS = ("capacity_samples", "demand_samples", "sampling", "pieces", "samples", "depth", "target_gap")


def with_extra_costs(rows: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows that were to be simulated, and add these columns, which are null for a failure.

    extra_cost  its simulated cost over the least in `rows` and `known` on the same scenarios, in percent
    seconds     the time to build the LP, and the CPU time to solve it
    methods     how many different LPs or rules that least cost is taken from
    """

    def costed(runs: pd.DataFrame) -> pd.DataFrame:
        runs = runs[runs["scenarios"] > 0]
        sign = 1 - 2 * (runs["sense"] == "max")
        return runs.assign(measure=sign * runs["risk_cost"].fillna(runs["cost"]).where(succeeded(runs)))

    rows = costed(rows)
    everyone = pd.concat([rows, costed(known)]).drop_duplicates("run_key")
    everyone = everyone.dropna(subset="measure")
    everyone["lp"] = everyone.groupby(SAME_LP_COLUMNS, dropna=False).ngroup()
    least = everyone.groupby(_SAME_TEST, dropna=False).agg(best=("measure", "min"), methods=("lp", "nunique"))
    rows = rows.merge(least.reset_index(), how="left", on=_SAME_TEST)
    excess = rows["measure"] - rows["best"]
    return rows.assign(
        extra_cost=(100 * excess / rows["best"].abs()).mask(excess == 0, 0.0),
        seconds=(rows["build_s"] + rows["solve_cpu_s"].fillna(rows["solve_s"])).where(rows["measure"].notna()),
    )


def frontier_points(rows: pd.DataFrame, known: pd.DataFrame, by: str) -> pd.DataFrame:
    """One line for each method and value of the column `by`, the fastest first.

    It is empty unless some instance has two methods."""
    rows = with_extra_costs(rows, known)
    if not (rows["methods"] > 1).any():
        return pd.DataFrame()
    points = []
    for key, runs in groups(rows, [*SAME_RUN_COLUMNS, by]):
        extra, alike = runs["extra_cost"], rows[rows["formulation"] == key["formulation"]]
        if not extra.count():  # the table of failures has it
            continue
        points.append(
            key
            | {"instances": extra.count(), "failed": len(runs) - extra.count()}
            | {"extra_mean_pct": extra.mean(), "extra_max_pct": extra.max(), "mean_s": runs["seconds"].mean()}
            | {"label": formulation_of(runs).label, "words": _telling_words(key, runs, alike, rows)}
            | {"is_heuristic": (runs["status"] == HEURISTIC).any()}
        )
    return pd.DataFrame(points, dtype=object).sort_values([by, "mean_s"], kind="stable") if points else pd.DataFrame()


def frontier(rows: pd.DataFrame, known: pd.DataFrame, by: str = "N") -> Table | None:
    """Tabulate the frontier, if there is one."""
    points = frontier_points(rows, known, by)
    if points.empty:
        return None
    cells = pd.DataFrame(
        {
            by.capitalize(): str(getattr(point, by)),
            "Method": point.label + ("*" if point.is_heuristic else ""),
            "Settings": point.words,
            "Instances": count_label(point.instances, point.failed) if by != "instance" else "",
            "Mean extra cost": _percent(point.extra_mean_pct),
            "Worst": _percent(point.extra_max_pct),
            "Mean seconds": number(point.mean_s),
        }
        for point in points.itertuples()
    )
    notes = [
        "Extra cost is in percent, over the cheapest order in the folder for the same instance and scenarios. "
        "Seconds include building the LP."
    ]
    if points["is_heuristic"].any():
        notes.append("* An order with no LP. It is simulated, but nothing about it is verified.")
    data = points.drop(columns=["label", "words", "is_heuristic"]).infer_objects()
    return Table("Frontier: extra cost against time", without_plain_columns(cells), data, notes)


def _percent(value: float) -> str:
    return fixed(value, 4 if 0 < value < 0.01 else 3 if 0 < value < 0.1 else 2)


def _telling_words(key: Row, runs: pd.DataFrame, alike: pd.DataFrame, everyone: pd.DataFrame) -> str:
    """Name a method's size, and whatever else sets it apart from the other lines."""
    fixed_settings = formulation_of(runs).fixed_settings

    def varies(column: str) -> bool:
        return (everyone if column in _SAME_TEST else alike)[column].nunique(dropna=False) > 1

    shown = {name: key[name] for name in SETTING_COLUMNS if name in _SIZE_SETTINGS or varies(name)}
    shown = {name: value for name, value in shown.items() if name not in fixed_settings}
    words = []
    if shown["capacity_samples"] and shown["demand_samples"]:
        words.append(f"{shown.pop('capacity_samples')} × {shown.pop('demand_samples')}")
    words += [*filter(None, [shown.pop("sampling")]), *setting_words(shown)]
    words += [key["route"]] if varies("route") else []
    words += [solver_label(key)] if varies("solver") or varies("solver_version") else []
    return ", ".join(words)
