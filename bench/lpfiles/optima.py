"""A user's list of known optima: a CSV file of name and value, or a .solu file as MIPLIB publishes."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bench.lpfiles.reading import split_name
from instances.errors import InputError
from instances.files import WESTERN, limited_bytes, unicode_encoding

MAX_BYTES = 20_000_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", re.ASCII)
_SOLU_STATUSES = {"=inf=": "infeasible", "=unbd=": "unbounded"}
_SOLU_UNPROVEN = ("=best=", "=bestdual=", "=feas=", "=unkn=")


class Listed(NamedTuple):
    """What a list says of one LP."""

    status: str
    objective: float = math.nan


def read_optima(path: Path) -> dict[str, Listed]:
    """Read the list, by each LP's name without its suffixes. Raises an `InputError` that names a bad line."""
    lines = {number: line.strip() for number, line in enumerate(re.split(r"\r\n?|\n", _text(path)), 1)}
    lines = {number: line for number, line in lines.items() if line.strip(",;") and not line.startswith("#")}
    is_solu = path.suffix.lower() == ".solu" or next(iter(lines.values()), "").startswith("=")
    optima: dict[str, Listed] = {}
    for position, (number, line) in enumerate(lines.items()):
        try:
            for name, listed in _solu_entry(line) if is_solu else _csv_entry(line, may_be_header=position == 0):
                stem, _ = split_name(name) or (name, None)
                if optima.setdefault(stem, listed) != listed:
                    raise InputError(f"{name} is listed twice, with different values")
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not optima:
        raise InputError(f"{path} lists no optimum; write a line such as afiro,-464.7531429 for each LP")
    return optima


def _text(path: Path) -> str:
    data = limited_bytes(path, MAX_BYTES)
    return data.decode(unicode_encoding(data) or WESTERN, "replace").removeprefix("\ufeff")


def _solu_entry(line: str) -> Iterator[tuple[str, Listed]]:
    match line.split():
        case [tag, name, value] if tag.lower() == "=opt=":
            yield name, _listed(value)
        case [tag, name, *_] if tag.lower() in _SOLU_STATUSES:
            yield name, Listed(_SOLU_STATUSES[tag.lower()])
        case [tag, _, *_] if tag.lower() in _SOLU_UNPROVEN:
            pass
        case _:
            raise InputError(f"expected a line such as '=opt= afiro -464.7531429', not {line[:80]!r}")


def _csv_entry(line: str, may_be_header: bool) -> Iterator[tuple[str, Listed]]:
    delimiter = next((each for each in "\t;" if each in line), ",")
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    name, value, *others = [*cells, ""]
    if any(others) or delimiter not in line:
        raise InputError(f"expected two columns, a name and an optimum, not {line[:80]!r}")
    is_header = may_be_header and value[:1].isalpha() and value.lower() not in _SOLU_STATUSES.values()
    if value and not is_header:
        yield name, _listed(value)


def _listed(value: str) -> Listed:
    text = value.lower().replace("−", "-")
    if text in _SOLU_STATUSES.values():
        return Listed(text)
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text.replace("d", "e"))):
        raise InputError(f"{value[:40]!r} is not infeasible, unbounded, or a number with a decimal point")
    return Listed("optimal", number)
