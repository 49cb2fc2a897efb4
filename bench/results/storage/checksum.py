"""A checksum over a whole parquet file, kept inside the file.

Parquet's own checksums cover the data in each page, but not the page headers or the footer, which say how to
decode it. Ours lies in front of the footer:

    pages | marker, CRC-32 of all other bytes | footer, length of the footer, "PAR1"

Readers find the footer from the end and the pages from the footer, so they never look there. A program that
rewrites the file drops the checksum; one kept in the metadata would be copied, and then be wrong.
"""

import zlib

_MARKER = b"truncbench-crc32"
_CRC_BYTES = 4
_ENDING_BYTES = 8  # the footer's length and "PAR1", four bytes each


def with_checksum(parquet: bytes) -> bytes:
    """The bytes of a parquet file, with the checksum put in."""
    pages, footer = _split_at_footer(parquet)
    return pages + _MARKER + _crc(pages, footer) + footer


def fails_checksum(parquet: bytes) -> bool:
    """Whether the file has a checksum that its bytes do not match."""
    front, footer = _split_at_footer(parquet)
    marked_pages, stored_crc = front[:-_CRC_BYTES], front[-_CRC_BYTES:]
    return marked_pages.endswith(_MARKER) and stored_crc != _crc(marked_pages.removesuffix(_MARKER), footer)


def _split_at_footer(parquet: bytes) -> tuple[bytes, bytes]:
    footer_length = int.from_bytes(parquet[-_ENDING_BYTES:].removesuffix(b"PAR1"), "little")
    start = max(len(parquet) - _ENDING_BYTES - footer_length, 0)
    return parquet[:start], parquet[start:]


def _crc(pages: bytes, footer: bytes) -> bytes:
    return zlib.crc32(footer, zlib.crc32(pages)).to_bytes(_CRC_BYTES, "little")
