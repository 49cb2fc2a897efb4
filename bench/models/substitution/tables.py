"""The study's tables: 5.1 and 5.2, with the figures of Gao (2017) beside ours, and the optimality gaps."""

import pandas as pd

from bench.checking.answer import HEURISTIC
from bench.models.substitution import published
from bench.results.reporting.catalogue import formulation_of
from bench.results.reporting.labels import (
    SAME_RUN_COLUMNS,
    count_label,
    failure_counts,
    groups,
    method_cells,
    setting_words,
    without_plain_columns,
)
from bench.results.reporting.render import MISSING, Table, fixed, number
from bench.results.schema import MODEL_SETTING_COLUMNS, SOLVER_SETTING_COLUMNS, Row
from bench.results.verdicts import succeeded

_THESIS_SETTINGS = {"capacity_samples": 100, "demand_samples": 100, "sampling": None, "pieces": 20}
_THESIS_SCENARIOS = 1_000_000
_BASELINE = "mclp"

_STATISTICS = ("mean", "std", "max")
_SHARED_BY_A_PAIR = [
    "route",
    "solver",
    "solver_version",
    "cvar",
    "seed",
    "scenarios",
    "gap_replications",
    *SOLVER_SETTING_COLUMNS,
]
_SAMPLE_COLUMNS = ["capacity_samples", "demand_samples", "sampling"]
_FROM_THE_BASELINE = [*_SAMPLE_COLUMNS, "verify_full"]
# Pairs that agree on these are averaged together.
PAIR_COLUMNS = list(dict.fromkeys(["formulation", *_SHARED_BY_A_PAIR, "pieces", *MODEL_SETTING_COLUMNS, "own_sample"]))


def _is_as_in_the_thesis(key: Row, rows: pd.DataFrame) -> bool:
    has_its_settings = all(key[name] in (None, value) for name, value in _THESIS_SETTINGS.items()) and not key["cvar"]
    return has_its_settings and published.is_in_design(rows)


def _method_cells(heading: str, key: Row, rows: pd.DataFrame) -> dict[str, str]:
    """The first cells of a line. An order that came with no LP had no route or solver."""
    cells = method_cells(heading, key, formulation_of(rows))
    return cells | {"Route": HEURISTIC, "Solver": MISSING} if (rows["status"] == HEURISTIC).any() else cells


def running_times(study: pd.DataFrame) -> Table:
    """Make Table 5.1: mean CPU seconds by method and N."""
    records, lines = [], []
    several_machines = study["cpu"].nunique() > 1
    for _, runs in study.assign(solved=succeeded(study)).groupby("formulation"):
        formulation, thesis_cells = formulation_of(runs), {}
        methods = list(groups(runs, [*SAME_RUN_COLUMNS, "cpu"]))
        # The simulation comes after the timed solve, so it is named only where nothing else tells two lines apart.
        unsimulated = [key | {"scenarios": None} for key, _ in methods]
        for (key, rows), plain in zip(methods, unsimulated, strict=True):
            line = _method_cells("Method", plain if unsimulated.count(plain) == 1 else key, rows)
            line["CPU"] = key["cpu"] if several_machines else ""
            times_by_size = published.TIMES.get(formulation.name, {}) if _is_as_in_the_thesis(key, rows) else {}
            for size, cell in rows.groupby("N"):
                size, seconds = int(size), cell["solve_cpu_s"][cell["solved"]]
                counted = "; ".join(filter(None, [str(len(seconds)), failure_counts(cell[~cell["solved"]])]))
                line[f"N={size}"] = f"{number(seconds.mean())} ({counted})"
                if thesis := times_by_size.get(size):
                    thesis_cells[f"N={size}"] = f"{fixed(thesis.seconds)} ({thesis.instances})"
                counts = {"N": size, "instances": len(seconds), "failed": len(cell) - len(seconds)}
                times = {"mean_cpu_s": seconds.mean(), "thesis_cpu_s": thesis.seconds if thesis else None}
                records.append(key | counts | times)
            lines.append(line)
        if thesis_cells:
            lines.append({"Method": formulation.label, "Route": "thesis", "Solver": "as published"} | thesis_cells)

    sizes = [f"N={size}" for size in sorted(study["N"].dropna().astype(int).unique())]
    cells = pd.DataFrame(lines, columns=["Method", "Route", "Solver", "Settings", "CPU", *sizes])
    cells = cells.fillna(dict.fromkeys(sizes, MISSING)).fillna("")
    notes = ["In brackets: the number of solves in the mean, then any that failed."]
    if "thesis" in cells["Route"].to_numpy():
        notes.append("The thesis used another machine and solver, and ran out of memory for MCLP at N=20.")
    if unpaired := _count_unpaired(study):
        notes.append(
            f"Table 5.2 leaves out {unpaired:,} run(s) that have no MCLP run with the same route, "
            "solver, seed, scenarios, options and limits."
        )
    return Table("Table 5.1: mean CPU seconds per solve", without_plain_columns(cells), pd.DataFrame(records), notes)


