"""Reading a user's file whole, up to a stated size, and telling its encoding."""

import codecs
from pathlib import Path

from instances.errors import InputError

WESTERN = "cp1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def limited_bytes(path: Path, limit: int, way_out: str = "") -> bytes:
    """The file's bytes, or an `InputError` if it cannot be read or has more than `limit` of them."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB" + (way_out and f"; {way_out}"))
    return data


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding that `data` is in, or None if it must be in some code page."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    if start.count(0) > len(start) / 8:  # ASCII in UTF-16 has a zero in every other byte
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
