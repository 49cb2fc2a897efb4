"""Reading an instance from the keys of a TOML file, with errors that name the key."""

import difflib
import numbers
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from instances.arrays import Floats, checked_array
from instances.errors import InputError
from instances.files import WESTERN, unicode_encoding

MAX_PERIODS = 500
MAX_MATRIX_ROWS = 500
MAX_FILE_BYTES = 1_000_000
_LARGEST_NUMBER = 1e15


def parse_toml(data: bytes) -> dict[str, Any]:
    """The keys of a TOML file, whatever its encoding and line ends."""
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB")
    text = data.decode(unicode_encoding(data) or WESTERN, "replace").removeprefix("\ufeff")
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


class Keys:
    """A table whose keys must all be among `known`. A getter without a default requires its key."""

    def __init__(self, table: Any, known: Sequence[str], prefix: str = "") -> None:
        if not isinstance(table, Mapping):
            raise InputError(f"{prefix.rstrip('.')} must be a table with the keys {', '.join(known)}")
        for key in table:
            if key not in known:
                close = difflib.get_close_matches(str(key).lower(), known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
                raise InputError(f"unknown key {prefix}{key}; {hint}")
        self._table, self._prefix = table, prefix

    def raw(self, key: str, default: Any = None) -> Any:
        """The key's value, unchecked, with lists in place of arrays and tuples."""
        if key not in self._table and default is None:
            raise InputError(f"the key {self._prefix}{key} is missing")
        return _plain(self._table.get(key, default))

    def __contains__(self, key: str) -> bool:
        return key in self._table

    def array(
        self,
        key: str,
        shape: tuple[int | None, ...],
        default: Any = None,
        *,
        signed: bool = False,
        unlimited: bool = False,
    ) -> Floats:
        """The key's numbers, which must be at least 0 unless `signed`, and finite unless `unlimited`."""
        value = self.raw(key, default)
        entries = _entries(value)
        if not all(map(_is_number, entries)):
            raise InputError(f"{self._prefix}{key} must hold only numbers, without quotes")
        if any(_LARGEST_NUMBER < abs(entry) < np.inf for entry in entries):
            remedy = "write inf for no limit" if unlimited else "use larger units"
            raise InputError(f"{self._prefix}{key} has a number above {_LARGEST_NUMBER:g}; {remedy}")
        return checked_array(self._prefix + key, value, shape, minimum=None if signed else 0, allow_infinite=unlimited)

    def whole(self, key: str, least: int) -> int:
        """A number of periods, from `least` up."""
        value = self.raw(key)
        if not (_is_number(value) and value in range(least, MAX_PERIODS + 1)):
            raise InputError(f"{key} must be a whole number from {least} to {MAX_PERIODS}, not {value!r}")
        return int(value)

    def flag(self, key: str) -> bool:
        if not isinstance(value := self.raw(key, False), bool):
            raise InputError(f"{key} must be true or false, not {value!r}")
        return value

    def discount(self) -> float:
        if not 0 < (value := float(self.array("discount", (), 1.0))) <= 1:
            raise InputError(f"discount must be above 0 and at most 1, not {value:g}")
        return value


def _plain(value: Any) -> Any:
    """Turn arrays, tuples and NumPy's numbers into the lists and numbers that TOML would give."""
    if hasattr(value, "__array__"):
        value = np.asanyarray(value).tolist()
    return list(map(_plain, value)) if isinstance(value, list | tuple | range) else value


def _entries(value: Any) -> list[Any]:
    """All that nested lists hold, in one list."""
    return [entry for each in value for entry in _entries(each)] if isinstance(value, list) else [value]


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def usage_matrix(keys: Keys, key: str, rows: int) -> Floats:
    """A matrix, or "m-system" for (3.15): one product for each row, and a last one that uses them all."""
    value = keys.raw(key)
    if rows > MAX_MATRIX_ROWS:
        raise InputError(f"{key} would have {rows:,} rows, and the limit is {MAX_MATRIX_ROWS}")
    if isinstance(value, str):
        if value.lower() != "m-system":
            raise InputError(f'{key} must be a matrix or "m-system", not {value!r}')
        return np.hstack([np.eye(rows), np.ones((rows, 1))])
    return keys.array(key, (rows, None))
