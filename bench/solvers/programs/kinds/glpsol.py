"""GLPK's program glpsol."""

import math
import re

from bench.solvers.programs.kinds.base import BadAnswerError, Call, Kind, answer_bytes, last_number, vector
from bench.solvers.protocol import DEFAULT_TOLERANCE, Solution
from instances.arrays import Floats

# Its file says "undefined" for most of these, so the status comes from the last that it prints.
_STATUSES = {
    r"OPTIMAL (LP )?SOLUTION FOUND": "optimal",
    r"HAS NO (PRIMAL )?FEASIBLE SOLUTION": "infeasible",
    r"HAS NO (DUAL FEASIBLE|FEASIBLE PRIMAL/DUAL) SOLUTION": "infeasible_or_unbounded",
    r"HAS UNBOUNDED (PRIMAL )?SOLUTION": "unbounded",
    r"TIME LIMIT EXCEEDED": "time_limit",
    r"ITERATION LIMIT EXCEEDED": "iteration_limit",
    r"(NUMERIC INSTABILITY|NO CONVERGENCE); SEARCH TERMINATED|glp_\w+: .*(unable|fail|incorrect|no rows).*": "error",
}
_SWITCHES = {"true": True, "on": True, "false": False, "off": False}


class GlpsolKind(Kind):
    name = "glpsol"
    algorithms = ("primal", "dual", "interior", "exact")
    rejection = r"^(Invalid (option|\w+ \w+ ')|Only one input|No \w+ (\w+ )*specified).*"

    def command(self, call: Call) -> list[str]:
        options = call.options
        flags = [f"--{options.algorithm or 'primal'}"]
        if options.time_limit:
            flags += ["--tmlim", str(min(math.ceil(options.time_limit), 2**31 // 1000))]
        for name, value in options.native.items():
            is_on = _SWITCHES.get(value.lower())
            flags += [f"--{name}", value] if is_on is None else [f"--{name}"] * is_on
        return [*call.words, "--freemps", str(call.mps), *flags, "--write", str(call.folder / "solution.txt")]

    def answer(self, call: Call, output: str) -> Solution:
        status, native = _status(output)
        primal = dual = None
        if status == "optimal":
            text = answer_bytes(call.folder / "solution.txt")
            primal, dual = _values(text, b"j", -2, call.columns, "primal"), _values(text, b"i", -1, call.rows, "dual")
        iterations = last_number(r"^[* #] *(\d+): +(?:obj|infsum|objval) *=", output)
        # Our default is that of its simplex method alone.
        is_its_own = call.options.tolerance == DEFAULT_TOLERANCE and "--interior" not in self.command(call)
        return Solution(
            status,
            primal,
            dual,
            message="" if status == "optimal" else f"GLPK: {native}",
            warning="" if is_its_own else "glpsol takes no tolerance, and used its own",
            iterations=None if iterations is None else int(iterations),
            seconds=last_number(r"^Time used: *(\d+\.\d+)", output),
        )


def _status(output: str) -> tuple[str, str]:
    """Our status and glpsol's words for it. An error counts only if it printed nothing more definite."""
    found = [
        (status != "error", match.start(), status, match[0])
        for pattern, status in _STATUSES.items()
        for match in re.finditer(pattern, output)
    ]
    if not found:
        raise BadAnswerError("printed no status")
    return max(found)[2:]


def _values(text: bytes, mark: bytes, place: int, length: int, what: str) -> Floats:
    """One number from each line that begins with `mark`. Such lines end with a primal and a dual value."""
    if not text.rstrip().endswith(b"e o f"):
        raise BadAnswerError("wrote a solution file that is cut short")
    return vector([line.split()[place] for line in text.splitlines() if line.startswith(mark + b" ")], length, what)
