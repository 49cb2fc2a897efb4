"""The text of a file, whatever its compression, encoding and line ends."""

import bz2
import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from bench.lpfiles.parsed import line_error
from instances.errors import InputError

Binary = Any  # an open binary file; the standard library's kinds share no one type

_DECOMPRESSORS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# zipfile raises RuntimeError for a password or a method that it lacks, and ValueError for a damaged offset.
_UNPACKING_ERRORS = (EOFError, OSError, RuntimeError, ValueError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)
_BLOCK = 2**20  # characters


class PlainText:
    """A file as blocks of whole lines in UTF-8, with Unix line ends and no byte-order mark.

    Bytes that are not UTF-8 pass through. Each iteration starts again from the top of the file.
    """

    def __init__(self, file: Binary, longest_line: int) -> None:
        self._file = file
        self._longest_line = longest_line
        self._sha256 = ""

    def __iter__(self) -> Iterator[bytes]:
        digest, line = hashlib.sha256(), 1
        unfinished: list[bytes] = []  # the pieces of a line that has not ended yet
        unfinished_length = 0
        for piece in _decoded(self._file):
            self._check(piece, line, unfinished_length)
            encoded = piece.encode(errors="surrogateescape")
            digest.update(encoded)
            whole_lines, line_end, rest = encoded.rpartition(b"\n")
            if line_end:
                block = b"".join([*unfinished, whole_lines, line_end])
                unfinished, unfinished_length = [rest], len(piece) - piece.rindex("\n") - 1
                line += block.count(b"\n")
                yield block
            else:
                unfinished.append(rest)
                unfinished_length += len(piece)
        self._sha256 = digest.hexdigest()
        if unfinished_length:
            yield b"".join([*unfinished, b"\n"])

    def sha256(self) -> str:
        """The hash of the whole text, even if its reader stopped early."""
        if not self._sha256:
            for _ in self:
                pass
        return self._sha256

    def _check(self, piece: str, line: int, unfinished_length: int) -> None:
        """Refuse what cannot be a model before it fills the memory. `piece` starts within `line`."""
        if (position := piece.find("\0")) >= 0:
            problem = "a NUL byte; the file is damaged or not text (UTF-16 needs its byte-order mark)"
            raise line_error(line + piece.count("\n", 0, position), problem)
        if unfinished_length + len(piece.partition("\n")[0]) > self._longest_line:
            raise line_error(line, f"longer than the limit of {self._longest_line:,} characters; break it up")


def _decoded(file: Binary) -> Iterator[str]:
    """The file's characters, in pieces that may end anywhere."""
    try:
        source = _decompressed(file)
        encoding = "utf-16" if _peek(source, 2) in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        text = io.TextIOWrapper(source, encoding, errors="surrogateescape")
        try:
            while piece := text.read(_BLOCK):
                yield piece
        finally:
            if not text.closed:
                text.detach()  # or it would close the caller's file
    except InputError:
        raise
    except _UNPACKING_ERRORS as error:
        raise InputError(f"cannot unpack the file: {error}") from None


def _decompressed(file: Binary) -> Binary:
    """Unpack by the first bytes, since names lie: HiGHS itself writes plain text to a name that ends in .gz."""
    start = _peek(file, 6)
    if start.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(file)
        members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if len(members) != 1:
            raise InputError(f"the archive holds {len(members)} files; unpack it and pass the folder")
        return archive.open(members[0])
    opener = next((opener for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic)), None)
    return opener(file) if opener else file  # type: ignore[operator]


def _peek(file: Binary, count: int) -> bytes:
    """The first bytes of a file, which is left at its start."""
    file.seek(0)
    start = file.read(count)
    file.seek(0)
    return start
