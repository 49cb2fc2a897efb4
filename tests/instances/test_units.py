import numpy as np

from instances.units import power_of_two_unit


def test_the_unit_is_the_power_of_two_that_comes_nearest():
    assert power_of_two_unit(np.array([128, 1000, 180, 182, 0.5]), usual=128).tolist() == [1, 8, 1, 2, 1 / 256]
    assert power_of_two_unit(3.0, usual=8) == 0.5


def test_a_size_of_zero_keeps_its_unit():
    assert power_of_two_unit(0.0, usual=128) == 1
