"""Our LPs as MPS or SMPS files, each with an optimum that was certified here."""

import os
import re
import shutil
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from bench.checking.answer import Certificate
from bench.jobs.fitting import check_footprint
from bench.jobs.footprint import Footprint
from bench.jobs.job import Job, solver_version
from bench.jobs.registry import FILES_MODEL, find_model
from bench.jobs.routes import DIRECT, BuiltLP
from bench.jobs.settings import whole_number
from bench.lpfiles.highs_style import TINY_ENTRY, HighsStyle
from bench.lpfiles.manifest import COLUMNS, NAME, Entry, read_manifest, write_manifest
from bench.lpfiles.portable import Portable
from bench.lpfiles.smps.writer import joint_hash, line_count, part_paths, write_smps
from bench.lpfiles.text import PlainText
from bench.lpfiles.writing import write_mps
from bench.runner.sweep.certifying import can_certify_in_full, certify, certifying_footprint
from bench.runner.sweep.collecting import showing_compilation
from bench.runner.sweep.definition import Sweep, list_jobs
from bench.runner.sweep.preflight import check_solvers
from bench.runner.sweep.unused import warn_of_unused_flags
from bench.system import machine
from formulations.permutation import Permutation
from formulations.program import LinearProgram, Sense, Size
from formulations.twostage.extensive import extensive_size
from formulations.twostage.problem import TwoStageProblem
from instances.errors import InputError, InputWarning

_FORMATS = ("mps", "smps")
_SHORT_MARKS = {
    "capacity_samples": "M",
    "demand_samples": "L",
    "samples": "S",
    "pieces": "r",
    "sampling": "",
}  # in a file name
_BYTES_PER_LINE, _GZIP_RATIO = 35, 7  # each row, column and nonzero is about one line
_MEMORY_PER_SMPS_LINE = 60  # bytes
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
    is_checked_in_full: bool = True  # whether its proof is to be held against the whole matrix


