"""Any other program, called by the words that the user gives. docs/solvers.md has the protocol."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.lpfiles.portable import COLUMN_PREFIX, ROW_PREFIX
from bench.solvers.programs.kinds.base import BadAnswerError, Call, Kind, answer_bytes, vector
from bench.solvers.protocol import Solution
from instances.arrays import Floats
from instances.errors import InputError

_PLACEHOLDER = re.compile(r"\{(\{\w+\})\}|\{(\w+)\}")  # doubled braces stand for single ones
_NAMES = ("mps", "primal", "dual", "report", "tolerance", "time_limit", "threads", "options")
_STATUSES = (
    *("optimal", "infeasible", "unbounded", "infeasible_or_unbounded"),
    *("time_limit", "memory_limit", "iteration_limit", "unlicensed", "error"),
)
_NO_TIME_LIMIT = 10**9  # seconds; not every program reads "inf"
# Lines that solvers put around their values.
_REMARK = re.compile(rb"\s*($|#|=obj=|objective|(primal|dual) solution|all other)", re.IGNORECASE)
_SOPLEX_ZEROS = b"All other variables are zero"


def check_placeholders(words: Sequence[str]) -> None:
    """Raise an `InputError` unless the command names its input and its answer, and no unknown placeholder."""
    used = _placeholders(words)
    if unknown := sorted(used - set(_NAMES)):
        raise InputError(f"there is no placeholder {{{unknown[0]}}}; choose from {', '.join(_NAMES)}")
    if missing := [name for name in ("mps", "primal") if name not in used]:
        raise InputError(f"its command needs the placeholder {{{missing[0]}}}")


class CommandKind(Kind):
    name = "command"
    version_arguments = None

    def command(self, call: Call) -> list[str]:
        options = call.options
        if options.native and "options" not in _placeholders(call.words):
            raise InputError("its command has no {options}; add that, or name another solver in --option or --vary")
        values = {name: str(call.folder / f"{name}.txt") for name in ("primal", "dual", "report")}
        values |= {"mps": str(call.mps), "tolerance": repr(options.tolerance), "threads": str(options.threads)}
        values["time_limit"] = f"{options.time_limit or _NO_TIME_LIMIT:.15g}"
        assignments = [f"{name}={value}" for name, value in options.native.items()]
        return [
            _filled(word, values | {"options": assignment})
            for word in call.words
            for assignment in (assignments if "options" in _placeholders([word]) else [""])
        ]

    def answer(self, call: Call, output: str) -> Solution:
        report = _report(call.folder / "report.txt")
        status = report.get("status", "optimal")
        primal_file, dual_file = call.folder / "primal.txt", call.folder / "dual.txt"
        primal = dual = None
        if status == "optimal" or (status == "error" and primal_file.exists()):
            primal = _values(primal_file, COLUMN_PREFIX, call.columns, is_vouched_for="status" in report)
            dual = _values(dual_file, ROW_PREFIX, call.rows, is_vouched_for=True) if dual_file.exists() else None
        message = report.get("message", "" if status == "optimal" else f"it reported {status}")
        iterations, seconds = _amount(report, "iterations"), _amount(report, "seconds")
        has_tolerance = "tolerance" in _placeholders(call.words)
        warning = "" if has_tolerance else "the command has no {tolerance}, so it used its own"
        return Solution(
            status, primal, dual, message, warning, None if iterations is None else int(iterations), seconds
        )


def _placeholders(words: Sequence[str]) -> set[str]:
    return {name for word in words for _, name in _PLACEHOLDER.findall(word) if name}


def _filled(word: str, values: dict[str, str]) -> str:
    """Fill the placeholders in one pass, so that braces in a value stay text."""
    return _PLACEHOLDER.sub(lambda match: match[1] or values[match[2]], word)


def _lines(path: Path) -> list[bytes]:
    data = answer_bytes(path)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell writes
        data = data.decode("utf-16", errors="replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).splitlines()


def _report(path: Path) -> dict[str, str]:
    """Read lines such as `status optimal`. The file is optional, and so is each line."""
    report = {}
    for line in _lines(path) if path.exists() else []:
        text = line.decode(errors="replace").strip()
        if entry := re.fullmatch(r"(status|seconds|iterations|message)\b[\s:=]*(.*)", text, re.IGNORECASE):
            key = entry[1].lower()
            report[key] = entry[2][:300] if key == "message" else entry[2].lower()
        elif text and not text.startswith("#"):
            raise BadAnswerError(f"wrote a garbled report: {text[:40]!r} is no status, seconds, iterations or message")
    if report.get("status", "optimal") not in _STATUSES:
        raise BadAnswerError(f"reported the status {report['status'][:40]!r}, which is none of {', '.join(_STATUSES)}")
    return report


def _amount(report: dict[str, str], key: str) -> float | None:
    if key not in report:
        return None
    (amount,) = vector([report[key].encode()], 1, key)
    if not 0 <= amount < 2**53:
        raise BadAnswerError(f"reported {amount:g} {key}")
    return float(amount)


def _values(path: Path, prefix: str, length: int, is_vouched_for: bool) -> Floats:
    """Read one number a line, or names and values with zeros left out.

    A file with no values lists no nonzero, but is also what a failed program leaves. So it must be vouched for.
    """
    lines = _lines(path)
    entries = [line.split() for line in lines if not _REMARK.match(line)]
    if not entries and (is_vouched_for or any(line.startswith(_SOPLEX_ZEROS) for line in lines)):
        return np.zeros(length)
    if all(len(words) == 1 for words in entries):
        return vector([word for (word,) in entries], length, path.stem)
    name = re.compile(prefix.encode() + rb"(0|[1-9]\d{0,9})")
    positions = []
    for words in entries:
        if len(words) != 2 or not (match := name.fullmatch(words[0])) or int(match[1]) >= length:
            line = b" ".join(words)[:40].decode(errors="replace")
            expected = f"a name from {prefix}0 to {prefix}{length - 1} and its value"
            raise BadAnswerError(f"wrote garbled {path.stem} values: {line!r} is not {expected}")
        positions.append(int(match[1]))
    if len(set(positions)) < len(positions):
        raise BadAnswerError(f"wrote garbled {path.stem} values: a name comes twice")
    values = np.zeros(length)
    values[positions] = vector([value for _, value in entries], len(entries), path.stem)
    return values
