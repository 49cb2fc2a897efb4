from hypothesis import given
from hypothesis import strategies as st

from bench.runner.workers.pool import _Stretches
from tests.helpers import generators


@given(generators, st.integers(1, 200), st.integers(1, 8))
def test_every_job_is_handed_out_once_and_no_worker_idles_while_any_is_left(rng, count, workers):
    stretches = _Stretches(count, workers)
    taken = [stretches.take(int(rng.integers(workers) * rng.random())) for _ in range(count)]
    assert sorted(taken) == list(range(count))
    assert [stretches.take(worker) for worker in range(workers)] == [None] * workers


def test_workers_take_neighbouring_jobs():
    stretches = _Stretches(10, 2)
    assert [stretches.take(worker) for worker in (0, 1, 0, 1, 0, 0, 0, 0)] == [0, 5, 1, 6, 2, 3, 4, 8]
