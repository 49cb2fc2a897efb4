"""MPS and LP files. HiGHS's reader does the parsing for every solver, since readers disagree on odd files."""

import bz2
import gzip
import hashlib
import io
import lzma
import mmap
import re
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from formulations.program import LinearProgram
from instances.errors import InputError, UnsupportedModelError

Binary = Any  # an open binary file; the standard library's kinds share no one type

_NAME = re.compile(r"(.+?)\.(mps|lp|qps)(?:\.(?:gz|bz2|xz|zip))?", re.IGNORECASE | re.DOTALL)
_DECOMPRESSORS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_BLOCK = 2**20
# HiGHS only warns about these, and goes on with a model that is not the file's.
_DAMAGE = re.compile(r"not defined|undefined rows|duplicate (nonzero|definition)|is ignored|same name", re.IGNORECASE)
_AFTER_COLUMNS = (b"RHS", b"RANGES", b"BOUNDS", b"ENDATA")
_FOUR_FIELDS = re.compile(rb"\n(?!\*)[ \t]*+[^\s$]\S*+(?:[ \t]++[^\s$]\S*+){3}[ \t]*+(?=\n)")
_HARMLESS = re.compile("spaces|fixed format|inconsistent bounds")
_SMALLEST_COEFFICIENT = 1e-12  # the least that HiGHS can be told to keep


class ReadProgram(NamedTuple):
    lp: LinearProgram
    warnings: list[str]
    sha256: str  # of the text, after decompression


def split_name(name: str) -> tuple[str, str] | None:
    """The stem and the format of a file name such as "AFIRO.MPS.gz", or None if it names no LP."""
    match = _NAME.fullmatch(name)
    return (match[1], "lp" if match[2].lower() == "lp" else "mps") if match else None


def read_program(file: Binary, kind: str) -> ReadProgram:
    """Read an "mps" or "lp" file, plain or compressed. Raises an `InputError` that names what is wrong."""
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / f"model.{kind}"
        try:
            digest = _write_plain(_decompressed(file), plain)
        except (EOFError, UnicodeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error, OSError) as error:
            raise InputError(f"cannot unpack the file: {error}") from None
        try:
            highs, warnings = _parse(plain)
        except InputError:
            if kind != "mps" or not _capitalise_keywords(plain):
                raise
            highs, warnings = _parse(plain)
        is_free_format = not any("fixed format" in line for line in warnings)
        lp = _to_program(highs, maximise=kind == "mps" and _inspect_mps(plain, is_free_format))
    warnings = [line for line in warnings if not _HARMLESS.search(line)]
    is_bounded = (lp.column_lower != 0) | np.isfinite(lp.column_upper)
    if idle := int((is_bounded & (lp.cost == 0) & (np.diff(lp.matrix.indptr) == 0)).sum()):
        warnings.append(f"{idle} column(s) have bounds but appear nowhere else; a name may be misspelt")
    if crossed := int((lp.column_lower > lp.column_upper).sum()):
        warnings.append(f"{crossed} column(s) have an upper bound below the lower one, which is 0 unless given")
    return ReadProgram(lp, warnings, digest)


def _decompressed(file: Binary) -> Binary:
    """By the first bytes, since names lie: HiGHS itself writes plain text to a name that ends in .gz."""
    start = file.read(6)
    file.seek(0)
    if start.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(file)
        members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if len(members) != 1:
            raise InputError(f"the archive holds {len(members)} files; unpack it and pass the folder")
        return archive.open(members[0])
    opener = next((opener for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic)), None)
    return opener(file) if opener else file  # type: ignore[operator]


def _write_plain(source: Binary, target: Path) -> str:
    """Copy as UTF-8 with Unix line ends and no byte-order mark. Returns the hash of the copy."""
    start = source.read(2)
    source.seek(0)
    encoding = "utf-16" if start in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text, digest = io.TextIOWrapper(source, encoding, errors="surrogateescape"), hashlib.sha256()
    with target.open("wb") as plain:
        while block := text.read(_BLOCK).encode(errors="surrogateescape"):
            digest.update(block)
            plain.write(block)
    return digest.hexdigest()


