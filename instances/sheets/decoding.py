"""From the bytes of a text file to its text."""

import codecs
import re
from collections.abc import Iterable

from instances.errors import InputError

WESTERN = "cp1252"
_CODE_PAGES = (WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_CODE_PAGES_OF_OTHER_SYSTEMS = ("cp932", "gbk", "cp949", "big5", "cp850", "cp866", "mac_roman")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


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


def checked_encoding(name: str) -> str:
    """`name`, or an `InputError` if it is no text encoding."""
    try:
        b"a,b\n".decode(name, "replace")
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {name!r}; try one such as cp1252, cp1251 or shift_jis") from None
    return name


def code_page_by_evidence(data: bytes, unicode_texts: Iterable[str]) -> str | None:
    """The code page under which `data` shares the most non-ASCII words with the other files, if it shares any."""
    known = set().union(*map(_non_ascii_words, unicode_texts))
    pages = (*_CODE_PAGES, *_CODE_PAGES_OF_OTHER_SYSTEMS)
    shared = {page: len(known & _non_ascii_words(data[:50_000].decode(page, "replace"))) for page in pages}
    best = max(shared, key=shared.__getitem__)
    return best if shared[best] else None


def looks_western(name: str) -> bool:
    """Whether a name read as Western European text looks right.

    Western European words have the odd accented letter. Other scripts, misread, give runs of them or signs.
    """
    has_sign_in_word = re.search(r"\w[^\w\x00-\x7f°€®™–’ ]|[^\w\x00-\x7f°€®™–’ ]\w|[\ufffd¹³ƒ]", name)
    return not has_sign_in_word and not re.search(r"[^\x00-\x7f]{3}|(?<![a-zA-Z])[^\x00-\x7f]{2}(?![a-zA-Z])", name)


def _non_ascii_words(text: str) -> set[str]:
    return {word for word in re.findall(r"\w+", text.casefold()) if not word.isascii()}
