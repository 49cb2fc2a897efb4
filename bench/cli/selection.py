"""The flags that pick instances and shape their LPs, which `run` and `export` share."""

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from bench.cli import completion, values
from bench.cli.flags import Flag, section
from bench.jobs.registry import FILES_MODEL, MODELS, SMPS_MODEL, STUDY_MODEL, SUITES_MODEL

if TYPE_CHECKING:
    from bench import Sweep

_FAMILIES = [name for name in MODELS if name not in (STUDY_MODEL, FILES_MODEL, SMPS_MODEL, SUITES_MODEL)]

INSTANCES = section(
    "Instances",
    Flag(
        "--model",
        metavar="NAME",
        shell_complete=completion.among(_FAMILIES),
        help=f"one of {', '.join(_FAMILIES)} (default: substitution)",
    ),
    Flag(
        "--periods", type=values.whole_numbers, multiple=True, metavar="2,3", help="for the other models (default: 3)"
    ),
    Flag(
        "--instance",
        "instance_files",
        several=True,
        metavar="FILE...",
        shell_complete=completion.files,
        help="your own, in TOML",
    ),
    Flag(
        "--N",
        "N",
        type=values.whole_numbers,
        multiple=True,
        metavar="3,5,10,20",
        help="numbers of products, for substitution",
    ),
    Flag(
        "--study",
        metavar="FILE",
        shell_complete=completion.files,
        help="your own factors, instances or formulations, in Python",
    ),
    Flag(
        "--smps",
        several=True,
        metavar="PATH...",
        shell_complete=completion.files,
        help="two-stage problems in SMPS, or folders of them",
    ),
    Flag("--suite", type=click.Choice(values.SUITES), help="a named set of LPs, in place of --N; see `bench suites`"),
    Flag(
        "--where",
        type=values.assignment,
        multiple=True,
        metavar="FACTOR=LEVELS",
        help="keep some design points, as in eta=0.3 or p_ratio=2,5; repeatable",
    ),
    Flag("--limit", type=values.whole_number, metavar="COUNT", help="a fixed subset, spread over all factors"),
)

FORMULATIONS = section(
    "Formulations",
    Flag(
        "--formulation",
        "formulations",
        type=values.names,
        multiple=True,
        metavar="NAMES",
        help="of mclp,pldr,ldr,newsvendor,convolution,chain,paired,robust, or a study's own (default: mclp,pldr)",
    ),
    Flag("--capacity-samples", type=values.whole_numbers, metavar="M,...", help="for mclp (default: 100)"),
    Flag("--demand-samples", type=values.whole_numbers, metavar="L,...", help="for mclp (default: 100)"),
    Flag(
        "--sampling",
        type=values.samplings,
        metavar="random,lhs,sobol",
        shell_complete=completion.among(values.SAMPLINGS),
        help="of those samples; a Latin hypercube or Sobol points have less noise (default: random)",
    ),
    Flag(
        "--pieces",
        type=values.whole_numbers,
        metavar="5,20",
        help="per axis, for pldr and robust (default: 20) and chain (50)",
    ),
    Flag(
        "--samples",
        type=values.whole_numbers,
        metavar="COUNTS",
        help="joint scenarios, for paired (default: 512) and --smps (all)",
    ),
    Flag("--depth", type=values.whole_numbers, metavar="1,2", help="grades down that chain substitutes (default: 2)"),
    Flag("--cvar", metavar="LEVELS", help="minimise CVaR, as in 0.95, or a mix, as in 0:0.5,0.95:0.5; for mclp"),
    Flag("--seed", type=values.whole_number, metavar="SEED", help="of all samples and simulations (default: 0)"),
)


def mps_flag(purpose: str) -> Flag:
    """Make the flag `--mps`, whose help ends with what the command takes the files for."""
    text = f"MPS or LP files, or folders of them, {purpose}"
    return Flag("--mps", several=True, metavar="PATH...", shell_complete=completion.files, help=text)


def sweep_from(flags: Mapping[str, Any]) -> "Sweep":
    """Make a `Sweep` from flags named like its fields. A flag that the user left out keeps `Sweep`'s default."""
    from bench import Sweep
    from instances.errors import InputWarning

    source_of = click.get_current_context().get_parameter_source
    given = {name: value for name, value in flags.items() if source_of(name) is ParameterSource.COMMANDLINE}
    where, vary = (_lists_by_name(given.pop(name, ())) for name in ("where", "vary"))
    options: dict[str, str] = {}
    for name, value in given.pop("options", ()):
        if name in options:
            remedy = f"--vary {name}={options[name]},{value} tries both"
            note = f"--option {name} is given twice, and only {value} is used; {remedy}"
            warnings.warn(note, InputWarning, stacklevel=1)
        options[name] = value
    if given.pop("no_reference", False):
        given["reference"] = False
    return Sweep(where=where, vary=vary, options=options, **given)


def _lists_by_name(assignments: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """Gather flags of the form NAME=a,b. A name that comes again gets more values."""
    lists: dict[str, list[str]] = {}
    for name, text in assignments:
        lists.setdefault(name, []).extend(value.strip() for value in text.split(","))
    return lists
