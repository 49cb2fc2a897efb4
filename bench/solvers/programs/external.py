"""A solver that is a program, behind the same interface as any other."""

import contextlib
import functools
import hashlib
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from bench.lpfiles.portable import Portable
from bench.solvers.programs.fingerprints import fingerprint, stamp
from bench.solvers.programs.kinds.base import BadAnswerError, Call, Kind
from bench.solvers.protocol import Solution, SolveOptions
from bench.system.processes import exit_cause
from formulations.program import LinearProgram, trivial_program
from instances.errors import InputError

TRIAL_SECONDS = 10  # for saying its version, or for trying its options on a trivial LP
_OUTPUT_READ = 1_000_000  # bytes from the end, where every kind prints its summary
_LINES_SHOWN, _CHARACTERS_SHOWN = 3, 300


class ModelFile:
    """The MPS file that programs are handed. It is kept from job to job, so that competitors on one LP share it."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="truncbench-mps-", ignore_cleanup_errors=True)
        self._path = Path(self._folder.name) / "model.mps"
        self._written: object = None

    def holding(self, portable: Portable) -> Path:
        """Give the file's path, after writing it unless it holds this very LP and no program has touched it."""
        content = _digest(portable)
        if self._written != (content, stamp(self._path)):
            self._written = None
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._path.open("wb") as file:
                portable.write(file)
            self._written = (content, stamp(self._path))
        return self._path

    def close(self) -> None:
        """Remove the file."""
        self._folder.cleanup()


_model_file = functools.cache(ModelFile)  # one for each process


@dataclass(frozen=True, kw_only=True)
class ExternalSolver:
    """A program as it was when the sweep began. It travels with each job, to workers on any machine."""

    name: str
    kind: Kind
    words: tuple[str, ...]
    folder: Path  # in which it runs
    environment: Mapping[str, str]  # besides ours
    files: tuple[Path, ...]  # that make it up
    definition: str  # as the user wrote it
    fingerprint: str  # of those two
    stated_version: str = ""

    @property
    def kind_name(self) -> str:
        return self.kind.name

    def version(self) -> str:
        return "+".join(filter(None, [self.stated_version, self.fingerprint]))

    def algorithms(self) -> tuple[str, ...]:
        return self.kind.algorithms

    def licence(self) -> str:
        return f"your own program, {self.words[0]}"

    def attempt(self, lp: LinearProgram, options: SolveOptions) -> "ProgramRun":
        """Write the LP's file and prepare a run, so that the solve's time is the program's alone."""
        if fingerprint(self.files, self.definition) != self.fingerprint:
            raise InputError(
                f"{self.name}, or a file that its command names, changed after the sweep began or differs on this "
                "machine; run the command again"
            )
        return ProgramRun(self, Portable.of(lp), options, _model_file())

    def solve(self, lp: LinearProgram, options: SolveOptions) -> Solution:
        attempt = self.attempt(lp, options)
        attempt.run()
        return attempt.solution()

    def try_options(self, options: SolveOptions) -> None:
        """Raise an `InputError` if the program rejects `options`. Any other failure is left for its rows to show."""
        with contextlib.closing(ModelFile()) as file:
            attempt = ProgramRun(self, Portable.of(trivial_program()), options, file)
            if self.kind.version_arguments:  # of another program we could not tell a rejection
                attempt.run(TRIAL_SECONDS)
            attempt.solution()


