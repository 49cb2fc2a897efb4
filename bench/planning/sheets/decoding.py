"""Finding the code page of a text file that is not Unicode."""

import re
from collections.abc import Iterable

from instances.errors import InputError
from instances.files import WESTERN

_CODE_PAGES = (WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_CODE_PAGES_OF_OTHER_SYSTEMS = ("cp932", "gbk", "cp949", "big5", "cp850", "cp866", "mac_roman")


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
    pages = (*_CODE_PAGES, *_CODE_PAGES_OF_OTHER_SYSTEMS, "utf-8")  # the last for a file with a few bad bytes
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
