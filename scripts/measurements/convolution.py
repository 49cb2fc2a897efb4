"""The optimum by convolution: its time, and how much of its value is due to the lattice."""

import time
from collections.abc import Sequence

import numpy as np

from bench.models.substitution.convolution import solve_by_convolution
from bench.results.reporting.render import Table, number
from bench.solvers.engine import Engine
from instances import study_instances

from .measuring import Line, table, verified_objective

_TIGHT_GAP = 1e-5  # the default gap is wider than the move that is being measured


def optimum(sizes: Sequence[int] = (10, 20), limit: int = 27) -> Table:
    """Time the default solve, and solve again on a lattice that is twice as fine."""
    note = "Halving the step also doubles the shared risk's nodes. Its move is between two solves to a gap of 0.001%."
    return table("The optimum by convolution", [_line(size, limit) for size in sizes], note)


def _line(size: int, limit: int) -> Line:
    seconds, moves = [], []
    for instance in study_instances([size], limit=limit):
        start = time.process_time()
        verified_objective(instance.name, solve_by_convolution(instance, Engine()))
        seconds.append(time.process_time() - start)
        usual, finer = (
            verified_objective(instance.name, solve_by_convolution(instance, Engine(), _TIGHT_GAP, fineness))
            for fineness in (1, 2)
        )
        moves.append(100 * abs(finer / usual - 1))
    return {
        "N": str(size),
        "Mean CPU seconds": number(float(np.mean(seconds))),
        "Most CPU seconds": number(max(seconds)),
        "Halving the step moves, mean": f"{np.mean(moves):.4f}%",
        "Halving the step moves, most": f"{max(moves):.4f}%",
    }
