"""Make the published solver benchmark: results/solvers, its tables and its figure."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import click
import pandas as pd

from bench import Sweep, load_results, run
from bench.checking.verdicts import solved
from bench.reporting.by_lp import times_by_lp
from bench.reporting.contests import contests
from bench.reporting.figures import time_against_size
from bench.reporting.ranking import ranking
from bench.reporting.render import Table, render
from bench.solvers import find_solver
from instances import InputError

SOLVERS = (
    "highs:simplex",
    "highs:ipx",
    "highs:hipo",
    "highs:pdlp",
    "clarabel",
    "clp:dual",
    "clp:primal",
    "clp:barrier",
    "ortools:glop",
    "ortools:pdlp",
    "soplex",
)
TIME_LIMIT = 90.0
LEAST_GROWTH = 6  # a solver that needs more than the limit over this is not tried on an LP ten times as large
REFERENCE_TIME_LIMIT = 900.0
SHIFT = 1.0
_STUDY = Sweep(where={"eta": 0.3, "h_ratio": 0, "p_ratio": 5, "cv_d": 0.2, "cv_k": 0.2}, scenarios=0)
_TREE = Sweep(model="assemble-to-order", where={"shortage": 8, "holding": 0.4, "low_capacity": 4}, scenarios=0)


class Rung(NamedTuple):
    """One LP of each family, all of about the same size."""

    title: str
    products: int  # for PLDR
    samples: int  # of capacity and of demand, for MCLP with ten products
    periods: int
    repeats: int

    def sweeps(self) -> dict[str, Sweep]:
        """Pose the rung's LPs, by the name of their formulation."""
        samples = self.samples
        return {
            "mclp": replace(_STUDY, N=[10], formulations="mclp", capacity_samples=samples, demand_samples=samples),
            "pldr": replace(_STUDY, N=[self.products], formulations="pldr"),
            "tree": replace(_TREE, periods=[self.periods]),
        }


LADDER = (
    Rung("about ten thousand columns", products=5, samples=14, periods=3, repeats=3),
    Rung("about a hundred thousand columns", products=11, samples=43, periods=4, repeats=1),
    Rung("about a million columns", products=26, samples=135, periods=5, repeats=1),
)


def climb(folder: Path) -> None:
    """Solve the ladder from the bottom, one job at a time. Each LP is certified by its structure, or by refinement."""
    entrants: dict[str, tuple[str, ...]] = dict.fromkeys(LADDER[0].sweeps(), SOLVERS)
    for rung in LADDER:
        for family, sweep in rung.sweeps().items():
            if family != "tree":
                run(sweep, folder, jobs=1, quiet=True)
            if entrants[family]:
                race = replace(sweep, routes="direct", solvers=entrants[family], repeats=rung.repeats)
                race = replace(race, time_limit=TIME_LIMIT, reference=True, reference_time_limit=REFERENCE_TIME_LIMIT)
                fastest = run(race, folder, jobs=1).groupby("solver", sort=False)["solve_s"].min()
                entrants[family] = tuple(fastest.index[fastest <= TIME_LIMIT / LEAST_GROWTH])


def tables(direct: pd.DataFrame) -> Iterator[Table]:
    """For each rung, rank the solvers that tried all its LPs, and give every time on every LP."""
    direct = direct.assign(instance=direct["formulation"] + direct["columns"].map(", {:,.0f} columns".format))
    rung_of = direct.groupby("formulation")["columns"].rank(method="dense") - 1
    together = direct.assign(model="mps", formulation="file")  # so that the three families make one contest
    for number, rung in enumerate(LADDER):
        on_rung = together[rung_of == number]
        tried_all = on_rung.groupby("solver")["instance"].transform("nunique") == on_rung["instance"].nunique()
        if on_rung.groupby("instance")["verified"].any().all():  # or the time limit would decide the means
            for contest in contests(on_rung[tried_all]):
                yield ranking(contest._replace(name=f"the LPs of {rung.title}"), SHIFT)
        columns = [
            times_by_lp(contest).cells.set_index("LP").T
            for _, rows in on_rung.groupby("instance")
            for contest in contests(rows)
        ]
        if columns:
            cells = pd.concat(columns, axis=1).fillna("not run").sort_index().rename_axis("Solver").reset_index()
            yield Table(f"Wall seconds at {rung.title}", cells, cells)


def write_tables(out: Path) -> None:
    """Write solvers.md and solvers.svg from the rows in `out`/solvers."""
    direct = load_results(out / "solvers").query("route == 'direct'")
    if uncertified := sorted(set(direct.loc[solved(direct) & direct["certified_objective"].isna(), "instance"])):
        raise click.ClickException(f"no optimum was certified for {', '.join(uncertified)}")
    (out / "solvers.md").write_text(render(list(tables(direct)), "markdown"), encoding="utf-8")
    if chart := time_against_size(direct, join_sizes=True):
        (out / "solvers.svg").write_bytes(chart.saved("svg"))


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=Path(__file__).parent.parent / "results",
    metavar="DIR",
    help="where everything goes (default: results)",
)
@click.option("--tables-only", is_flag=True, help="solve nothing, and write the tables of the rows that are there")
def main(out: Path, tables_only: bool) -> None:
    """Race every open solver up a ladder of LPs. Run it on an idle machine; stopped, it goes on where it was."""
    if not tables_only:
        try:
            for solver in SOLVERS:
                find_solver(solver)
        except InputError as error:
            raise click.ClickException(f"{error}; it needs the extras hipo,clarabel,ortools,clp,soplex") from None
        climb(out / "solvers")
    write_tables(out)


if __name__ == "__main__":
    main()
