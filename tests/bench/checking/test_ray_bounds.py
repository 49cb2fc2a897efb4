"""A ray proves unboundedness only in the directions that the column bounds leave open."""

import numpy as np
import pytest

from bench.checking.rays import ray_residual
from formulations import LinearProgram


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("direction", [1.0, -1.0])
@pytest.mark.parametrize("blocked", [None, 0, 1])
def test_a_ray_through_a_column_bound_proves_nothing(sense, direction, blocked):
    # Only x has a cost, and the row x = y makes it take y along.
    lower, upper = np.full(2, -np.inf), np.full(2, np.inf)
    if blocked is not None:
        (upper if direction > 0 else lower)[blocked] = 5 * direction
    cost = [direction if sense == "max" else -direction, 0]
    lp = LinearProgram(cost, [[1, -1]], [0], [0], lower, upper, sense=sense)
    assert ray_residual(lp, np.full(2, direction)) == (0 if blocked is None else np.inf)
