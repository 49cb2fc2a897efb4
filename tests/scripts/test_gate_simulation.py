import pytest

from scripts.gate_simulation import NOISES, Sweep, failure_rate


@pytest.mark.parametrize("shape", NOISES)
@pytest.mark.parametrize("sweep", [Sweep(5, 1), Sweep(20, 3, near_limit=0.3), Sweep(10, 1, near_limit=0.5, builds=3)])
def test_equal_builds_rarely_fail_even_at_a_threshold_of_nothing(sweep, shape):
    assert failure_rate(sweep._replace(shape=shape), 0, 200) <= 0.08  # a true 5% passes this 98 times in 100


def test_a_slowdown_of_a_fifth_is_caught_as_often_as_theory_says():
    # log(1.2 / 1.1) is 3.37 standard errors of 0.1 √(2/30), and the noncentral t then gives a power of 0.90.
    assert failure_rate(Sweep(30, 1, ratio=1.2), 0.1, 400) == pytest.approx(0.90, abs=0.05)
