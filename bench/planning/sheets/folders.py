"""The documents of a history that comes as several files, or as folders of them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from bench.planning.sheets.read_log import listed
from bench.planning.sheets.sources import MAX_FILE_BYTES, WAY_OUT, Document, Source
from instances.errors import InputError

Sources: TypeAlias = Source | Sequence[Source]

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")


def open_documents(given: Sources, role: str) -> tuple[list[Document], list[str]]:
    """A document for each file or data frame, and notes on what was passed over. A file counts only once."""
    found: dict[Path | int, Source] = {}
    notes: list[str] = []
    for index, source in enumerate(given if isinstance(given, list | tuple) else [given]):
        if not isinstance(source, str | os.PathLike):
            found[index] = source
            continue
        for path in _tables_in(Path(source), notes) if source and os.path.isdir(source) else [source]:  # noqa: PTH112
            if (key := Path(os.path.realpath(path))) in found:
                notes.append(f"{path}: this file was given twice as the {role}, and counted once.")
            found.setdefault(key, path)
    if not found:
        raise InputError(f"the list for {role} is empty; give at least one file or data frame")
    documents: list[Document] = []
    size = 0
    for number, source in enumerate(found.values(), 1):
        documents.append(Document(source, role, number if len(found) > 1 else None))
        if (size := size + documents[-1].size) > MAX_FILE_BYTES:
            raise InputError(f"the {role} files exceed the limit of {MAX_FILE_BYTES / 1e6:g} MB together; {WAY_OUT}")
    return documents, notes


def _tables_in(folder: Path, notes: list[str]) -> list[Path]:
    """A folder's tables, with week2 before week10. Anything else gets a note, but for hidden and lock files."""
    try:
        paths = sorted((path for path in folder.iterdir() if not path.name.startswith((".", "~$"))), key=_by_number)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    tables = [path for path in paths if path.suffix.lower() in _SUFFIXES and not path.is_dir()]
    if not tables:
        raise InputError(f"the folder {folder} has no CSV, TSV, xlsx, xls, ods or parquet file; name the files to read")
    if others := [repr(path.name) for path in paths if path not in tables]:
        notes.append(f"{folder}: the {listed('name', others)} did not count. Give by name any that holds history.")
    return tables


def _by_number(path: Path) -> tuple[str, str]:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), path.name.casefold()), path.name
