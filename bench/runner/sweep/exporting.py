"""Our LPs as MPS files, each with an optimum that was certified here."""

import os
import re
import shutil
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from bench.checking.answer import Certificate
from bench.jobs.fitting import check_footprint
from bench.jobs.footprint import Footprint
from bench.jobs.job import Job, solver_version
from bench.lpfiles.highs_style import TINY_ENTRY, HighsStyle
from bench.lpfiles.manifest import COLUMNS, NAME, Entry, read_manifest, write_manifest
from bench.lpfiles.portable import Portable
from bench.lpfiles.text import PlainText
from bench.lpfiles.writing import write_mps
from bench.runner.sweep.certifying import certify, certifying_footprint
from bench.runner.sweep.collecting import showing_compilation
from bench.runner.sweep.definition import Sweep, list_jobs
from bench.runner.sweep.preflight import check_solvers
from bench.runner.sweep.unused import warn_of_unused_flags
from bench.system import machine
from formulations.program import LinearProgram, Sense, Size
from instances.errors import InputError, InputWarning

_SHORT_MARKS = {
    "capacity_samples": "M",
    "demand_samples": "L",
    "samples": "S",
    "pieces": "r",
    "sampling": "",
}  # in a file name
_BYTES_PER_LINE, _GZIP_RATIO = 35, 7  # each row, column and nonzero is about one line
_LONGEST_LINE = 10_000  # characters, far more than we write
_MISREAD_SENSE = "OBJSENSE, which Clp ignores and GLPK refuses"
_MISREAD_CONSTANT = "a constant in the objective, which GLPK reads with the other sign"


class _Written(NamedTuple):
    """What is kept of an LP once it is in its file. The LP is not, since proving its optimum needs the memory."""

    digest: str
    size: Size
    sense: Sense
    is_negated: bool
    certificate: Certificate | None  # of the LP as it was built
    misread: set[str]  # what some solvers get wrong in the file
    users_lp: LinearProgram | None  # which is kept, since a user's function might build another the next time


def export(
    sweep: Sweep, out: str | os.PathLike[str], *, compress: bool = False, portable: bool = False, quiet: bool = False
) -> pd.DataFrame:
    """Write the sweep's LPs and manifest.csv into `out`, and return their entries. Skips what is there.

    `portable` writes minimisations without a constant, which every solver reads alike, under names of their own.
    A suite is always written so.
    """
    folder, portable = Path(out), portable or sweep.suite is not None
    is_one_competitor = len(sweep.solvers) == len(sweep.tolerances) == 1 and not sweep.vary
    if not is_one_competitor or sweep.routes or sweep.mps or sweep.repeats > 1:
        raise InputError(
            "an export takes one solver and tolerance, and no routes, repeats, varied options or MPS files"
        )
    ending = ("_portable" if portable else "") + (".mps.gz" if compress else ".mps")
    jobs = {_file_name(job) + ending: job for job in list_jobs(sweep)}
    if lacking := [job.formulation for job in jobs.values() if not job.record.build]:
        raise InputError(f"{lacking[0]} is no single LP, so it has no file; leave it out")
    check_solvers(list(jobs.values()))
    entries = read_manifest(folder) if folder.is_dir() else {}
    if entries is None:
        raise InputError(f"{folder / NAME} was not written by truncbench; choose another --out")
    is_done = {name for name, entry in entries.items() if entry["optimum"] and (folder / name).exists()}
    missing = {name: job for name, job in jobs.items() if name not in is_done}
    for name in sorted(is_done.intersection(jobs)):
        _check_unchanged(folder / name, entries[name]["sha256"])
    _check_memory(list(missing.values()), needs_proof=sweep.suite is None)
    _check_disk(list(missing.values()), folder, compress)
    warn_of_unused_flags(sweep, list(jobs.values()))

    misread: set[str] = set()
    skipped: Counter[str] = Counter()
    with showing_compilation(quiet), tqdm(total=len(missing), unit="file", disable=quiet or not missing) as bar:

        def show(step: str) -> None:
            if step != getattr(bar, "postfix", step):  # a disabled bar has none
                bar.set_postfix_str(step)

        for name, job in missing.items():
            if written := _write(job, folder / name, compress, portable, show, skipped):
                misread |= written.misread
                entries[name] = {"file": name} | _description(job, written) | _optimum(job, written, show)
                write_manifest(folder, entries)
            bar.set_postfix_str("", refresh=False)
            bar.update()
    for reason, count in skipped.items():
        warnings.warn(f"{count:,} file(s) not written for {reason}", InputWarning, stacklevel=2)
    if misread:
        note = f"the export has {', and '.join(sorted(misread))}; add --portable for files that all solvers read alike"
        warnings.warn(note, InputWarning, stacklevel=2)
    listed = pd.DataFrame([entries[name] for name in jobs if name in entries], columns=COLUMNS)
    numbers = ["rows", "columns", "nonzeros", "optimum", "gap"]
    return listed.assign(**{name: pd.to_numeric(listed[name], errors="coerce") for name in numbers})


