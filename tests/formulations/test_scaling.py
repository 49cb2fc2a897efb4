import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

from formulations.program import LinearProgram
from formulations.scaling import Units, balancing_units
from tests.helpers import generators


def solved(lp):
    found = linprog(lp.cost, lp.matrix, lp.row_upper, bounds=np.column_stack([lp.column_lower, lp.column_upper]))
    return found.x, found.ineqlin.marginals


@settings(max_examples=15)
@given(generators)
def test_balancing_undoes_awkward_units_and_the_solution_comes_back(rng):
    costs, matrix, limits = -rng.uniform(1, 2, 4), rng.uniform(1, 2, (3, 4)), rng.uniform(50, 200, 3)
    plain = LinearProgram(costs, matrix, [-np.inf] * 3, limits, [0] * 4, [np.inf] * 4)
    awkward = Units(*(10 ** rng.uniform(-9, 9, shape) for shape in (3, 4, None)))
    lp = awkward.applied_to(plain)

    units = balancing_units(lp, first_columns=1 / awkward.columns[:1])
    balanced = units.applied_to(lp)
    assert np.abs(np.log2(np.abs([*balanced.matrix.data, *balanced.cost]))).max() < 3
    found = awkward.restored(*units.restored(*solved(balanced)))
    assert np.concatenate(found) == pytest.approx(np.concatenate(solved(plain)), abs=1e-7)


def test_units_do_not_drift_along_a_chain_of_rows():
    # Half of the stock spoils in each of 52 periods. To bring every entry to 1, the costs would have to span 2⁵¹.
    once = np.eye(52)
    matrix = np.hstack([once[:, :1], once, np.eye(52, k=-1) / 2 - once])
    lp = LinearProgram([1] + [4] * 52 + [0.01] * 52, matrix, [1] * 52, [1] * 52, [0] * 105, [np.inf] * 105)
    balanced = balancing_units(lp, first_columns=np.ones(1)).applied_to(lp)
    assert np.ptp(np.log2(balanced.cost)) < 26
