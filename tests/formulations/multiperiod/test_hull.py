import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog

from formulations.multiperiod.hull import Hull, Slopes
from tests.helpers import generators


@given(generators)
def test_the_hull_equals_its_lp(rng):
    size, count = rng.integers(1, 6), rng.integers(1, 40)
    points, values = rng.integers(0, 4, (count, size)).astype(float), rng.integers(0, 20, count)
    (more, less), queries = rng.integers(0, 9, (2, size)), rng.integers(-2, 10, (3, size)) / 2
    hull = Hull(Slopes(more, less), 2.0 ** rng.integers(-2, 3, size))
    rows = np.block([[points.T, np.eye(size), -np.eye(size)], [np.ones(count), np.zeros(2 * size)]])
    expected = [linprog([*values, *more, *less], A_eq=rows, b_eq=[*query, 1]).fun for query in queries]
    bounds, corners, shares = hull.at(points, values.astype(float), queries)
    assert bounds == pytest.approx(expected, abs=1e-9)
    steps = queries - (shares[:, :, None] * points[corners]).sum(axis=1)
    assert (shares * values[corners]).sum(axis=1) + hull.cost_of_moving(steps) == pytest.approx(expected, abs=1e-9)
