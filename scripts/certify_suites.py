"""Prove the optimum of each LP in the suites, and hold it and the LP's size against the listing."""

import csv
import math
from dataclasses import replace

import click

from bench.checking.answer import PROVEN_GAP
from bench.jobs.routes import STRUCTURED, take_route
from bench.models.suites.listing import LISTING, SuiteLP, suite_names


def proven_optimum(lp: SuiteLP) -> float:
    """Solve by the LP's structure. MCLP's proof is also checked against its whole matrix."""
    job = lp.job()
    job = replace(job, settings=replace(job.settings, verify_full=True))
    answer = take_route(STRUCTURED, job.task(), "highs")
    if answer.status != "optimal" or not answer.verified or answer.objective is None:
        raise click.ClickException(f"{lp.name} was not proven: {answer.message or answer.status}")
    return answer.objective


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("suites", nargs=-1, type=click.Choice(suite_names()), metavar="[SUITE]...")
def main(suites: tuple[str, ...]) -> None:
    """Check some suites, by default all. A new line of the listing, which has no optimum yet, is filled in."""
    lines = list(csv.DictReader(LISTING.read_text("utf-8").splitlines()))
    for line in lines:
        if (lp := SuiteLP.of(line)).suite not in (suites or suite_names()):
            continue
        size, optimum = lp.build().size, proven_optimum(lp)
        click.echo(f"{lp.name}: {size}, and the optimum {optimum:.10g}")
        if math.isnan(lp.optimum):
            line |= {name: str(count) for name, count in size._asdict().items()} | {"optimum": repr(optimum)}
            with LISTING.open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(line), lineterminator="\n")
                writer.writeheader()
                writer.writerows(lines)
        elif size != lp.size or not math.isclose(optimum, lp.optimum, rel_tol=PROVEN_GAP):
            raise click.ClickException(f"{lp.name} is listed with {lp.size}, and the optimum {lp.optimum!r}")


if __name__ == "__main__":
    main()
