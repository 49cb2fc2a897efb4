"""A part reads as it was written, or is refused by name."""

import contextlib
import random
import zlib

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from bench.results.schema import SCHEMA, VERSION_KEY
from bench.results.storage.parts import read_part, write_part
from bench.results.storage.store import ResultStore
from instances import InputError
from tests.bench.results.storage.folders import OLD_PARTS, plain_rows, snapshot
from tests.rows import row

TABLE = pa.Table.from_pylist(plain_rows(OLD_PARTS), SCHEMA)


def flipped(content, position, bit=0):
    changed = bytearray(content)
    changed[position] ^= 1 << bit
    return bytes(changed)


def damaged_versions(content, count):
    """Flips and cuts all over a file, and a flip in each byte at its ends and on both sides of the footer's start."""
    draw = random.Random(0)
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    edges = [*range(8), *range(footer - 24, footer + 4), *range(-12, 0)]
    for position in edges + draw.sample(range(len(content)), count):
        yield flipped(content, position, draw.randrange(8))
    for length in draw.sample(range(len(content)), count // 10):
        yield content[:length]


@contextlib.contextmanager
def maybe_refused_in_one_line(part):
    try:
        yield
    except InputError as error:
        assert str(part) in str(error) and str(error).isprintable()


def test_damage_anywhere_gives_the_same_table_or_one_line(tmp_path):
    write_part(part := tmp_path / "x.parquet", TABLE)
    assert read_part(part).equals(TABLE)
    for content in damaged_versions(part.read_bytes(), 600):
        part.write_bytes(content)
        with maybe_refused_in_one_line(part):
            assert read_part(part).equals(TABLE)


def test_damage_to_a_part_without_checksums_never_gives_a_traceback(tmp_path):
    part = tmp_path / "x.parquet"
    for content in damaged_versions(OLD_PARTS[1].read_bytes(), 150):
        part.write_bytes(content)
        with maybe_refused_in_one_line(part):
            assert len(read_part(part).to_pandas()) == 8


def test_the_checksum_is_as_documented(tmp_path):
    write_part(part := tmp_path / "x.parquet", TABLE)
    pages, rest = part.read_bytes().split(b"truncbench-crc32")
    assert int.from_bytes(rest[:4], "little") == zlib.crc32(pages + rest[4:])
    assert pq.read_table(part).equals(TABLE)


def test_page_checksums_are_written_and_checked_on_their_own(tmp_path):
    write_part(part := tmp_path / "x.parquet", TABLE)
    objectives = pq.read_metadata(part).row_group(0).column(SCHEMA.names.index("objective"))
    without_our_checksum = part.read_bytes().replace(b"truncbench-crc32", bytes(16))
    part.write_bytes(flipped(without_our_checksum, objectives.data_page_offset - 1))
    with pytest.raises(InputError, match="CRC"):
        read_part(part)


def test_a_part_that_pyarrow_rewrote_still_reads(tmp_path):
    write_part(part := tmp_path / "x.parquet", TABLE)
    pq.write_table(pq.read_table(part).slice(2), part)
    assert read_part(part).equals(TABLE.slice(2))


def holding(table):
    return lambda path: pq.write_table(table, path)


def with_version(version):
    return holding(TABLE.replace_schema_metadata({VERSION_KEY: version}))


def with_column(name, values):
    return holding(TABLE.set_column(SCHEMA.names.index(name), name, values))


def edited(change):
    def write(path):
        write_part(path, TABLE)
        path.write_bytes(change(path.read_bytes()))

    return write


BAD_PARTS = {
    "empty": (lambda path: path.touch(), "cannot read"),
    "text": (lambda path: path.write_text("cut short"), "cannot read"),
    "truncated": (edited(lambda content: content[:-100]), "cannot read"),
    "flipped page": (edited(lambda content: flipped(content, 100)), "checksum"),
    "flipped footer": (edited(lambda content: flipped(content, -100)), "checksum"),
    "folder": (lambda path: path.mkdir(), "not a file"),
    "dangling link": (lambda path: path.symlink_to("nowhere"), "not a file"),
    "looping link": (lambda path: path.symlink_to(path.name), "not a file"),
    "foreign": (lambda path: pd.DataFrame({"a": [1]}).to_parquet(path), "not written by truncbench"),
    "newer": (with_version("99"), "format 99"),
    "garbage version": (with_version(b"\xff\n2"), "format version"),
    "empty version": (with_version(""), "format version"),
    "version 0": (with_version("0"), "format version"),
    "endless version": (with_version("9" * 5000), "cannot read"),
    "unknown column": (holding(TABLE.append_column("note", TABLE["cpu"])), "'note'"),
    "repeated column": (holding(TABLE.append_column("cost", TABLE["gap"])), "'cost' twice"),
    "missing column": (holding(TABLE.drop_columns("verified")), "lacks the column 'verified'"),
    "narrower type": (with_column("objective", TABLE["objective"].cast("float32")), "'objective' is float"),
    "text for a flag": (with_column("verified", TABLE["verified"].cast("string")), "'verified' is string"),
    "no run key": (with_column("run_key", pa.nulls(len(TABLE), pa.string())), "no run key"),
}


@pytest.mark.parametrize(("write", "words"), BAD_PARTS.values(), ids=BAD_PARTS)
def test_every_command_names_a_bad_part_and_leaves_it_alone(old_folder, tmp_path, refused, write, words):
    write(part := old_folder / "x.parquet")
    before = snapshot(old_folder)
    for command in (
        ["run", "--N", "1", "--limit", "1", "--out", old_folder],
        ["tables", old_folder],
        ["compare", old_folder],
        ["report", old_folder, "--out", tmp_path / "report.html"],
    ):
        line = refused(*command)
        assert str(part) in line and words in line
    assert snapshot(old_folder) == before


def test_pandas_metadata_in_a_part_is_ignored(tmp_path):
    pq.write_table(TABLE.replace_schema_metadata(SCHEMA.metadata | {b"pandas": b"{"}), part := tmp_path / "x.parquet")
    pd.testing.assert_frame_equal(read_part(part).to_pandas(), TABLE.to_pandas())


def test_a_part_damaged_during_a_run_does_not_get_fresh_checksums(tmp_path):
    with ResultStore(tmp_path) as store:
        store.save([row("a")])
        (part,) = tmp_path.glob("part-*")
        part.write_bytes(damaged := flipped(part.read_bytes(), 30))
        with pytest.raises(InputError, match="checksum"):
            store.save([row("b")])
    assert part.read_bytes() == damaged
