"""The flags that pick instances and shape their LPs. A flag that is left out keeps `Sweep`'s default."""

import argparse
from dataclasses import fields
from typing import TYPE_CHECKING

from bench.cli import values
from bench.models import MODELS

if TYPE_CHECKING:
    from bench.jobs.settings import Sweep


def add_selection(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Returns the group of the flags that pick instances."""
    instances = parser.add_argument_group("instances")
    add = instances.add_argument
    families = ", ".join(name for name in MODELS if name != "mps")
    add("--model", metavar="NAME", help=f"one of {families} (default: substitution)")
    add(
        "--periods", type=values.whole_numbers, action="extend", metavar="2,3", help="for the other models (default: 3)"
    )
    add("--instance", dest="instance_files", nargs="+", action="extend", metavar="FILE", help="your own, in TOML")
    add(
        "--N",
        type=values.whole_numbers,
        action="extend",
        metavar="3,5,10,20",
        help="numbers of products, for substitution",
    )
    add(
        "--where",
        type=values.assignment,
        action="append",
        metavar="FACTOR=LEVELS",
        help="keep some design points, as in eta=0.3 or p_ratio=2,5; repeatable",
    )
    add("--limit", type=values.whole_number, metavar="COUNT", help="a fixed subset, spread over all factors")

    add = parser.add_argument_group("formulations").add_argument
    add(
        "--formulation",
        dest="formulations",
        type=values.names,
        action="extend",
        metavar="NAMES",
        help="any of mclp, pldr, ldr (default: mclp,pldr)",
    )
    add("--capacity-samples", type=values.whole_number, metavar="M", help="for mclp (default: 100)")
    add("--demand-samples", type=values.whole_number, metavar="L", help="for mclp (default: 100)")
    add("--pieces", type=values.whole_number, metavar="R", help="per axis, for pldr (default: 20)")
    add("--cvar", metavar="LEVELS", help="minimise CVaR, as in 0.95, or a mix, as in 0:0.5,0.95:0.5; for mclp")
    add("--seed", type=values.whole_number, help="of all samples and simulations (default: 0)")
    return instances


def sweep_from(arguments: argparse.Namespace) -> "Sweep":
    from bench.jobs.settings import Sweep

    given = {each.name: getattr(arguments, each.name, None) for each in fields(Sweep)}
    where: dict[str, list[str]] = {}
    for factor, levels in given["where"] or ():
        where.setdefault(factor, []).extend(level.strip() for level in levels.split(","))
    given |= {"where": where, "options": dict(given["options"] or ())}
    return Sweep(**{name: value for name, value in given.items() if value is not None})
