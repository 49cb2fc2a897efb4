"""Reading a two-stage problem from its three SMPS files."""

from dataclasses import replace

import numpy as np

from bench.lpfiles.smps.core import Core
from bench.lpfiles.smps.finding import SmpsFiles
from bench.lpfiles.smps.places import Place, Places
from bench.lpfiles.smps.records import opened, records
from bench.lpfiles.smps.stages import Stages, read_stages
from bench.lpfiles.smps.stoch import read_stoch
from formulations.names import Names
from formulations.twostage.problem import Block, Elements, TwoStageProblem
from instances.arrays import Ints
from instances.errors import InputError


def read_smps(files: SmpsFiles, *, relax: bool = False) -> tuple[TwoStageProblem, list[str]]:
    """Read a problem, and give warnings about it. Raises an `InputError` that names the file and the line.

    Integer columns are refused, unless `relax` asks for the LP relaxation.
    """
    with opened(files.core) as text:
        core = Core(text, relax)
    with opened(files.time) as text:
        stages = read_stages(records(text, b"TIME", core.spaced_names), core)
        _check_staircase(core, stages)
    remarks: list[str] = []
    with opened(files.stoch) as text:
        places, blocks = read_stoch(records(text, b"STOCH", core.spaced_names), Places(core, stages, remarks))
    warnings = [f"{files.core.name}: {each}" for each in core.warnings]
    return _by_stage(core, stages, places, blocks), warnings + [f"{files.stoch.name}: {each}" for each in remarks]


def _check_staircase(core: Core, stages: Stages) -> None:
    entries = core.lp.matrix.tocoo()
    if (is_bad := stages.is_late_column[entries.col] & ~stages.is_late_row[entries.row]).any():
        column, row = core.names.column(entries.col[is_bad][0]), core.names.row(entries.row[is_bad][0])
        raise InputError(f"the second-stage column {column!r} has an entry in the first-stage row {row!r}")


def _by_stage(core: Core, stages: Stages, places: list[Place], blocks: list[Block]) -> TwoStageProblem:
    """Make the problem, with the first stage's rows and columns moved to the front."""
    rows, columns = np.argsort(stages.is_late_row, kind="stable"), np.argsort(stages.is_late_column, kind="stable")
    lp = replace(
        core.lp,
        cost=core.lp.cost[columns],
        matrix=core.lp.matrix[rows][:, columns],
        row_lower=core.lp.row_lower[rows],
        row_upper=core.lp.row_upper[rows],
        column_lower=core.lp.column_lower[columns],
        column_upper=core.lp.column_upper[columns],
    )
    kinds, old_rows, old_columns = np.array(places, np.int64).reshape(-1, 3).T
    new_rows, new_columns = (np.append(np.argsort(order), -1) for order in (rows, columns))  # −1 stays −1
    return TwoStageProblem(
        core=lp,
        first_rows=int((~stages.is_late_row).sum()),
        first_columns=int((~stages.is_late_column).sum()),
        right_sides=core.details.right_sides[rows],
        elements=Elements(kinds, new_rows[old_rows], new_columns[old_columns]),
        blocks=tuple(blocks),
        names=Names(_in_order(list(core.rows), rows), _in_order(list(core.columns), columns)),
    )


def _in_order(names: list[bytes], order: Ints) -> bytes:
    return b"".join(names[index] + b"\n" for index in order)
