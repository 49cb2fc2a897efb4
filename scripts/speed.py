"""The speed benchmark behind docs/performance.md.

To add a section, write a function in `measurements/` that returns a table, with the published sizes as its defaults,
and list it in `SECTIONS`. The tests then run it at its tiny sizes.
"""

import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click
from threadpoolctl import threadpool_limits

from bench.jobs.job import solver_version
from bench.jobs.outcome import provenance
from bench.jobs.registry import find_model
from bench.results.reporting.render import Table, render
from bench.system import machine
from measurements import chain, convolution, exports, harness, multiperiod, planning, simulation, substitution, twostage
from measurements.multiperiod import LONG_LEAD, Proof
from measurements.substitution import Shape

_EXAMPLES = Path(__file__).parents[1] / "examples"


class Section(NamedTuple):
    """A function that measures one table, and the arguments with which it takes only a moment."""

    measure: Callable[..., Table]
    tiny: dict[str, Any]


# The quick ones come first, so that a run that is cut short leaves the most tables.
SECTIONS = {
    "build": Section(substitution.building, {"size": 2}),
    "chain": Section(chain.tables_and_solves, {"sizes": [3], "pieces": 4}),
    "simulation": Section(simulation.beside_numpy, {"size": 3, "scenarios": 1000}),
    "scenarios": Section(simulation.scaling, {"scenario_counts": [1000]}),
    "study": Section(substitution.study, {"sizes": [2], "jobs": 1, "limit": 1, "scenarios": 1000}),
    "harness": Section(harness.overhead, {"limit": 1, "sizes": [1], "stored_rows": 8, "competitors": 2}),
    "own": Section(harness.own_study, {"solves": 4, "turns": 1}),
    "orders": Section(planning.order_lines, {"files": [("csv", 200)]}),
    "convolution": Section(convolution.optimum, {"sizes": [2], "limit": 1}),
    "scaling": Section(substitution.scaling, {"shapes": [Shape("mclp", 2, 5, 4)], "instances": 2}),
    "exports": Section(exports.large_files, {"size": 2, "variants": ["--demand-samples 2 --gzip"]}),
    "planning": Section(planning.histories, {"products": 2, "lengths": [5], "cvar_levels": [0.5]}),
    "horizons": Section(multiperiod.horizons, {"proofs": [Proof(LONG_LEAD, 2, 1e-3)]}),
    "trees": Section(multiperiod.trees, {"periods": 2, "patience": 10_000}),
    "routes": Section(substitution.both_routes, {"shapes": [Shape("pldr", 2), Shape("mclp", 2, 5, 4)]}),
    "peer": Section(twostage.on_our_mclp, {"sizes": [2], "samples": 3}),
    "smps-scaling": Section(twostage.scaling, {"folder": _EXAMPLES, "cases": [("bakery", 5)], "repeats": 1}),
    "smps": Section(twostage.against_the_whole_lp, {"folder": _EXAMPLES, "names": ["bakery"], "samples": 5}),
}


@click.command(context_settings={"help_option_names": ["-h", "--help"]}, epilog=f"Sections: {', '.join(SECTIONS)}.")
@click.argument("names", nargs=-1, type=click.Choice(list(SECTIONS)), metavar="[SECTION]...")
@click.option("--tiny", is_flag=True, help="use tiny sizes, to see that a section works; its figures mean nothing")
@click.option(
    "--smps",
    "folder",
    type=click.Path(exists=True, path_type=Path),
    help="with subfolders storm, 20term, ssn and lands",
)
def main(names: tuple[str, ...], tiny: bool, folder: Path | None) -> None:
    """Measure speed and memory, in the sections named or in all, and print a Markdown table as each ends.

    Run it on an idle machine. A section in which an answer is wrong prints no table, and makes the exit status 1.
    """
    lacking = [name for name, section in SECTIONS.items() if "folder" in section.tiny and not (folder or tiny)]
    if set(names) & set(lacking):
        raise click.UsageError("the sections on SMPS need the folder of public problems, as --smps FOLDER")
    find_model("substitution").warm_up()
    click.echo(f"{provenance().cpu}, {machine.usable_cores()} core(s), HiGHS {solver_version('highs')}\n")
    with threadpool_limits(1):
        failed = [name for name in names or SECTIONS if name not in lacking and not print_section(name, tiny, folder)]
    if failed:
        raise click.ClickException(f"these sections failed: {', '.join(failed)}")


def print_section(name: str, tiny: bool, folder: Path | None) -> bool:
    """Measure and print one section, and say whether it worked. A failure must not cost the sections after it."""
    measure, tiny_arguments = SECTIONS[name]
    start = time.perf_counter()
    try:
        click.echo(
            render(
                [measure(**(tiny_arguments if tiny else {"folder": folder} if "folder" in tiny_arguments else {}))],
                "markdown",
            )
        )
    except Exception:
        traceback.print_exc()
        return False
    click.echo(f"The section {name} took {time.perf_counter() - start:.1f} s.", err=True)
    return True


if __name__ == "__main__":
    main()