def _count_unpaired(study: pd.DataFrame) -> int:
    """Count the simulated runs whose instance has a baseline run, but none that was solved alike."""
    is_baseline = study["formulation"] == _BASELINE
    has_baseline = ~is_baseline & study["instance"].isin(study["instance"][is_baseline])
    is_paired = study["run_key"].isin(paired_with_baseline(study)["run_key"])
    return int((has_baseline & (study["scenarios"] > 0) & ~is_paired).sum())


def _own_samples(rows: pd.DataFrame) -> pd.Series:
    """Name the sample of each row whose formulation draws one itself, since a pair's columns hold the baseline's."""
    words = pd.Series(None, rows.index, dtype=object)
    for key, alike in groups(rows[rows["formulation_hash"].notna() | rows["samples"].notna()], _SAMPLE_COLUMNS):
        words[alike.index] = ", ".join(setting_words(key)) or None
    return words


def paired_with_baseline(study: pd.DataFrame) -> pd.DataFrame:
    """Put each row beside one MCLP run of the same instance and scenarios.

    That run has the same route and solver settings, though a user's formulation may take any. Of several, it has the
    thesis's sample, or else the largest and most even one.
    The added columns `error`, which is (5.20), and `paired_error` are in percent, and null unless both rows are solved.
    """
    study = study.assign(solved=succeeded(study))[study["scenarios"] > 0]
    baselines, judged = (study[(study["formulation"] == _BASELINE) == is_baseline] for is_baseline in (True, False))
    counts = baselines[["capacity_samples", "demand_samples"]]
    baselines = baselines.assign(
        is_the_thesiss=(counts == 100).all(axis=1) & baselines["sampling"].isna(), size=counts.prod(axis=1)
    ).sort_values(["is_the_thesiss", "size", "capacity_samples", "sampling", "solved"], ascending=False, kind="stable")
    judged = judged.assign(own_sample=_own_samples(judged)).drop(columns=_FROM_THE_BASELINE)

    def paired(rows: pd.DataFrame, shared: list[str]) -> pd.DataFrame:
        chosen = baselines.drop_duplicates(shared)[[*shared, *_FROM_THE_BASELINE, "objective", "cost", "solved"]]
        return rows.merge(chosen, on=shared, suffixes=("", "_baseline"))

    is_own = judged["formulation_hash"].notna()
    pairs = paired(judged[~is_own], ["instance", *_SHARED_BY_A_PAIR])
    if is_own.any():
        pairs = pd.concat([pairs, paired(judged[is_own], ["instance", "cvar", "seed", "scenarios"])], ignore_index=True)
    cost = pairs["cost"].where(pairs["solved"] & pairs["solved_baseline"])
    errors = {"error": pairs["objective_baseline"], "paired_error": pairs["cost_baseline"]}
    errors = {name: 100 * (cost / divisor.where(divisor != 0) - 1) for name, divisor in errors.items()}
    return pairs.assign(solved=cost.notna(), **errors)


