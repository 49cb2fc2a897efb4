"""Our LPs as MPS files, each with an optimum that was certified here."""

import os
import re
import shutil
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from bench.checking.answer import Answer
from bench.jobs.job import Job, solver_version
from bench.lpfiles.manifest import COLUMNS, NAME, Entry, read_manifest, write_manifest
from bench.lpfiles.portable import Portable
from bench.lpfiles.writing import write_mps, write_portable
from bench.models import find_model
from bench.models.footprint import Footprint
from bench.routes.choice import DIRECT, STRUCTURED, Built, take_route
from bench.solvers.engine import SolveError
from bench.sweep.definition import Sweep, list_jobs
from bench.sweep.preflight import check_footprint, check_solvers
from bench.sweep.unused import warn_of_unused_flags
from bench.workers import machine
from instances.errors import InputError, InputWarning

_SHORT_MARKS = {"capacity_samples": "M", "demand_samples": "L", "pieces": "r", "sampling": ""}  # in a file name
_QUICK_COLUMNS = 50_000  # up to this, a solver takes a whole tree in about a second
_BYTES_PER_LINE, _GZIP_RATIO = 35, 7  # each row, column and nonzero is about one line
_MISREAD_SENSE = "OBJSENSE, which Clp ignores and GLPK refuses"
_MISREAD_CONSTANT = "a constant in the objective, which GLPK reads with the other sign"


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
    check_solvers(list(jobs.values()))
    entries = read_manifest(folder) if folder.is_dir() else {}
    if entries is None:
        raise InputError(f"{folder / NAME} was not written by truncbench; choose another --out")
    is_done = {name for name, entry in entries.items() if entry["optimum"] and (folder / name).exists()}
    missing = {name: job for name, job in jobs.items() if name not in is_done}
    _check_room(missing, folder, compress)
    warn_of_unused_flags(sweep, list(jobs.values()))

    misread: set[str] = set()
    for name, job in tqdm(missing.items(), unit="file", disable=quiet or not missing):
        built = find_model(job.model).formulation_of(job).build(job)
        form = Portable.of(built.lp) if portable else None
        if form:
            digest = write_portable(form, folder / name, compress)
        else:
            digest = write_mps(built.lp, folder / name, compress)
            misread |= {_MISREAD_SENSE} if built.lp.sense == "max" else set()
            misread |= {_MISREAD_CONSTANT} if built.lp.constant else set()
        entries[name] = {"file": name, "sha256": digest} | _entry(job, built, form)
        write_manifest(folder, entries)
    if misread:
        note = f"the export has {', and '.join(sorted(misread))}; add --portable for files that all solvers read alike"
        warnings.warn(note, InputWarning, stacklevel=2)
    listed = pd.DataFrame([entries[name] for name in jobs], columns=COLUMNS)
    numbers = ["rows", "columns", "nonzeros", "optimum", "gap"]
    return listed.assign(**{name: pd.to_numeric(listed[name], errors="coerce") for name in numbers})


def _file_name(job: Job[Any]) -> str:
    """Name a file by its instance, its formulation and the settings that shape its LP."""
    model = find_model(job.model)
    columns, formulation = model.identity(job), model.formulation_of(job)
    shaping = [name for name in (*formulation.settings, *formulation.fixed_settings) if name in columns]
    marks = [f"{_SHORT_MARKS.get(name, name)}{columns[name]}" for name in shaping]
    if columns.get("capacity_samples"):
        marks.append(f"seed{columns['seed']}")
    if columns.get("content_hash"):
        marks.append(columns["content_hash"][:8])
    return re.sub(r"^\W|[^\w.-]", "_", "_".join([columns["instance"], job.formulation, *marks]))


def _check_room(jobs: dict[str, Job[Any]], folder: Path, compress: bool) -> None:
    """Refuse an export that does not fit the memory or the disk, and make its folder."""
    needed = 0.0
    for job in jobs.values():
        model = find_model(job.model)
        if (size := model.formulation_of(job).size(job)) and (footprint := model.footprint(job)):
            for need in (footprint, Footprint.to_solve(size)):
                check_footprint(job, need, machine.usable_memory())
            needed += sum(size) * _BYTES_PER_LINE / (_GZIP_RATIO if compress else 1)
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


def _certify(job: Job[Any], built: Built) -> tuple[str, Answer]:
    """Solve the LP that was written, on the first route that succeeds, and say which that was.

    A structured proof is checked against the matrix, where it can be.
    """
    formulation = find_model(job.model).formulation_of(job)
    thorough = replace(job, settings=replace(job.settings, verify_full=True, gap=None, outcome_samples=None))
    task = replace(formulation.task(thorough), build=lambda: built)
    is_slow = formulation.prefers_direct and built.lp.size.columns > _QUICK_COLUMNS
    for route in (STRUCTURED, DIRECT) if is_slow else formulation.routes[:1]:
        try:
            answer = take_route(route, task, job.solver, job.solve_options())
        except SolveError as failure:
            answer = Answer(failure.status)
        if answer.status in ("optimal", "time_limit"):
            break
    return route, answer


def _entry(job: Job[Any], built: Built, portable: Portable | None) -> Entry:
    """Describe an LP as its file states it, for the manifest, with its optimum if that can be certified."""
    lp = portable.lp if portable else built.lp
    entry = {"model": job.model, "instance": find_model(job.model).describe(job)["instance"]}
    entry |= {"formulation": job.formulation, "sense": lp.sense}
    entry |= {name: str(count) for name, count in lp.size._asdict().items()}
    if built.certificate:
        (objective, method), gap = built.certificate, ""
    else:
        route, answer = _certify(job, built)
        if answer.status != "optimal" or not answer.verified or answer.residuals is None or answer.objective is None:
            return entry | {"status": "unverified" if answer.status == "optimal" else answer.status, "optimum": ""}
        objective, gap = answer.objective, f"{answer.residuals.gap:.1e}"
        method = f"{route} route, {job.solver} {solver_version(job.solver)}"
    optimum = portable.restated(objective) if portable else objective
    return entry | {"status": "optimal", "optimum": repr(optimum), "gap": gap, "certified_by": method}