class ProgramRun:
    """One run of a program, in a folder of its own so that no earlier answer can be taken for this one's."""

    def __init__(self, program: ExternalSolver, portable: Portable, options: SolveOptions, file: ModelFile) -> None:
        self._program, self._portable, (rows, columns, _) = program, portable, portable.lp.size
        self._scratch = tempfile.TemporaryDirectory(prefix="truncbench-run-", ignore_cleanup_errors=True)
        folder = Path(self._scratch.name)
        self._call = Call(program.words, file.holding(portable), rows, columns, options, folder, program.stated_version)
        self._log, self._exit_code, self._failure = folder / "output.log", 0, ""
        try:
            self._command = program.kind.command(self._call)
        except InputError as error:
            self._scratch.cleanup()
            raise InputError(f"solver {program.name}: {error}") from None
        if options.verbose:  # now, so that it is not timed, and outlives a kill
            print(self._heading(), flush=True)

    def _heading(self) -> str:
        """Give the command as a shell takes it, and the text of each file of options that was written for it."""
        program = self._program
        settings = [f"{name}={shlex.quote(value)}" for name, value in program.environment.items()]
        lines = [" ".join(["$ cd", shlex.quote(str(program.folder)), "&&", *settings, shlex.join(self._command)])]
        for path in sorted(self._call.folder.iterdir()):
            lines += [f"$ cat {shlex.quote(str(path))}", *path.read_text("utf-8", errors="replace").splitlines()]
        return "\n".join([*lines, ""])

    def run(self, seconds: float | None = None) -> None:
        """Run the program to its end. In a sweep, the worker's supervisor enforces the limits."""
        program = self._program
        try:
            with self._log.open("wb") as log:
                self._exit_code = subprocess.call(
                    self._command,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    cwd=program.folder,
                    env={**os.environ, **program.environment} if program.environment else None,
                    timeout=seconds,
                )
        except subprocess.TimeoutExpired:
            self._failure = f"{program.name} did not end within {seconds:g} s"
        except (OSError, ValueError) as error:
            self._failure = f"cannot run the program {self._command[0]}: {getattr(error, 'strerror', error)}"

    def solution(self) -> Solution:
        """Read what the run left, as a claim about the LP that was given."""
        with self._scratch:
            output = self._output()
            if rejection := re.search(self._program.kind.rejection, output, re.MULTILINE):
                raise InputError(f"solver {self._program.name} rejects an option: {' '.join(rejection[0].split())}")
            solution = Solution("error", message=self._failure) if self._failure else self._claim(output)
        if solution.primal is None:
            return solution
        primal, dual = self._portable.restored(solution.primal, solution.dual)
        return replace(solution, primal=primal, dual=dual)

    def _claim(self, output: str) -> Solution:
        name, code = self._program.name, self._exit_code
        try:
            solution = self._program.kind.answer(self._call, output)
        except BadAnswerError as error:
            if not code or self._program.kind.gave_up(code, output):
                return Solution("error", message=f"{name} {error}{_ending(output)}")
        else:
            # Some programs exit with another status than 0 to say that they have no optimum.
            if code in (0, *self._program.kind.warning_codes) or (code > 0 and solution.status != "optimal"):
                return solution
        return Solution("crashed", message=f"{name} ended with {exit_cause(code)}{_ending(output)}")

    def _output(self) -> str:
        """The end of what the program printed. With --logs, all of it goes to the job's log."""
        if not self._log.exists():
            return ""
        with self._log.open("rb") as log:
            if self._call.options.verbose:
                sys.stdout.writelines(line.decode(errors="replace") for line in log)
            log.seek(max(self._log.stat().st_size - _OUTPUT_READ, 0))
            return log.read().decode(errors="replace")


def _ending(output: str) -> str:
    """The last lines of a program's output, as one printable line."""
    lines = [" ".join(line.split()) for line in output.splitlines() if line.strip()]
    text = " | ".join(lines[-_LINES_SHOWN:])[-_CHARACTERS_SHOWN:]
    return f"; its output ends: {''.join(filter(str.isprintable, text))}" if lines else "; it printed nothing"


def _digest(portable: Portable) -> bytes:
    lp, digest = portable.lp, hashlib.sha256(repr(portable.lp.size).encode())
    bounds = (lp.row_lower, lp.row_upper, lp.column_lower, lp.column_upper)
    for array in (lp.cost, *bounds, lp.matrix.indptr, lp.matrix.indices, lp.matrix.data):
        digest.update(array.data)
    return digest.digest()