def errors(study: pd.DataFrame) -> Table | None:
    """Make Table 5.2, if some instance has both a formulation and its baseline, solved alike."""
    records, lines = [], []
    for key, pairs in groups(paired_with_baseline(study).dropna(subset="N"), [*PAIR_COLUMNS, "N"]):
        formulation, count = formulation_of(pairs), int(pairs["solved"].sum())
        is_comparable = _is_as_in_the_thesis(key, pairs) and key["scenarios"] == _THESIS_SCENARIOS
        thesis = published.ERRORS.get(formulation.name, {}).get(key["N"]) if is_comparable else None
        error, paired = (pairs[name].agg(_STATISTICS) for name in ("error", "paired_error"))

        record = key | {"instances": count, "failed": len(pairs) - count}
        for prefix, values in {"error": error, "paired": paired, "thesis": thesis or (None, None, None)}.items():
            record |= {f"{prefix}_{name}_pct": value for name, value in zip(_STATISTICS, values, strict=True)}
        records.append(record)

        line = _method_cells("Rule", key, pairs)
        line["Rule"] += f" ({key['own_sample']})" if key["own_sample"] else ""
        line |= {"N": str(key["N"]), "Instances": count_label(count, len(pairs) - count)}
        for heading, values in {"(5.20)": error, "Paired": paired, "Thesis (5.20)": thesis or ()}.items():
            line[heading] = " / ".join(map(fixed, values))
        lines.append(line)
    if not records:
        return None
    notes = [
        "Each cell is mean / standard deviation / maximum over the instances.",
        "(5.20) divides the rule's simulated cost by MCLP's in-sample objective. The paired error divides it by "
        "the simulated cost of MCLP's order on the same scenarios, which removes that objective's sampling noise.",
    ]
    if any(line["Thesis (5.20)"] for line in lines):
        notes.append("The thesis's figures are over all 405 instances, with samples of its own.")
    title = "Table 5.2: error of the decision rule against MCLP, in percent"
    return Table(title, without_plain_columns(pd.DataFrame(lines)), pd.DataFrame(records), notes)


def _percent(value: float) -> str:
    """Two decimals, or four for the gaps of Sobol samples, which would otherwise show as 0."""
    return fixed(value, 4 if 0 < value < 0.01 else 2)


def relaxation_gaps(study: pd.DataFrame) -> Table | None:
    """Tabulate how far the paired LP's value lies below its order's cost on the same scenarios, if any run has that."""
    records, lines = [], []
    for key, rows in groups(study[study["sample_cost"].notna() & succeeded(study)], [*SAME_RUN_COLUMNS, "N"]):
        gap = (100 * (rows["sample_cost"] - rows["objective"]) / rows["sample_cost"].abs()).clip(lower=0).fillna(0)
        records.append(key | {"instances": len(rows), "gap_mean_pct": gap.mean(), "gap_max_pct": gap.max()})
        line = _method_cells("Method", key, rows) | {"N": str(key["N"]), "Instances": str(len(rows))}
        lines.append(line | {"Mean gap": fixed(gap.mean(), 4), "Largest gap": fixed(gap.max(), 4)})
    if not records:
        return None
    note = "The optimum on an LP's own scenarios lies between its value and the cost of its order on them."
    title = "Relaxation gaps: the order's cost on the LP's scenarios over the LP's value, in percent"
    return Table(title, without_plain_columns(pd.DataFrame(lines)), pd.DataFrame(records), [note])


def optimality_gaps(study: pd.DataFrame) -> Table | None:
    """Tabulate how far the orders can be from the true optimum, if any run has replications."""
    records, lines = [], []
    for key, runs in groups(study[study["gap_replications"].notna()], [*SAME_RUN_COLUMNS, "N"]):
        rows = runs[succeeded(runs)]
        percent = 100 / rows["risk_cost"].fillna(rows["cost"]).fillna(rows["objective"]).abs()
        estimate, bound = rows["optimality_gap"] * percent, rows["optimality_gap_bound"] * percent
        figures = {"gap_mean_pct": estimate.mean(), "bound_mean_pct": bound.mean(), "bound_max_pct": bound.max()}
        records.append(key | {"instances": len(rows), "failed": len(runs) - len(rows)} | figures)
        line = _method_cells("Method", key, runs)
        line |= {"N": str(key["N"]), "Instances": count_label(len(rows), len(runs) - len(rows))}
        lines.append(
            line | dict(zip(("Mean gap", "Mean bound", "Largest bound"), map(_percent, figures.values()), strict=True))
        )
    if not records:
        return None
    note = (
        "Each order has a one-sided 95% confidence bound on how far its expected cost is above the true optimum. "
        "The gap estimate errs upward, less so with larger samples."
    )
    title = "Optimality gaps: in percent of the order's cost"
    return Table(title, without_plain_columns(pd.DataFrame(lines)), pd.DataFrame(records), [note])
