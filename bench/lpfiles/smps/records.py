"""Opening an SMPS file, and cutting a time or stoch file into lines of fields."""

import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.lpfiles.mps.lines import to_number
from bench.lpfiles.parsed import line_error, quoted
from bench.lpfiles.text import PlainText
from instances.errors import InputError, UnsupportedModelError

Fields = list[bytes]

_LONGEST_LINE = 2**20  # characters
_BLANKS = bytes.maketrans(bytes(range(32)), b" " * 32)
_FIXED_FIELDS = ((0, 4), (4, 14), (14, 24), (24, 39), (39, 49), (49, None))


@contextmanager
def opened(path: Path) -> Iterator[PlainText]:
    """Open a file's text, and put the file's name before any `InputError` that is raised meanwhile."""
    try:
        if not path.is_file():
            raise InputError("cannot open the file: it is missing, or not a regular file")
        with path.open("rb") as file:
            yield PlainText(file, _LONGEST_LINE)
    except OSError as error:
        raise InputError(f"{path.name}: cannot open the file: {error.strerror}") from None
    except InputError as error:
        kind = UnsupportedModelError if isinstance(error, UnsupportedModelError) else InputError
        raise kind(f"{path.name}: {error}") from None


def records(blocks: Iterable[bytes], title: bytes, spaced_names: Collection[bytes]) -> Iterator[tuple[int, Fields]]:
    """Yield the number and the fields of each line between the title and ENDATA.

    A line is cut at its blanks, unless fixed format finds one of the core's `spaced_names` in it.
    """
    line, is_first, has_ended = 0, True, False
    for block in blocks:
        for text in block.split(b"\n")[:-1]:
            line += 1
            fields = text.translate(_BLANKS).split()
            if not fields or text.startswith(b"*"):
                continue
            if spaced_names:
                fixed = [field for start, end in _FIXED_FIELDS if (field := text[start:end].strip())]
                fields = fixed if any(field in spaced_names for field in fixed) else fields
            if len(fields) == 1 and fields[0].upper() in (b"ENDATA", b"ENDDATA"):
                has_ended = True
            elif has_ended:
                raise line_error(line, "there is more after ENDATA; a file holds one problem")
            elif not (is_first and fields[0].upper() in (title, b"NAME")):
                yield line, fields
            is_first = False
    if not has_ended:
        raise line_error(max(line, 1), "the file ends without ENDATA; it may be cut short")


def number(field: bytes, line: int) -> float:
    """Read a field that must be a number."""
    if math.isnan(value := to_number(field)):
        raise line_error(line, f"expected a number, not {quoted(field)}")
    return value


def is_number(field: bytes) -> bool:
    return not math.isnan(to_number(field))


def unexpected(line: int, wanted: str, fields: Fields) -> InputError:
    """Make the error for a line of the wrong shape."""
    return line_error(line, f"expected {wanted}, not {quoted(b' '.join(fields))}")


def unsupported(line: int, what: str) -> UnsupportedModelError:
    """Make the error for sound SMPS that is beyond this reader."""
    return UnsupportedModelError(f"line {line}: not supported: {what}")
