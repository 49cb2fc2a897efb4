"""Judging an answer that was made elsewhere, by the check and the verdicts of a sweep."""

import warnings
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bench.checking.claims import NO_DUALS, checked
from bench.jobs.outcome import Outcome
from bench.results.schema import as_frame
from bench.results.storage.rows import result_row
from bench.results.verdicts import at_accuracy, check_accuracy, judged, misses_optimum, outcomes, relative_miss, solved
from bench.runner.sweep.definition import Sweep, list_jobs
from bench.solvers.programs.solution_files import read_vectors
from bench.solvers.protocol import DEFAULT_TOLERANCE, Solution
from instances.errors import InputError, InputWarning

_NO_DUALS = "it has no duals, and no manifest.csv beside the LP certifies an optimum; give --dual"


class Verdict(NamedTuple):
    """Whether an answer counts as solved, in words too, and the figures behind that."""

    is_solved: bool
    words: str
    figures: dict[str, float]  # named as in the result table; those that need what is not given are left out


def verify_files(
    lp_file: Path,
    primal_file: Path,
    dual_file: Path | None = None,
    *,
    accuracy: float | None = None,
    relax: bool = False,
) -> Verdict:
    """Check the answer in these files against an MPS or LP file, and any optimum that its manifest certifies.

    Nothing is solved. An answer held to a loose `accuracy` is taken to have been asked for at that tolerance.
    """
    check_accuracy(accuracy)
    for path in filter(None, [lp_file, primal_file, dual_file]):  # before the LP is read, which can take minutes
        if not path.exists():
            raise InputError(f"there is no file {path}")
        if path.is_dir():
            raise InputError(f"{path} is a folder; name one file")
    (job,) = list_jobs(Sweep(mps=[lp_file], relax=relax, tolerance=max(accuracy or 0, DEFAULT_TOLERANCE)))
    try:
        built = job.build()
    except InputError as error:
        raise InputError(f"{lp_file}: {error}") from None
    for note in built.warnings:
        warnings.warn(note, InputWarning, stacklevel=2)
    assert built.names
    primal, dual = read_vectors(primal_file, "primal", built.lp.size, built.names)
    if dual_file:
        dual = read_vectors(dual_file, "dual", built.lp.size, built.names).dual
    answer = checked(built.lp, Solution("optimal", primal, dual), built.names)
    outcome = Outcome(answer=answer, size=built.lp.size, certificate=built.certificate)
    results = judged(as_frame([result_row(job.identity(), outcome)]))
    is_solved = bool(solved(at_accuracy(results, accuracy)).iloc[0])
    words = _words(results, answer.verified, accuracy, is_solved)
    return Verdict(is_solved, words, _figures(results, has_duals=dual is not None))


def _words(results: pd.DataFrame, passes_check: bool, accuracy: float | None, is_solved: bool) -> str:
    """State the verdict on the one row of `results`, and its reason."""
    row = results.iloc[0]
    if row["verified"]:
        words = "verified" if passes_check else "verified: it is feasible, and reaches the certified optimum"
    else:
        reasons = [row["message"].replace(NO_DUALS, "" if pd.notna(row["certified_objective"]) else _NO_DUALS)]
        if misses_optimum(results).iloc[0]:
            reasons.append("it misses the certified optimum")
        words = f"{outcomes(results).iloc[0]}: {'; '.join(filter(None, reasons))}"
    if accuracy is None:
        return words
    return f"{'meets' if is_solved else 'misses'} the accuracy {accuracy:g}; by the full check, {words}"


def _figures(results: pd.DataFrame, has_duals: bool) -> dict[str, float]:
    row = results.assign(relative_miss=relative_miss(results)).iloc[0]
    names = ["objective", "certified_objective", "relative_miss", "primal_residual"]
    names += ["dual_residual", "gap", "kkt_error"] if has_duals else []
    return {name: float(row[name]) for name in names if pd.notna(row[name])}