def export(
    sweep: Sweep,
    out: str | os.PathLike[str],
    *,
    format: str = "mps",
    compress: bool = False,
    portable: bool = False,
    repeat: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Write the sweep's LPs and manifest.csv into `out`, and return their entries. Skips what is there.

    `portable` writes minimisations without a constant, which every solver reads alike, under names of their own.
    A suite is always written so. `format="smps"` writes two-stage problems, each as three files and a .smps file that
    lists them. The result's `attrs["unreadable"]` counts the SMPS problems and LP files that were skipped.

    With `repeat`, each file is the one that a program is handed in that repeat of the sweep, counted from 0. Nothing
    is solved then, so only an LP that comes with its optimum has one in the manifest.
    """
    if format not in _FORMATS:
        raise InputError(f"there is no format {format!r}; choose from {', '.join(_FORMATS)}")
    if is_as_handed := repeat is not None:
        repeat = whole_number("repeat", repeat, 0)
        if format == "smps":
            raise InputError("--repeat writes MPS, and does not go with --format smps; leave one out")
    elif sweep.mps:
        raise InputError("an export takes MPS files only with --repeat, as in --repeat 0")
    if in_stages := format == "smps":
        sweep = _for_smps(sweep, portable)
    folder, portable = Path(out), portable or is_as_handed or sweep.suite is not None
    is_one_competitor = len(sweep.solvers) == len(sweep.tolerances) == 1 and not sweep.vary
    if not is_one_competitor or sweep.routes or sweep.repeats > 1:
        raise InputError("an export takes one solver and tolerance, and no routes, repeats or varied options")
    ending = ("_portable" if portable else "") + (".mps.gz" if compress else ".mps")
    if in_stages:
        ending = "_gz.smps" if compress else ".smps"
    planned = list_jobs(sweep)
    if repeat is not None:
        planned = [replace(job, route=DIRECT, repeat=repeat) for job in planned]
        ending = f"_repeat{repeat}{ending.removeprefix('_portable')}"
    jobs = {_file_name(job) + ending: job for job in planned}
    if lacking := [job.formulation for job in jobs.values() if not job.record.build]:
        raise InputError(f"{lacking[0]} is no single LP, so it has no file; leave it out")
    check_solvers(list(jobs.values()))
    entries = read_manifest(folder) if folder.is_dir() else {}
    if entries is None:
        raise InputError(f"{folder / NAME} was not written by truncbench; choose another --out")
    is_done = {name for name, entry in entries.items() if entry["optimum"] and (folder / name).exists()}
    missing = {name: job for name, job in jobs.items() if name not in is_done}
    for name in sorted(is_done.intersection(jobs)):
        _check_unchanged(folder / name, entries[name]["sha256"], compress)
    if in_stages:
        lines = sum(_checked_smps_lines(job) for job in missing.values())
    else:
        _check_memory(list(missing.values()), needs_proof=sweep.suite is None and not is_as_handed)
        lines = sum(sum(size) for job in missing.values() if (size := job.size()))
    _check_disk(len(missing), lines, folder, compress)
    warn_of_unused_flags(sweep, list(jobs.values()))
    for note in dict.fromkeys(note for job in jobs.values() for note in job.model.warnings(job.instance)):
        warnings.warn(note, InputWarning, stacklevel=2)

    misread: set[str] = set()
    skipped: Counter[str] = Counter()
    with showing_compilation(quiet), tqdm(total=len(missing), unit="file", disable=quiet or not missing) as bar:

        def show(step: str) -> None:
            if step != getattr(bar, "postfix", step):  # a disabled bar has none
                bar.set_postfix_str(step)

        for name, job in missing.items():
            if in_stages:
                written = _write_in_stages(job, folder / name, compress, show, skipped)
            else:
                written = _write(job, folder / name, compress, portable, is_as_handed, show, skipped)
            if written:
                misread |= written.misread
                optimum = {"optimum": ""} if is_as_handed and not written.certificate else _optimum(job, written, show)
                entries[name] = {"file": name} | _description(job, written) | optimum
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
    listed = listed.assign(**{name: pd.to_numeric(listed[name], errors="coerce") for name in numbers})
    listed.attrs["unreadable"] = skipped.total() if sweep.smps or sweep.mps else 0
    return listed


def _for_smps(sweep: Sweep, portable: bool) -> Sweep:
    """Give the sweep with formulations that have two stages, or refuse what SMPS cannot hold."""
    if portable:
        raise InputError("--portable is a style of MPS, and does not go with --format smps; leave one out")
    known = find_model(sweep.model).for_selection(sweep).formulations_for(sweep)
    staged = [each.name for each in known if each.two_stage]
    lacking = [each.name for each in known if not each.two_stage and each.name in sweep.formulations]
    if lacking or not staged:
        what = lacking[0] if lacking else f"the {sweep.model} model"
        raise InputError(f"{what} has no SMPS form; --format smps is for the substitution model's mclp and for --smps")
    return replace(sweep, formulations=sweep.formulations or staged)


def _file_name(job: Job[Any]) -> str:
    """Name a file by its instance, its formulation and the settings that shape its LP."""
    columns, formulation = job.identity(), job.record
    shaping = [name for name in (*formulation.settings, *formulation.fixed_settings) if name in columns]
    marks = [f"{_SHORT_MARKS.get(name, name)}{columns[name]}" for name in shaping]
    if columns.get("capacity_samples") or columns.get("samples") or job.repeat:
        marks.append(f"seed{job.settings.seed}")
    if columns.get("content_hash"):
        marks.append(columns["content_hash"][:8])
    if columns.get("relaxed"):
        marks.append("relaxed")
    if formulation.version:
        marks.append(formulation.version[:8])
    return re.sub(r"^\W|[^\w.-]", "_", "_".join([columns["instance"], job.formulation, *dict.fromkeys(marks)]))


def _check_unchanged(path: Path, digest: str, compress: bool) -> None:
    """Refuse to count a damaged or edited file as exported. It is not overwritten, since the edit may be wanted."""
    if path.suffix == ".smps":
        if joint_hash(_text_hash(part) if part.exists() else "" for part in part_paths(path, compress)) != digest:
            raise InputError(f"the files of {path} are not those that {NAME} lists; remove it to write them again")
    elif _text_hash(path) != digest:
        raise InputError(f"{path} is not the file that {NAME} lists; remove it, and it will be written again")


def _text_hash(path: Path) -> str:
    """Hash a file's uncompressed text. A file that cannot be unpacked has no hash."""
    try:
        with suppress(InputError), path.open("rb") as file:
            return PlainText(file, _LONGEST_LINE).sha256()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return ""


def _check_memory(jobs: list[Job[Any]], needs_proof: bool) -> None:
    """Refuse an LP that is too large to write or to certify. The two are done in turn, so their needs do not add up."""
    memory = machine.usable_memory()
    for job in jobs:
        if size := job.size():
            needs = [Footprint.to_export(size, needs_proof), certifying_footprint(job, size) if needs_proof else None]
            most = max(need.memory_bytes for need in needs if need)
            check_footprint(job, Footprint(size, most), memory)


def _checked_smps_lines(job: Job[Any]) -> int:
    """Count the lines of a job's SMPS files, and refuse it if it is too large to certify or to write."""
    if not (size := job.size()):
        return 0
    memory = machine.usable_memory()
    if proof := certifying_footprint(job, size, in_full=can_certify_in_full(job, size)):
        check_footprint(job, proof, memory)  # first, since counting draws the sample
    problem = _two_stage(job)
    lines = line_count(problem)
    check_footprint(job, Footprint(problem.core.size, lines * _MEMORY_PER_SMPS_LINE), memory)
    return lines


def _two_stage(job: Job[Any]) -> TwoStageProblem:
    assert job.record.two_stage
    job.model.prepare(job)
    return job.record.two_stage(job)


def _check_disk(file_count: int, lines: int, folder: Path, compress: bool) -> None:
    """Refuse an export that does not fit the disk, and make its folder."""
    needed = lines * _BYTES_PER_LINE / (_GZIP_RATIO if compress else 1)
    try:
        free = shutil.disk_usage(next(path for path in (folder, *folder.absolute().parents) if path.exists())).free
        if needed > free:
            remedy = "use --limit or --where" + ("" if compress else ", or --gzip")
            raise InputError(
                f"{file_count} files need about {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB is free; {remedy}"
            )
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; choose another --out") from None


def _write(
    job: Job[Any],
    path: Path,
    compress: bool,
    portable: bool,
    is_as_handed: bool,
    show: Callable[[str], None],
    skipped: Counter[str],
) -> _Written | None:
    """Build the job's LP and write it to `path`. If a user's code or file gives none, count that in `skipped`."""
    show("building")
    try:
        job.model.prepare(job)
        built = job.build()
    except InputError as error:
        is_file = job.model.name == FILES_MODEL
        if not (is_file or job.record.version or job.model.fault(job.instance)):
            raise
        skipped[f"{job.instance_name if is_file else job.formulation}: {error}"] += 1
        return None
    if is_as_handed:
        built = _as_handed(job, built)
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


def _as_handed(job: Job[Any], built: BuiltLP) -> BuiltLP:
    """Give the LP as the direct route hands it to a solver: in its units, and in the order of the job's repeat."""
    lp = built.units.applied_to(built.lp) if built.units else built.lp
    if shuffling := job.task().shuffling:
        lp = Permutation.random(lp, shuffling).applied_to(lp)
    return BuiltLP(lp, certificate=None if built.units else built.certificate)  # units rescale the optimum


def _write_in_stages(
    job: Job[Any], path: Path, compress: bool, show: Callable[[str], None], skipped: Counter[str]
) -> _Written | None:
    """Write the job's problem as SMPS. If its instance could not be made, count that in `skipped` instead."""
    if fault := job.model.fault(job.instance):
        skipped[f"{job.formulation}: {fault}"] += 1
        return None
    show("writing")
    problem = _two_stage(job)
    digest = write_smps(problem, path, compress)
    size = extensive_size(problem, problem.scenario_count or 0)
    in_full = can_certify_in_full(job, job.size() or size)
    return _Written(digest, size, problem.core.sense, False, None, set(), None, in_full)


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
        method += "" if written.is_checked_in_full else ", checked without the whole matrix"
    optimum = 0.0 - objective if written.is_negated else objective
    return {"status": "optimal", "optimum": repr(optimum), "gap": gap, "certified_by": method}
