"""The tolerance reaches the algorithms that only an option selects."""

import numpy as np
import pytest

from bench import SolveOptions, solve
from tests.planted import planted


@pytest.mark.parametrize(
    ("solver", "native"), [("gurobi", {"Method": "6", "Crossover": "0"}), ("highs", {"solver": "hipdlp"})]
)
def test_a_first_order_method_stops_near_the_tolerance(solver, native):
    lp = planted(np.random.default_rng(1), 20, 30).lp
    for tolerance in (1e-3, 1e-9):
        answer = solve(lp, solver, SolveOptions(tolerance=tolerance, native=native, time_limit=10))
        assert tolerance / 1000 < answer.kkt_error < 5 * tolerance
