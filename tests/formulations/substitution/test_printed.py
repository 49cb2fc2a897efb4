"""(5.13), (5.16) and (5.19) as printed."""

import numpy as np
import pytest
from scipy import sparse

from bench import solve
from formulations import LinearProgram, build_mclp, build_pldr
from formulations.substitution.breakpoints import BreakpointForm, breakpoint_size
from formulations.substitution.mclp import mclp_size
from formulations.substitution.pldr import pldr_size
from instances import InputError, StudyInstance
from tests.helpers import reference_case


@pytest.mark.parametrize(
    ("size", "shape"), [(3, (60_300, 60_303)), (10, (201_000, 551_010)), (20, (402_000, 2_102_020))]
)
def test_mclp_has_the_known_shape(size, shape):
    assert mclp_size(size, 100, 100)[:2] == shape


@pytest.mark.parametrize(("size", "pieces"), [(1, 1), (2, 5), (4, 2)])
def test_predicted_sizes_are_the_built_ones(size, pieces):
    instance = StudyInstance(size)
    problem, capacity, demand = instance.problem, instance.capacity, instance.demand
    assert build_mclp(problem, *instance.sample(7, 3)).size == mclp_size(size, 7, 3)
    assert build_pldr(problem, capacity, demand, pieces).size == pldr_size(size, pieces)
    form = BreakpointForm(problem, capacity, demand, pieces)
    assert form.lp.size == breakpoint_size(size, pieces)


def test_mclp_meets_the_reference():
    answer = solve(build_mclp(*reference_case()))
    assert answer.verified
    assert answer.objective == pytest.approx(1081.687083, rel=1e-6)


@pytest.mark.parametrize(("pieces", "optimum", "order"), [(20, 632.420664, 95), (1, 1170, 50)])
def test_the_decision_rules_meet_the_reference(pieces, optimum, order):
    instance = StudyInstance(3)
    answer = solve(build_pldr(instance.problem, instance.capacity, instance.demand, pieces))
    assert answer.verified
    assert answer.objective == pytest.approx(optimum, rel=1e-6)
    assert answer.order == pytest.approx([order] * 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cost": [1.0]}, "cost has shape"),
        ({"row_upper": [np.nan]}, "NaN"),
        ({"matrix": sparse.csc_array([[np.inf, 1]])}, "finite"),
        ({"sense": "maximise"}, "sense"),
    ],
)
def test_a_malformed_lp_never_reaches_a_solver(change, words):
    parts = {"cost": [1, 1], "matrix": np.ones((1, 2)), "row_lower": [0], "row_upper": [1]}
    with pytest.raises(InputError, match=words):
        LinearProgram(**parts | {"column_lower": [0, 0], "column_upper": [1, 1]} | change)
