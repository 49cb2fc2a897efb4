"""What rows cannot tell: where one sweep of a folder ended and the next began, and which builds each named.

A folder's first sweep needs no entry, and those of earlier releases have none.
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bench.system.atomic import write_atomically
from instances.errors import InputError

_NAME = "_sweeps.json"  # the underscore hides it from pandas and Arrow


class LoggedSweep(NamedTuple):
    """One entry of the log. It is placed by the rows' own times, so that no other clock has to agree with them."""

    after: pd.Timestamp  # when the last row before it finished
    builds: dict[str, str]  # the version of each program that it named, by solver


def read_log(folder: str | os.PathLike[str], solvers: Sequence[str] | None = None) -> list[LoggedSweep]:
    """Read a folder's log, oldest sweep first, with the builds of all programs or of these `solvers`."""
    path = Path(folder) / _NAME
    try:
        return [
            LoggedSweep(
                pd.Timestamp(entry["after"]).tz_convert("UTC"),
                {solver: version for solver, version in entry["builds"].items() if not solvers or solver in solvers},
            )
            for entry in json.loads(path.read_bytes())
        ]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        cause = getattr(error, "strerror", "it is damaged")
        raise InputError(f"cannot read {path} ({cause}); restore it, or delete it and run the sweep again") from None


def write_log(folder: Path, log: Sequence[LoggedSweep]) -> None:
    """Replace a folder's log in one step. The caller must be the folder's writer."""
    entries = [{"after": each.after.isoformat(), "builds": each.builds} for each in log]
    with write_atomically(folder / _NAME) as temporary:
        temporary.write_text(json.dumps(entries, indent=1) + "\n", encoding="utf-8")


def builds_in_order(rows: pd.DataFrame, log: Sequence[LoggedSweep]) -> list[tuple[str, str]]:
    """List each program's solver and version once, in the order in which they were last run or named."""
    ran = rows.loc[rows["program_kind"].notna(), ["finished_at", "solver", "solver_version"]]
    named = [(each.after, *build) for each in log for build in each.builds.items()]
    events = pd.DataFrame([*ran.itertuples(index=False), *named], columns=ran.columns)
    # The sort is stable, so a sweep comes after the rows and the sweeps that share its time.
    in_order = events.sort_values("finished_at", kind="stable", na_position="first")[["solver", "solver_version"]]
    return list(in_order.drop_duplicates(keep="last").itertuples(index=False, name=None))


def sweep_numbers(rows: pd.DataFrame, log: Sequence[LoggedSweep]) -> pd.Series:
    """Number the rows by the sweep that ran them."""
    return sum((rows["finished_at"] > each.after for each in log), pd.Series(0, index=rows.index))
