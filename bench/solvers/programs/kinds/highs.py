"""The highs program."""

import re

from bench.solvers.programs.kinds.base import BadAnswerError, Call, Kind, answer_bytes, last_number, vector
from bench.solvers.protocol import Solution
from instances.arrays import Floats
from instances.errors import InputError

_STATUSES = {
    "Optimal": "optimal",
    "Infeasible": "infeasible",
    "Unbounded": "unbounded",
    "Primal infeasible or unbounded": "infeasible_or_unbounded",
    "Time limit reached": "time_limit",
    "Memory limit reached": "memory_limit",
    "Iteration limit reached": "iteration_limit",
}
# It exits with its HighsStatus: 1 for a warning, and −1 for an error, which POSIX and Windows show unsigned.
_WARNING, _ERRORS = 1, (2**8 - 1, 2**32 - 1)


class HighsKind(Kind):
    name = "highs"
    algorithms = ("simplex", "ipx", "pdlp", "hipo", "ipm")
    rejection = r"^ERROR:.*\b[Oo]ption\b.*"
    warning_codes = (_WARNING,)

    def command(self, call: Call) -> list[str]:
        options = call.options
        algorithm = options.native.get("solver", options.algorithm or "simplex")
        settings = {
            "solver": "ipm" if algorithm == "ipx" and _is_before(call.version, 1, 12) else algorithm,
            "threads": options.threads,
            "time_limit": options.time_limit or "inf",
            **dict.fromkeys(_tolerance_names(algorithm, call.version), options.tolerance),
            "log_file": call.folder / "highs.log",  # or it leaves one in the working folder
            **options.native,
        }
        lines = [f"{name} = {value}" for name, value in settings.items()]
        if broken := [line for line in lines if not line.isprintable()]:
            raise InputError(f"an option of HiGHS must be one line of text, not {broken[0]!r}")
        (options_file := call.folder / "options.txt").write_text("\n".join([*lines, ""]), encoding="utf-8")
        files = ["--options_file", options_file, "--solution_file", call.folder / "solution.txt", call.mps]
        return [*call.words, *map(str, files)]

    def answer(self, call: Call, output: str) -> Solution:
        if "Parser reached timeout" in output:  # it then writes no solution file
            return Solution("time_limit", message="HiGHS: time limit reached while reading the file")
        text = answer_bytes(call.folder / "solution.txt")
        if not (stated := re.match(rb"Model status\s+(.*\S)", text)):
            raise BadAnswerError("wrote a garbled solution file, which does not begin with its status")
        native = stated[1].decode(errors="replace")
        status = _STATUSES.get(native, "error")
        primal = dual = None
        if status == "optimal" or (status == "error" and b"# Columns" in text):
            primal = _values(text, "Primal", "Columns", call.columns)
            dual = (
                None if re.search(rb"# Dual solution values\s+None", text) else _values(text, "Dual", "Rows", call.rows)
            )
        iterations = sum(map(int, re.findall(r"^\w+ +iterations: *(\d+)", output, re.MULTILINE)))
        seconds = last_number(r"^HiGHS run time *: *(\d+\.\d+)", output)
        message = "" if status == "optimal" else f"HiGHS: {native}"
        return Solution(status, primal, dual, message, iterations=iterations, seconds=seconds)

    def gave_up(self, exit_code: int, output: str) -> bool:
        # Wrappers and sanitisers use these statuses too, so it must have said so itself.
        has_said_so = re.search(r"^(ERROR:|Error loading file|Model +status)", output, re.MULTILINE)
        return exit_code in (_WARNING, *_ERRORS) and bool(has_said_so)


def _is_before(version: str, major: int, minor: int) -> bool:
    """Say whether `version` is before that release. An unknown one counts as the newest."""
    stated = re.match(r"(\d+)\.(\d+)", version)
    return stated is not None and (int(stated[1]), int(stated[2])) < (major, minor)


def _tolerance_names(algorithm: str, version: str) -> list[str]:
    """Name the tolerances on which `algorithm` may stop. No more are given, since a build rejects unknown names."""
    names = ["primal_feasibility_tolerance", "dual_feasibility_tolerance"]
    if algorithm not in ("simplex", "pdlp", "hipdlp"):
        names.append("ipm_optimality_tolerance")
    if algorithm not in ("simplex", "ipx", "hipo", "ipm") and not _is_before(version, 1, 7):
        names.append("pdlp_d_gap_tol" if _is_before(version, 1, 11) else "pdlp_optimality_tolerance")
    return names


def _values(text: bytes, section: str, part: str, length: int) -> Floats:
    """The numbers beside the names under `# part`, within `# section solution values`."""
    _, _, rest = text.partition(f"# {section} solution values".encode())
    _, _, rest = rest.partition(f"# {part}".encode())
    lines, _, _ = rest.partition(b"#")
    return vector(lines.split()[2::2], length, section.lower())  # the first word is the count
