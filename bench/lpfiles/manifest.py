"""manifest.csv: the answer key that lies beside exported LPs."""

import csv
import warnings
from collections.abc import Mapping
from pathlib import Path

from bench.system.atomic import write_atomically
from instances.errors import InputError, InputWarning

NAME = "manifest.csv"
COLUMNS = (
    "file",
    "sha256",
    "model",
    "instance",
    "formulation",
    "rows",
    "columns",
    "nonzeros",
    "sense",
    "status",
    "optimum",
    "gap",
    "certified_by",
)
Entry = dict[str, str]


def read_manifest(folder: Path) -> dict[str, Entry] | None:
    """Entries by file name, or None if the folder has a manifest.csv that is not ours."""
    try:
        with (folder / NAME).open(encoding="utf-8-sig", errors="replace", newline="") as file:
            reader = csv.DictReader(file)
            return {entry["file"]: entry for entry in reader} if set(COLUMNS) <= set(reader.fieldnames or ()) else None
    except FileNotFoundError:
        return {}
    except (csv.Error, OSError):
        return None


def certified_optima(folder: Path) -> dict[str, float]:
    """Read the folder's optima, by file name and by the hash of the uncompressed text. Only the hash is proof."""
    if (manifest := read_manifest(folder)) is None:
        note = f"{folder / NAME} is unreadable or not from `bench export`, and is not used; --optima takes your own"
        warnings.warn(note, InputWarning, stacklevel=1)
        return {}
    try:
        entries = [entry for entry in manifest.values() if entry["optimum"]]
        return {entry[key]: float(entry["optimum"]) for entry in entries for key in ("file", "sha256")}
    except ValueError as error:
        raise InputError(f"{folder / NAME} has an optimum that is not a number ({error})") from None


def write_manifest(folder: Path, entries: Mapping[str, Entry]) -> None:
    with write_atomically(folder / NAME) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(entries[name] for name in sorted(entries))
