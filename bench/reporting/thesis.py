"""Tables 5.1 and 5.2, with the figures of Gao (2017) beside ours."""

import pandas as pd

from bench.checking.verdicts import solved
from bench.reporting.labels import (
    SAME_RUN_COLUMNS,
    failure_counts,
    groups,
    settings_label,
    solver_label,
    without_plain_columns,
)
from bench.reporting.render import MISSING, Table, fixed, number
from bench.storage.schema import SOLVER_SETTING_COLUMNS, Row

# As published. Seconds by (formulation, N), with the number of instances; errors by N, in percent.
_THESIS_SECONDS = {
    ("pldr", 3): (3.34, 405),
    ("pldr", 5): (7.42, 405),
    ("pldr", 10): (20.63, 405),
    ("pldr", 20): (218.05, 405),
    ("mclp", 3): (848.42, 405),
    ("mclp", 5): (2107.36, 405),
    ("mclp", 10): (11855.48, 15),
}
_THESIS_ERRORS = {3: (2.19, 2.24, 10.71), 5: (2.48, 2.29, 11.83)}
_THESIS_SETTINGS = {"capacity_samples": 100, "demand_samples": 100, "pieces": 20}
_THESIS_SCENARIOS = 1_000_000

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
PAIR_COLUMNS = [
    "formulation",
    *_SHARED_BY_A_PAIR,
    "pieces",
    "capacity_samples",
    "demand_samples",
    "verify_full",
]


def _matches_thesis(key: Row) -> bool:
    same_sizes = all(key[name] in (None, value) for name, value in _THESIS_SETTINGS.items())
    return same_sizes and key["formulation"] != "ldr" and not key["cvar"]


def running_times(study: pd.DataFrame) -> Table:
    records, lines = [], []
    several_machines = study["cpu"].nunique() > 1
    for formulation, runs in study.groupby("formulation"):
        thesis_cells = {}
        for key, rows in groups(runs, [*SAME_RUN_COLUMNS, "cpu"]):
            line = {"Method": formulation.upper(), "Route": key["route"], "Solver": solver_label(key)}
            line |= {"Settings": settings_label(key), "CPU": key["cpu"] if several_machines else ""}
            for size, cell in rows.groupby("N"):
                size, seconds, failures = int(size), cell["solve_cpu_s"][solved(cell)], failure_counts(cell)
                line[f"N={size}"] = f"{number(seconds.mean())} ({len(seconds)}{failures and '; ' + failures})"
                thesis = _THESIS_SECONDS.get((formulation, size)) if _matches_thesis(key) else None
                if thesis:
                    thesis_cells[f"N={size}"] = f"{fixed(thesis[0])} ({thesis[1]})"
                counts = {"N": size, "instances": len(seconds), "failed": len(cell) - len(seconds)}
                records.append(key | counts | {"mean_cpu_s": seconds.mean(), "thesis_cpu_s": thesis and thesis[0]})
            lines.append(line)
        if thesis_cells:
            lines.append({"Method": formulation.upper(), "Route": "thesis", "Solver": "as published"} | thesis_cells)
    sizes = [f"N={size}" for size in sorted(study["N"].astype(int).unique())]
    cells = pd.DataFrame(lines, columns=["Method", "Route", "Solver", "Settings", "CPU", *sizes])
    cells = cells.fillna(dict.fromkeys(sizes, MISSING)).fillna("")
    notes = ["In brackets: the number of verified solves in the mean, then any that failed."]
    if "thesis" in cells["Route"].to_numpy():
        notes.append("The thesis used another machine and solver, and ran out of memory for MCLP at N=20.")
    rules, mclp = (study[study["formulation"].eq("mclp") == wanted] for wanted in (False, True))
    has_mclp = rules["instance"].isin(mclp["instance"]) & (rules["scenarios"] > 0)
    if unpaired := int((has_mclp & ~rules["run_key"].isin(paired_with_mclp(study)["run_key"])).sum()):
        notes.append(
            f"Table 5.2 leaves out {unpaired:,} decision rule run(s) that have no MCLP run with the same route, "
            "solver, seed, scenarios, options and limits."
        )
    title = "Table 5.1: mean CPU seconds per solve"
    return Table(title, without_plain_columns(cells), pd.DataFrame(records), notes)


def paired_with_mclp(study: pd.DataFrame) -> pd.DataFrame:
    """Each decision rule row beside the MCLP row of the same instance and settings, with both errors in percent.

    The errors are null unless both rows are solved.
    """
    study = study[study["scenarios"] > 0].assign(solved=solved(study))
    from_mclp = ["capacity_samples", "demand_samples", "verify_full"]
    shared = ["instance", *_SHARED_BY_A_PAIR]
    mclp = study.loc[study["formulation"] == "mclp", [*shared, *from_mclp, "objective", "cost", "solved"]]
    rules = study[study["formulation"] != "mclp"].drop(columns=from_mclp)
    pairs = rules.merge(mclp, on=shared, suffixes=("", "_mclp"))
    cost = pairs["cost"].where(pairs["solved"] & pairs["solved_mclp"])
    return pairs.assign(
        error=100 * (cost / pairs["objective_mclp"] - 1), paired_error=100 * (cost / pairs["cost_mclp"] - 1)
    )


def errors(study: pd.DataFrame) -> Table | None:
    """None unless some instance has both a decision rule and MCLP, solved alike."""
    records, lines = [], []
    for key, pairs in groups(paired_with_mclp(study), [*PAIR_COLUMNS, "N"]):
        count = int(pairs["error"].count())
        measures = {
            "(5.20)": pairs["error"].agg(_STATISTICS),
            "Paired": pairs["paired_error"].agg(_STATISTICS),
        }
        comparable = _matches_thesis(key) and key["scenarios"] == _THESIS_SCENARIOS
        thesis = _THESIS_ERRORS.get(key["N"]) if comparable else None
        record = key | {"instances": count, "failed": len(pairs) - count}
        for prefix, values in zip(
            ("error", "paired", "thesis"), (*measures.values(), thesis or [None] * 3), strict=True
        ):
            record |= {f"{prefix}_{name}_pct": value for name, value in zip(_STATISTICS, values, strict=True)}
        records.append(record)
        line = {"Rule": key["formulation"].upper(), "Route": key["route"], "Solver": solver_label(key)}
        line |= {"Settings": settings_label(key), "N": str(key["N"])}
        line["Instances"] = str(count) + (f" ({record['failed']} failed)" if record["failed"] else "")
        line |= {name: " / ".join(map(fixed, values)) for name, values in measures.items()}
        lines.append(line | {"Thesis (5.20)": " / ".join(map(fixed, thesis)) if thesis else ""})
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
