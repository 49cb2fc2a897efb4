import numpy as np
import pytest
from hypothesis import given

from bench import solve, verify
from formulations.program import ProgramBuilder
from formulations.transformation import Transformation
from tests.helpers import generators, tied_sample


def test_equal_capacities_share_a_column():
    builder = ProgramBuilder()
    columns = Transformation(np.array([[3.0], [1.0], [3.0]])).add_to(builder, "v", builder.add_columns("u", 1), 0.0)
    lp = builder.build()
    assert columns.ravel().tolist() == [2, 1, 2]
    assert lp.column_upper.tolist() == [np.inf, 1, 3]
    assert lp.matrix.toarray().tolist() == [[0, 1, -1], [-1, 0, 1]]


@given(generators)
def test_the_closed_form_minimum_and_duals_are_the_lps(rng):
    lower, decision_cost = rng.integers(0, 3, 3).astype(float), rng.integers(0, 3, 3).astype(float)
    transformation, sample_cost = Transformation(lower + tied_sample(rng, 8, 3)), rng.normal(-0.2, 1, (8, 3))
    builder = ProgramBuilder()
    decision = builder.add_columns("u", 3, cost=decision_cost, lower=lower)
    builder.add_cost(transformation.add_to(builder, "v", decision, lower), sample_cost)
    lp = builder.build()
    answer, pricing = solve(lp), transformation.price(decision_cost, sample_cost, lower)
    assert pricing.minimum == pytest.approx(answer.objective, abs=1e-9)
    assert verify(lp, answer.primal, pricing.row_duals).worst < 1e-12
