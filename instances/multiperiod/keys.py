"""Reading an instance from the keys of a TOML file, with errors that name the key."""

import difflib
import tomllib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from instances.arrays import Floats, checked_array, checked_probabilities
from instances.errors import InputError
from instances.files import WESTERN, unicode_encoding
from instances.multiperiod.finite import FiniteDistribution, Outcomes, Seasons

MAX_PERIODS = 500
MAX_MATRIX_ROWS = 500
MAX_FILE_BYTES = 1_000_000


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
                close = difflib.get_close_matches(key.lower(), known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
                raise InputError(f"unknown key {prefix}{key}; {hint}")
        self._table, self._prefix = table, prefix

    def raw(self, key: str, default: Any = None) -> Any:
        """The key's value, unchecked."""
        if key not in self._table and default is None:
            raise InputError(f"the key {self._prefix}{key} is missing")
        return self._table.get(key, default)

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
        if not _is_numeric(value):
            raise InputError(f"{self._prefix}{key} must hold only numbers, without quotes")
        return checked_array(self._prefix + key, value, shape, minimum=None if signed else 0, allow_infinite=unlimited)

    def whole(self, key: str, least: int) -> int:
        """A number of periods, from `least` up."""
        value = self.raw(key)
        if not (isinstance(value, int | float) and _is_numeric(value) and value in range(least, MAX_PERIODS + 1)):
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

    def independent(self, key: str, count: int) -> Seasons:
        """Distributions given as a list, with one table of values and probabilities for each component."""
        return self._seasons(key, lambda given, label: _independent(given, label, count))

    def joint(self, key: str, count: int) -> Seasons:
        """Distributions given as for `independent`, or as one table whose values are rows."""

        def read(given: Any, label: str) -> tuple[Outcomes, ...]:
            return (
                _independent(given, label, count)
                if isinstance(given, list)
                else (_outcomes(given, f"{label}.", count),)
            )

        return self._seasons(key, read)

    def single(self, key: str) -> Seasons:
        """Distributions of one number."""
        return self._seasons(key, lambda given, label: (_outcomes(given, f"{label}."),))

    def _seasons(self, key: str, read: Callable[[Any, str], tuple[Outcomes, ...]]) -> Seasons:
        """Read one distribution for all periods, or a table whose `by_period` lists several."""
        labelled = {key: self.raw(key)}
        if isinstance(labelled[key], Mapping) and "by_period" in labelled[key]:
            listed = Keys(labelled[key], ("by_period",), f"{key}.").raw("by_period")
            if not isinstance(listed, list) or not listed:
                raise InputError(f"{key}.by_period must be a list with a distribution for each period")
            labelled = {f"{key}.by_period[{index}]": given for index, given in enumerate(listed)}
        return Seasons(tuple(FiniteDistribution(read(given, label), key) for label, given in labelled.items()))


def _independent(tables: Any, label: str, count: int) -> tuple[Outcomes, ...]:
    if not isinstance(tables, list) or len(tables) != count:
        raise InputError(f"{label} must be a list of {count} independent distribution(s), each {{values = [...]}}")
    return tuple(_outcomes(table, f"{label}[{index}].") for index, table in enumerate(tables))


def _outcomes(table: Any, prefix: str, width: int | None = None) -> Outcomes:
    """A table of values and probabilities, with equal values merged and impossible ones left out."""
    keys = Keys(table, ("values", "probabilities"), prefix)
    values = keys.array("values", (None, width) if width else (None,)).reshape(-1, width or 1)
    given = keys.array("probabilities", (len(values),)) if "probabilities" in keys else None
    probabilities = checked_probabilities(f"{prefix}probabilities", given, len(values))
    distinct, merged = np.unique(values[probabilities > 0], axis=0, return_inverse=True)
    return Outcomes(distinct, np.bincount(merged.ravel(), probabilities[probabilities > 0]).astype(np.float64))


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list | np.ndarray):
        return all(map(_is_numeric, value))
    return isinstance(value, int | float) and not isinstance(value, bool) and not 1e15 < abs(value) < np.inf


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
