"""Race every open solver on the suites, and write the rankings and their figures."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import pandas as pd

from bench import Sweep, load_results, run
from bench.jobs.settings import Settings
from bench.models.suites.listing import lps_of
from bench.results.reporting.by_lp import times_by_lp
from bench.results.reporting.contests import contests
from bench.results.reporting.labels import with_accuracy_notes
from bench.results.reporting.ranking import ranking
from bench.results.reporting.ranking_chart import ranking_chart
from bench.results.reporting.render import render
from bench.results.verdicts import at_accuracy, solved
from bench.solvers import find_solver
from bench.solvers.programs.solver_file import MISSING, read_programs
from instances import InputError

ROOT = Path(__file__).parent.parent
SOLVER_FILE, GLPSOL = ROOT / "examples" / "solvers" / "solvers.toml", "glpk"
PDLPS = ("highs:pdlp", "ortools:pdlp")
SOLVERS = (
    *("highs:simplex", "highs:ipx", "highs:hipo", "clp:dual", "clp:primal", "clp:barrier"),
    *("clarabel", "ortools:glop", "soplex", *PDLPS, GLPSOL),
)
LOOSE = 1e-4  # the PDLPs also run at this tolerance, and everyone is also ranked at this accuracy
FINALISTS = 4


class Race(NamedTuple):
    """How one suite is run and ranked."""

    time_limit: float
    repeats: int
    shift: float  # near the quickest solves, so that they count and their noise does not


RACES = {"small": Race(10, 2, shift=0.1), "medium": Race(30, 1, shift=1), "large": Race(120, 1, shift=10)}

# The suites' families at other design points, and at an N that no suite has, so that no LP judges its own options.
_STUDY = Sweep(N=[7], limit=2, capacity_samples=40, demand_samples=40)
TUNING_LPS = (
    _STUDY,
    replace(_STUDY, formulations="mclp", cvar="0.95"),
    Sweep(model="assemble-to-order", periods=[4], where={"shortage": 8, "holding": 0.1, "low_capacity": 1}),
    Sweep(model="transshipment", periods=[3], where={"unmet": "lost", "shipping": 0.5, "truck": 1}),
    Sweep(model="dual-sourcing", periods=[4], where={"regular_lead": 2, "expedited_lead": 1, "premium": 2}, limit=1),
    Sweep(model="revenue", periods=[5], where={"load": 1.5, "through_fare": 1.3}),
)
TUNING_OPTIONS = {"presolve": ["on", "off"], "simplex_dual_edge_weight_strategy": ["-1", "0", "1"]}
HIGHS_DEFAULTS = {"presolve": "on", "simplex_dual_edge_weight_strategy": "-1"}
TUNING = Race(20, 1, shift=0.1)


class Entrant(NamedTuple):
    """A solver with its options and tolerance."""

    solver: str
    options: str = "{}"  # as JSON, the form in which rows hold them
    tolerance: float = Settings.tolerance


def best_first(rows: pd.DataFrame, race: Race) -> list[Entrant]:
    """Order the entrants as a ranking does: by LPs solved, and then by their shifted geometric mean time."""
    rows = rows.assign(options=rows["options"].fillna("{}"), solved=solved(rows))
    rows["logarithm"] = np.log(rows["solve_s"].where(rows["solved"], race.time_limit) + race.shift)
    standings = rows.groupby(list(Entrant._fields))[["solved", "logarithm"]].mean()
    return [Entrant(*key) for key in standings.sort_values(["solved", "logarithm"], ascending=[False, True]).index]


def finalists(medium: pd.DataFrame) -> list[Entrant]:
    """Pick the best on the medium suite. An algorithm takes one place at most, whatever its options."""
    best: dict[str, Entrant] = {}
    for entrant in best_first(medium[medium["tolerance"] != LOOSE], RACES["medium"]):
        best.setdefault(entrant.solver, entrant)
    return list(best.values())[:FINALISTS]


def tuned_highs(folder: Path) -> Entrant:
    """Find the best options for HiGHS's simplex method on LPs outside the suites. Its defaults race anyway."""
    sweeps = (replace(lps, routes="direct", scenarios=0, time_limit=TUNING.time_limit) for lps in TUNING_LPS)
    varied = (replace(sweep, solvers="highs:simplex", vary=TUNING_OPTIONS) for sweep in sweeps)
    rows = pd.concat([run(sweep, folder, jobs=1) for sweep in varied], ignore_index=True)
    return next(each for each in best_first(rows, TUNING) if json.loads(each.options) != HIGHS_DEFAULTS)


