"""`bench suites`."""

import click

from bench.cli import completion, values
from bench.cli.command import Command
from bench.cli.results import FORMAT_FLAG

_NAME = click.Argument(["name"], required=False, metavar="[NAME]", shell_complete=completion.among(values.SUITES))


@click.command(cls=Command, params=[_NAME, FORMAT_FLAG], epilog=f"NAME is one of {', '.join(values.SUITES)}.")
def suites(name: str | None, table_format: str) -> int:
    """List the LPs of each suite, with their sizes and optima."""
    import pandas as pd

    from bench.models.suites.listing import lps_of, suite_names
    from bench.results.reporting.render import Table, render

    tables = []
    for suite in [name] if name else suite_names():
        data = pd.DataFrame(
            {"suite": suite, "name": lp.name, "family": lp.family, "settings": lp.settings, "design": lp.design}
            | lp.size._asdict()
            | {"sense": lp.sense, "optimum": lp.optimum}
            for lp in lps_of(suite)
        )
        cells = data[["rows", "columns", "nonzeros"]].map("{:,}".format).rename(columns=str.title)
        cells.insert(0, "LP", data["name"])
        cells = cells.assign(Sense=data["sense"], Optimum=data["optimum"].map("{:.8g}".format))
        cells["Settings"] = data["settings"].str.replace("_", "-")  # as the flags spell them
        notes = [
            "Each optimum is proven to 1e-7. The CSV form has all its digits, and the design points.",
            "Exported files always minimise, so their manifest gives a maximum with the other sign.",
        ]
        tables.append(Table(f"The {suite} suite: {len(data)} LPs", cells, data, notes))
    print(render(tables, table_format), end="")
    return 0
