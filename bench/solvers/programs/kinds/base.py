"""What every kind of program is given, and must provide."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.solvers.protocol import Solution, SolveOptions
from instances.arrays import Floats


class Call(NamedTuple):
    """One run of a program on a portable MPS file, which is a minimisation."""

    words: Sequence[str]  # the program, and any arguments that its definition gives it
    mps: Path
    rows: int
    columns: int
    options: SolveOptions
    folder: Path  # empty, for what the program writes
    version: str = ""  # as the program states it


class BadAnswerError(Exception):
    """A program's answer is missing, short or garbled."""


class Kind(ABC):
    """A way to call a program and to read its answer."""

    name: str
    algorithms: tuple[str, ...] = ()
    version_arguments: tuple[str, ...] | None = ("--version",)  # None if it cannot be asked
    rejection = r"(?!)"  # matches what its output says of a bad option
    warning_codes: tuple[int, ...] = ()  # exit statuses besides 0 with which it may claim an optimum

    @abstractmethod
    def command(self, call: Call) -> list[str]:
        """Give the words to run, after writing any file that they name. Raises `InputError` for a bad option."""

    @abstractmethod
    def answer(self, call: Call, output: str) -> Solution:
        """Read the answer of a run that has ended. Raises `BadAnswerError`."""

    def gave_up(self, exit_code: int, output: str) -> bool:
        """Say whether a run with a nonzero exit status and no answer failed in order, rather than crashed."""
        return False


def answer_bytes(path: Path) -> bytes:
    """Read a file that the program should have written."""
    try:
        return path.read_bytes()
    except OSError:
        raise BadAnswerError(f"wrote no {path.stem} file") from None


def vector(words: Sequence[bytes], length: int, what: str) -> Floats:
    """Turn `words` into exactly `length` finite numbers."""
    try:
        values = np.array([float(word) for word in words])
    except ValueError:
        values = np.array([_number_or_nan(word) for word in words])
    if not (is_finite := np.isfinite(values)).all():
        word = words[int(is_finite.argmin())][:40].decode(errors="replace")
        raise BadAnswerError(f"wrote garbled {what} values: {word!r} is not a finite number")
    if len(values) != length:
        raise BadAnswerError(f"wrote {len(values):,} {what} value(s) for an LP that has {length:,}")
    return values


def last_number(pattern: str, output: str) -> float | None:
    """The number that the last match of `pattern` captures, if there is one."""
    found = re.findall(pattern, output, re.MULTILINE)
    return float(found[-1]) if found else None


def _number_or_nan(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