def hold_race(suite: str, entrants: Sequence[Entrant], folder: Path) -> pd.DataFrame:
    """Solve a suite one job at a time, and LP by LP, so that a machine's drift hits all entrants alike."""
    race, rows = RACES[suite], []
    teams = pd.DataFrame(entrants).groupby(["options", "tolerance"], sort=False)["solver"].agg(list)
    for lp in lps_of(suite):
        for (options, tolerance), solvers in teams.items():
            sweep = Sweep(suite=suite, where={"name": lp.name}, time_limit=race.time_limit, repeats=race.repeats)
            sweep = replace(sweep, solvers=solvers, options=json.loads(options), tolerance=tolerance)
            rows.append(run(replace(sweep, solver_file=SOLVER_FILE if GLPSOL in solvers else None), folder, jobs=1))
    return pd.concat(rows, ignore_index=True)


def solve_everything(out: Path) -> None:
    """Run all entrants on the small and medium suites, and the medium one's best on the large."""
    entrants = [*map(Entrant, SOLVERS), *(Entrant(solver, tolerance=LOOSE) for solver in PDLPS)]
    entrants.append(tuned_highs(out / "suites-tuning"))
    hold_race("small", entrants, out / "suites")
    medium = hold_race("medium", entrants, out / "suites")
    hold_race("large", finalists(medium), out / "suites")


def pages(out: Path) -> Iterator[str]:
    """Yield each suite's tables as Markdown, and write its figure."""
    results = load_results(out / "suites")
    for suite, race in RACES.items():
        rows = results[results["formulation"] == suite]
        for contest in contests(rows[rows["tolerance"] != LOOSE]):
            table = ranking(contest, race.shift)
            yield render([table, times_by_lp(contest, ranked=list(table.data["solver"]))], "markdown")
            if chart := ranking_chart(contest, race.shift):
                (out / f"suites-{suite}.svg").write_bytes(chart.saved("svg"))
        if (rows["tolerance"] == LOOSE).any():
            for contest in contests(at_accuracy(rows, LOOSE)):
                loosely = contest._replace(name=f"{contest.name}, at accuracy {LOOSE:g}")
                table = ranking(loosely, race.shift)
                tables = [table, times_by_lp(loosely, ranked=list(table.data["solver"]))]
                yield render(with_accuracy_notes(tables, contest.runs), "markdown")


def check_solvers() -> None:
    """Stop before the first solve if a solver is not installed."""
    try:
        for solver in SOLVERS:
            if solver != GLPSOL:
                find_solver(solver)
    except InputError as error:
        raise click.ClickException(f"{error}; it needs the extras hipo,clarabel,ortools,clp,soplex") from None
    if GLPSOL in SOLVERS and read_programs(SOLVER_FILE, [GLPSOL])[GLPSOL].stated_version == MISSING:
        raise click.ClickException("glpsol is not on the PATH; Debian's glpk-utils has it")


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=ROOT / "results",
    metavar="DIR",
    help="where everything goes (default: results)",
)
@click.option("--tables-only", is_flag=True, help="solve nothing, and write the tables of the rows that are there")
def main(out: Path, tables_only: bool) -> None:
    """Race every open solver on the suites. Run it on an idle machine; stopped, it goes on where it was."""
    if not tables_only:
        check_solvers()
        solve_everything(out)
    (out / "suites.md").write_text("\n".join(pages(out)), encoding="utf-8")


if __name__ == "__main__":
    main()