def _file_name(job: Job[Any]) -> str:
    """Name a file by its instance, its formulation and the settings that shape its LP."""
    columns, formulation = job.identity(), job.record
    shaping = [name for name in (*formulation.settings, *formulation.fixed_settings) if name in columns]
    marks = [f"{_SHORT_MARKS.get(name, name)}{columns[name]}" for name in shaping]
    if columns.get("capacity_samples") or columns.get("samples"):
        marks.append(f"seed{columns['seed']}")
    if columns.get("content_hash"):
        marks.append(columns["content_hash"][:8])
    if formulation.version:
        marks.append(formulation.version[:8])
    return re.sub(r"^\W|[^\w.-]", "_", "_".join([columns["instance"], job.formulation, *dict.fromkeys(marks)]))


def _check_unchanged(path: Path, digest: str) -> None:
    """Refuse to count a damaged or edited file as exported. It is not overwritten, since the edit may be wanted."""
    try:
        with suppress(InputError), path.open("rb") as file:
            if PlainText(file, _LONGEST_LINE).sha256() == digest:
                return
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    raise InputError(f"{path} is not the file that {NAME} lists; remove it, and it will be written again")


def _check_memory(jobs: list[Job[Any]], needs_proof: bool) -> None:
    """Refuse an LP that is too large to write or to certify. The two are done in turn, so their needs do not add up."""
    memory = machine.usable_memory()
    for job in jobs:
        if size := job.size():
            needs = [Footprint.to_export(size, needs_proof), certifying_footprint(job, size) if needs_proof else None]
            most = max(need.memory_bytes for need in needs if need)
            check_footprint(job, Footprint(size, most), memory)


def _check_disk(jobs: list[Job[Any]], folder: Path, compress: bool) -> None:
    """Refuse an export that does not fit the disk, and make its folder."""
    line_count = sum(sum(size) for job in jobs if (size := job.size()))
    needed = line_count * _BYTES_PER_LINE / (_GZIP_RATIO if compress else 1)
    try:
        free = shutil.disk_usage(next(path for path in (folder, *folder.absolute().parents) if path.exists())).free
        if needed > free:
            remedy = "use --limit or --where" + ("" if compress else ", or --gzip")
            raise InputError(
                f"{len(jobs)} files need about {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB is free; {remedy}"
            )
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; choose another --out") from None


def _write(
    job: Job[Any], path: Path, compress: bool, portable: bool, show: Callable[[str], None], skipped: Counter[str]
) -> _Written | None:
    """Build the job's LP and write it to `path`. If a user's code gives no LP, count that in `skipped` instead."""
    show("building")
    try:
        job.model.prepare(job)
        built = job.build()
    except InputError as error:
        if not (job.record.version or job.model.fault(job.instance)):
            raise
        skipped[f"{job.formulation}: {error}"] += 1
        return None
    form = Portable.of(built.lp) if portable else HighsStyle.of(built.lp)
    if isinstance(form, HighsStyle) and form.lost_entries:
        lost = f"{path.name} leaves out {form.lost_entries:,} matrix entries of {TINY_ENTRY:g} or less"
        warnings.warn(f"{lost}, which its optimum counts; --portable keeps them", InputWarning, stacklevel=3)
    digest = write_mps(form, path, compress, lambda done: show(f"writing {done:.0%}"))
    lp = form.lp
    misread = {_MISREAD_SENSE} if lp.sense == "max" else set()
    misread |= {_MISREAD_CONSTANT} if lp.constant else set()
    return _Written(
        digest,
        lp.size,
        lp.sense,
        lp.sense != built.lp.sense,
        built.certificate,
        misread,
        built.lp if job.record.version else None,
    )


def _description(job: Job[Any], written: _Written) -> Entry:
    """Describe an LP as its file states it, for the manifest."""
    entry = {"sha256": written.digest, "model": job.model.name, "formulation": job.formulation, "sense": written.sense}
    sizes = {name: str(count) for name, count in written.size._asdict().items()}
    return entry | sizes | {"instance": job.instance_name}


def _optimum(job: Job[Any], written: _Written, show: Callable[[str], None]) -> Entry:
    """Give the file's optimum for the manifest, if its LP came with one or one can be certified."""
    if written.certificate:
        (objective, method), gap = written.certificate, ""
    else:
        show("certifying")
        route, answer = certify(job, job.size() or written.size, written.users_lp)
        if answer.status != "optimal" or not answer.verified or answer.residuals is None or answer.objective is None:
            return {"status": "unverified" if answer.status == "optimal" else answer.status, "optimum": ""}
        objective, gap = answer.objective, f"{answer.residuals.gap:.1e}"
        method = f"{route} route, {job.solver} {solver_version(job.solver)}"
    optimum = 0.0 - objective if written.is_negated else objective
    return {"status": "optimal", "optimum": repr(optimum), "gap": gap, "certified_by": method}
