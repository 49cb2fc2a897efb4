"""Solve an MPS file with highspy, and write the answer as truncbench reads it.

    python solve.py MPS PRIMAL DUAL REPORT TOLERANCE SECONDS [NAME=VALUE ...]

It imports nothing of truncbench, so any Python can run it: name that of another environment in solvers.toml to
benchmark the version of highspy there. For another solver with a Python interface, change `solve`. With CPLEX, that is
`model = cplex.Cplex(mps)`, `model.solve()`, and then `model.solution.get_values()` and `.get_dual_values()`.
"""

import sys
import time
from pathlib import Path

import highspy

STATUSES = {
    "Optimal": "optimal",
    "Infeasible": "infeasible",
    "Unbounded": "unbounded",
    "Primal infeasible or unbounded": "infeasible_or_unbounded",
    "Time limit reached": "time_limit",
}


def solve(mps: str, tolerance: str, seconds: str, options: list[str]) -> tuple[dict, list[float], list[float]]:
    """Return the report, the value of each column, and the dual of each row."""
    highs = highspy.Highs()
    tolerances = [f"{side}_feasibility_tolerance={tolerance}" for side in ("primal", "dual")]
    for option in ["threads=1", f"time_limit={seconds}", *tolerances, *options]:
        if highs.setOptionValue(*option.split("=", 1)) != highspy.HighsStatus.kOk:
            sys.exit(f"HiGHS rejects {option}")
    highs.readModel(mps)
    started = time.perf_counter()
    highs.run()
    report = {
        "seconds": time.perf_counter() - started,
        "status": STATUSES.get(highs.modelStatusToString(highs.getModelStatus()), "error"),
        "iterations": max(highs.getInfo().simplex_iteration_count, 0),
    }
    return report, highs.getSolution().col_value, highs.getSolution().row_dual


if __name__ == "__main__":
    mps, primal_file, dual_file, report_file, tolerance, seconds, *options = sys.argv[1:]
    report, primal, dual = solve(mps, tolerance, seconds, options)
    Path(primal_file).write_text("".join(f"{value!r}\n" for value in primal))
    Path(dual_file).write_text("".join(f"{value!r}\n" for value in dual))
    Path(report_file).write_text("".join(f"{key} {value}\n" for key, value in report.items()))
