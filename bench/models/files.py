"""Anyone's LPs, from MPS and LP files."""

import hashlib
import io
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from bench.checking.answer import Certificate
from bench.jobs.interface import Formulation, Model
from bench.jobs.job import Identity, Job
from bench.jobs.registry import FILES_MODEL
from bench.jobs.routes import BuiltLP
from bench.jobs.settings import Selection
from bench.lpfiles.manifest import NAME, certified_optima
from bench.lpfiles.reading import read_program, split_name
from bench.lpfiles.smps.finding import cores_among
from instances.errors import InputError, InputWarning

_MOST_NAMED = 5


@dataclass(frozen=True)
class ProgramFile:
    """One MPS or LP file, as it was when the sweep began."""

    name: str
    kind: str
    source: Path | bytes
    content_hash: str | None  # None if the file cannot be opened
    optima: Mapping[str, float]  # the answer key in its folder, if there is one
    listed_optimum: float | None  # what that key seems to say about this file, before it is unpacked
    is_core: bool = False  # of an SMPS problem


def _read(job: Job[ProgramFile]) -> BuiltLP:
    """Read the job's LP, with its optimum if the manifest beside it lists this very text."""
    with _open(job.instance.source) as file:
        if _hash(file) != job.instance.content_hash:
            raise InputError("the file changed after the sweep began; run the command again")
        file.seek(0)
        lp, remarks, digest, names = read_program(file, job.instance.kind, relax=job.settings.relax)
    if job.instance.is_core:
        remarks.append("a stoch file lies beside this, so it is only the core of an SMPS problem; --smps solves it all")
    optimum = job.instance.optima.get(digest)
    if optimum is None and job.instance.listed_optimum is not None:
        remarks.append(f"{NAME} lists a file of this name, but with another text, so its optimum was not used")
    return BuiltLP(lp, tuple(remarks), None if optimum is None else Certificate(optimum, "manifest"), names)


class Files(Model[ProgramFile]):
    """The model whose instances are a user's files."""

    name = FILES_MODEL
    formulations = (Formulation(name="file", label="LP files", build=_read, takes_reference=True),)
    accepts = frozenset({"mps", "limit", "relax", "optima"})

    def instances(self, selection: Selection) -> list[ProgramFile]:
        if not selection.mps:
            raise InputError("name files or folders with --mps")
        paths = selection.spread([path for given in selection.mps for path in _find(Path(given))])
        optima = {folder: certified_optima(folder) for folder in {path.parent for path in paths}}
        cores = cores_among(paths)
        return [replace(_describe_file(path, optima[path.parent]), is_core=path in cores) for path in paths]

    def describe(self, job: Job[ProgramFile]) -> Identity:
        file = job.instance
        columns = {"instance": file.name, "content_hash": file.content_hash, "relaxed": job.settings.relax or None}
        # No column holds this, but it enters the run key, so that a new answer key is applied.
        return columns | {"listed_optimum": file.listed_optimum}

    def warm_up(self) -> None:
        read_program(io.BytesIO(b"NAME\nROWS\n N c\n G r\nCOLUMNS\n x c 1 r 1\nRHS\n b r 1\nENDATA\n"), "mps")

    def self_contained(self, instance: ProgramFile) -> ProgramFile:
        try:
            with _open(instance.source) as file:
                return replace(instance, source=file.read())
        except InputError:
            return instance  # it fails on the worker, and costs its own row


def _find(path: Path) -> list[Path]:
    """List the file `path`, or the LP files in that folder, and mention what else it holds."""
    if not path.exists():
        raise InputError(f"there is no file or folder {path}")
    if not path.is_dir():
        return [path]
    entries = sorted(_walk(path))
    found = [entry for entry in entries if split_name(entry.name)]
    if not found:
        hint = "; for its SMPS problems use --smps" if cores_among(entries) else ""
        raise InputError(f"{path} holds no .mps or .lp file, plain or compressed{hint}")
    if skipped := [
        str(entry.relative_to(path)) for entry in entries if not split_name(entry.name) and entry.name != NAME
    ]:
        named = ", ".join(skipped[:_MOST_NAMED]) + (", …" if len(skipped) > _MOST_NAMED else "")
        note = f"skipped {len(skipped):,} in {path} that are not .mps or .lp files ({named}); name any that are LPs"
        warnings.warn(note, InputWarning, stacklevel=1)
    return found


def _walk(folder: Path) -> Iterator[Path]:
    """Yield the visible files to any depth, and the folders that are not entered: links, and unreadable ones."""
    unreadable: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=unreadable.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        links = [name for name in folders if Path(parent, name).is_symlink()]
        yield from (Path(parent, name) for name in (*names, *links) if not name.startswith("."))
    yield from (Path(error.filename) for error in unreadable)


def _describe_file(path: Path, optima: Mapping[str, float]) -> ProgramFile:
    # Netlib's files have no suffix, so a file that the user names is MPS unless it says otherwise.
    name, kind = split_name(path.name) or (path.name.partition(".")[0] or path.name, "mps")
    try:
        with _open(path) as file:
            content_hash = _hash(file)
    except InputError:
        content_hash = None
    listed = optima.get(content_hash or "", optima.get(path.name))
    return ProgramFile(os.fsencode(name).decode(errors="replace"), kind, path.absolute(), content_hash, optima, listed)


def _open(source: Path | bytes) -> io.BufferedIOBase:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    try:
        if not source.is_file():
            raise InputError("cannot open the file: it is missing, or not a regular file")
        return source.open("rb")
    except OSError as error:
        raise InputError(f"cannot open the file: {error.strerror}") from None


def _hash(file: io.BufferedIOBase) -> str:
    return hashlib.file_digest(file, "sha256").hexdigest()
