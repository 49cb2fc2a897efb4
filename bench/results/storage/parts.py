"""Reading and writing one part: a parquet file that holds some of a folder's rows.

A part from an earlier release reads as if it had today's columns. A part that cannot be read whole and for
certain is refused, with an `InputError` that names it.

Parquet's own checksums cover the data in each page, but not the page headers or the footer, which say how to
decode it. Ours covers the whole file, and lies in front of the footer:

    pages | marker, CRC-32 of all other bytes | footer, length of the footer, "PAR1"

Readers find the footer from the end and the pages from the footer, so they never look there. A program that
rewrites the file drops the checksum; one kept in the metadata would be copied, and then be wrong.
"""

import contextlib
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from bench.results.schema import FORMAT_1_COLUMNS, FORMAT_VERSION, SCHEMA, VERSION_KEY
from bench.system.atomic import write_atomically
from instances.errors import InputError

_MARKER = b"truncbench-crc32"
_CRC_BYTES = 4
_ENDING_BYTES = 8  # the footer's length and "PAR1", four bytes each


def list_parts(folder: Path) -> list[Path]:
    """The folder's parts, in the order in which pandas reads them. None if there is no such folder."""
    try:
        paths = sorted(folder.iterdir()) if folder.is_dir() else []
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}; check its name and permissions") from None
    return [path for path in paths if path.suffix == ".parquet" and not path.name.startswith((".", "_"))]


def read_part(part: Path) -> pa.Table:
    """The part's rows with today's columns, null in those that it lacks."""
    with _open_checked(part) as parquet:
        table = _read_columns(parquet)
        for field in SCHEMA:
            if table.schema.get_field_index(field.name) < 0:
                table = table.append_column(field, pa.nulls(len(table), field.type))
        return pa.Table.from_arrays([table[name] for name in SCHEMA.names], schema=SCHEMA)


def read_run_keys(part: Path) -> list[str]:
    """The run key of each of the part's rows."""
    with _open_checked(part) as parquet:
        return _read_columns(parquet, ["run_key"])["run_key"].to_pylist()


def is_outdated(part: Path) -> bool:
    """Whether the part has an earlier format, or lacks any of today's columns."""
    with _open_checked(part) as parquet:
        schema = parquet.schema_arrow
        return schema.names != SCHEMA.names or int(schema.metadata[VERSION_KEY]) < FORMAT_VERSION


def write_part(part: Path, table: pa.Table) -> None:
    """Create or replace the part in one step, with checksums."""
    buffer = io.BytesIO()
    pq.write_table(table, buffer, compression="zstd", write_page_checksum=True)
    with write_atomically(part) as temporary:
        temporary.write_bytes(_with_checksum(buffer.getvalue()))


@contextlib.contextmanager
def _open_checked(part: Path) -> Iterator[pq.ParquetFile]:
    """Open a part whose checksum, format and columns are sound. A failure to decode it in the block names it too."""
    try:
        if not part.is_file():
            raise _unreadable(part, "it is not a file")
        content = part.read_bytes()
        if _fails_checksum(content):
            raise _unreadable(part, "it is damaged: its checksum does not match")
        parquet = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        _check_version(part, parquet.schema_arrow)
        _check_columns(part, parquet.schema_arrow)
        yield parquet
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _unreadable(part, getattr(error, "strerror", None) or str(error)) from None


def _check_version(part: Path, schema: pa.Schema) -> None:
    version = (schema.metadata or {}).get(VERSION_KEY)
    if version is None:
        raise InputError(f"{part} was not written by truncbench; move it out, or choose another folder")
    if not version.isdigit() or int(version) < 1:
        raise _unreadable(part, f"its format version is {version.decode(errors='replace')!r}")
    if int(version) > FORMAT_VERSION:
        raise InputError(f"{part} has result format {int(version)}, newer than this truncbench reads; upgrade")


def _check_columns(part: Path, schema: pa.Schema) -> None:
    known_types = {field.name: field.type for field in SCHEMA}
    seen = set()
    for field in schema:
        if field.name not in known_types:
            # Reading on without the column would lose it when the part is next rewritten.
            raise InputError(
                f"{part} has a column {field.name!r} that this truncbench does not know; "
                "upgrade, or move the file out of the folder"
            )
        if field.type != known_types[field.name]:
            raise _unreadable(part, f"its column {field.name!r} is {field.type}, not {known_types[field.name]}")
        if field.name in seen:
            raise _unreadable(part, f"it has the column {field.name!r} twice")
        seen.add(field.name)
    for name in FORMAT_1_COLUMNS:
        if name not in seen:
            raise _unreadable(part, f"it lacks the column {name!r}")


def _read_columns(parquet: pq.ParquetFile, names: list[str] | None = None) -> pa.Table:
    """Decode the named columns, or all, and make the checks that even a part without checksums allows."""
    table = parquet.read(names, use_threads=False)
    table.validate(full=True)
    if len(table) != parquet.metadata.num_rows:
        raise ValueError(f"it should hold {parquet.metadata.num_rows} rows, not {len(table)}")
    if table["run_key"].null_count:
        raise ValueError("a row has no run key")
    return table


def _unreadable(part: Path, cause: str) -> InputError:
    # Arrow's messages can span lines, and quote the damaged bytes.
    printable = "".join(character if character.isprintable() else " " for character in cause)
    return InputError(f"cannot read {part} ({printable[:200].strip()}); restore it, or move it out of the folder")


def _with_checksum(parquet: bytes) -> bytes:
    """The bytes of a parquet file, with the checksum put in."""
    pages, footer = _split_at_footer(parquet)
    return pages + _MARKER + _crc(pages, footer) + footer


def _fails_checksum(parquet: bytes) -> bool:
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
