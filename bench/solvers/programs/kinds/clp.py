"""The clp program."""

import re

import numpy as np

from bench.solvers.programs.kinds.base import BadAnswerError, Call, Kind, answer_bytes
from bench.solvers.protocol import Solution
from instances.arrays import Floats

_ACTIONS = {"dual": "-dualSimplex", "primal": "-primalSimplex", "barrier": "-barrier"}
_STATUSES = {"Optimal": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "infeasible_or_unbounded"}
# It prints a stray 2 after the time's two decimals.
_SUMMARY = re.compile(r"^(\w[\w ]*?) objective \S+ - (\d+) iterations time (\d+\.\d\d)", re.MULTILINE)


class ClpKind(Kind):
    name = "clp"
    algorithms = tuple(_ACTIONS)
    version_arguments = ("-stop",)
    # It goes on after any of these, with the option left as it was.
    rejection = r"^.*(No match for|Multiple matches|Short match for|Possible options for|is illegal for|valid range).*"

    def command(self, call: Call) -> list[str]:
        options = call.options
        settings = {"primalTolerance": options.tolerance, "dualTolerance": options.tolerance}
        settings |= {"seconds": options.time_limit} if options.time_limit else {}
        flags = [word for name, value in {**settings, **options.native}.items() for word in (f"-{name}", str(value))]
        # The solution is saved in binary, since its text has 8 digits, which fail the check.
        actions = [_ACTIONS[options.algorithm or "dual"], "-saveSolution", str(call.folder / "solution.bin")]
        return [*call.words, "-import", str(call.mps), *flags, *actions]

    def answer(self, call: Call, output: str) -> Solution:
        if not (summaries := _SUMMARY.findall(output)):
            raise BadAnswerError("printed no status")
        native, iterations, seconds = summaries[-1]
        status = _STATUSES.get(native, "error")
        if native == "Stopped":  # one word stands for both limits
            has_iteration_limit = any(name.lower().startswith("maxit") for name in call.options.native)
            is_late = call.options.time_limit and float(seconds) >= 0.9 * call.options.time_limit
            status = "iteration_limit" if has_iteration_limit and not is_late else "time_limit"
        primal, dual = _vectors(call) if status in ("optimal", "error") else (None, None)
        message = "" if status == "optimal" else f"Clp: {native}"
        return Solution(status, primal, dual, message, iterations=int(iterations), seconds=float(seconds))


def _vectors(call: Call) -> tuple[Floats, Floats]:
    """Read x and the duals. After two counts, the file has the objective, activities, duals, x and reduced costs."""
    data, rows, columns = answer_bytes(call.folder / "solution.bin"), call.rows, call.columns
    if len(data) != 8 * (2 + 2 * rows + 2 * columns) or np.frombuffer(data, np.int32, 2).tolist() != [rows, columns]:
        raise BadAnswerError(f"wrote a solution of {len(data):,} bytes, which is not one for {rows:,} × {columns:,}")
    _, _, dual, primal, _ = np.split(np.frombuffer(data, np.float64, offset=8), np.cumsum([1, rows, rows, columns]))
    return primal, dual
