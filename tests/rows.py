"""Made-up result rows, for testing what reads them."""

import itertools

from bench.results.schema import as_frame
from bench.results.verdicts import judged

_keys = itertools.count()


def row(instance="a", formulation="mclp", **columns):
    sizes = {"capacity_samples": 100, "demand_samples": 100} if formulation == "mclp" else {"pieces": 20}
    return {
        "instance": instance,
        "model": "substitution",
        "N": 3,
        "formulation": formulation,
        "route": "structured",
        "solver": "highs",
        "solver_version": "1.0",
        "seed": 0,
        "scenarios": 1_000_000,
        "threads": 1,
        "tolerance": 1e-7,
        "status": "optimal",
        "message": "",
        "verified": True,
        "objective": 100.0,
        "cost": 100.0,
        "solve_s": 1.0,
        "solve_cpu_s": 1.0,
        "cpu": "Some CPU",
        "jobs": 1,
        "run_key": f"key{next(_keys)}",
        **sizes,
        **columns,
    }


def frame(*rows):
    return judged(as_frame(list(rows)))