def _parse(path: Path) -> tuple[highspy.Highs, list[str]]:
    highs, log = highspy.Highs(), path.with_suffix(".log")
    log.unlink(missing_ok=True)
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("log_file", str(log))
    highs.setOptionValue("small_matrix_value", _SMALLEST_COEFFICIENT)
    status = highs.readModel(str(path))
    highs.setOptionValue("log_file", "")
    text = re.sub(r"\n *--> .*?:(\d+):\d+", r" (line \1)", log.read_text("utf-8", "replace")).replace(str(path), "it")
    errors, warnings = (re.findall(rf"^{level}: +(.{{0,200}})", text, re.MULTILINE) for level in ("ERROR", "WARNING"))
    if status == highspy.HighsStatus.kError:
        cause = errors[0] if errors else "HiGHS gives no reason"
        if re.search("quadratic|SOS|cannot parse .* section", cause, re.IGNORECASE):
            raise UnsupportedModelError(f"not a linear program: {cause}")
        raise InputError(f"cannot read the file: {cause}")
    if damage := next(filter(_DAMAGE.search, warnings), None):
        raise InputError(f"the file is inconsistent: {damage.removesuffix(': ignored')}")
    return highs, [f"reading dropped tiny coefficient(s): {w}" if "below tolerance" in w else w for w in warnings]


def _to_program(highs: highspy.Highs, maximise: bool) -> LinearProgram:
    model = highs.getLp()
    if discrete := sum(kind != highspy.HighsVarType.kContinuous for kind in model.integrality_):
        raise UnsupportedModelError(f"not a linear program: it has {discrete:,} integer or semi-continuous variable(s)")
    if highs.getHessianNumNz():
        raise UnsupportedModelError("not a linear program: its objective is quadratic")
    if not model.num_col_:
        raise InputError("the file has no variables")
    entries = model.a_matrix_
    arrays = (np.array(entries.value_), np.array(entries.index_, np.int32), np.array(entries.start_, np.int32))
    return LinearProgram(
        np.array(model.col_cost_),
        sparse.csc_array(arrays, shape=(model.num_row_, model.num_col_)),
        np.array(model.row_lower_),
        np.array(model.row_upper_),
        np.array(model.col_lower_),
        np.array(model.col_upper_),
        model.offset_,
        "max" if maximise or model.sense_ == highspy.ObjSense.kMaximize else "min",
    )


def _inspect_mps(path: Path, is_free_format: bool) -> bool:
    """Catch what HiGHS misreads without a word. Returns whether the file asks for a maximum.

    HiGHS minimises after "OBJSENSE MAXIMIZE" on one line, ignores OBJNAME, and skips an entry with no value.
    """
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        starts = [0, *(match.end() for match in re.finditer(rb"\n(?=[A-Za-z]|\*SENSE)", text))]
        lines = [(start, text[start : start + 200].upper()) for start in starts]
        heads = {words[0]: (start, words[1:]) for start, line in lines if (words := line.replace(b":", b" ").split())}
        if b"OBJNAME" in heads:
            first = re.search(rb"(?m)^\s*N[ \t]+(\S+)", text)
            if first and [first[1].upper()] != heads[b"OBJNAME"][1][:1]:
                raise InputError("OBJNAME picks an objective other than the first N row; move that row first")
        if is_free_format and b"COLUMNS" in heads:
            start = heads[b"COLUMNS"][0]
            stop = min((head[0] for name, head in heads.items() if name in _AFTER_COLUMNS), default=len(text))
            if odd := _FOUR_FIELDS.search(text, start, stop):
                raise InputError(f"a value is missing in the line {odd[0].strip().decode(errors='replace')[:100]!r}")
    sense = heads.get(b"OBJSENSE") or heads.get(b"*SENSE")
    return bool(sense and sense[1] and sense[1][0].startswith(b"MAX"))


def _capitalise_keywords(path: Path) -> bool:
    """Put section names, row types and bound types in capitals, and leave names alone. True if any changed."""
    changed, section, fixed = False, b"", path.with_suffix(".fixed")
    with path.open("rb") as lines, fixed.open("wb") as output:
        for line in lines:
            words = line.split()
            is_header = bool(words) and not line[:1].isspace() and not line.startswith(b"*")
            section = words[0].upper() if is_header else section
            if words and (is_header or section in (b"ROWS", b"BOUNDS", b"OBJSENSE")):
                changed |= words[0] != words[0].upper()
                line = line.replace(words[0], words[0].upper(), 1)
            output.write(line)
    fixed.replace(path)
    return changed
