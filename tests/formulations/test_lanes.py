"""Lanes compute what NumPy does, to the last bit, whether they are compiled or not."""

import numpy as np
import pytest

from formulations.compiling import compiled
from formulations.lanes import WIDTH, is_at_most, load, minimum, store

pytestmark = pytest.mark.filterwarnings("error:kernels run as plain Python")


def mixed(first, second, out):
    left, right = load(first, 1, 3), load(second, 0, 1)
    store(out, 1, 2, minimum(left, 0.1) * right - (2.5 + is_at_most(left, right)))


@pytest.mark.parametrize("kernel", [mixed, compiled()(mixed)], ids=["plain", "compiled"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_every_operation_at_an_odd_place_in_a_matrix(kernel, dtype):
    first, second = np.random.default_rng(0).normal(size=(2, 2, WIDTH + 4)).astype(dtype)
    second[0, 1] = first[1, 3]  # a tie
    out, expected = np.zeros((2, 2, WIDTH + 4))
    kernel(first, second, out)
    left, right = first[1, 3 : 3 + WIDTH].astype(float), second[0, 1 : 1 + WIDTH].astype(float)
    expected[1, 2 : 2 + WIDTH] = np.minimum(left, 0.1) * right - (2.5 + (left <= right))
    assert np.array_equal(out, expected)


def test_loaded_lanes_keep_their_values_when_the_matrix_changes():
    matrix = np.ones((1, WIDTH))
    loaded = load(matrix, 0, 0)
    store(matrix, 0, 0, 2.0)
    assert (loaded == 1).all() and (matrix == 2).all()
