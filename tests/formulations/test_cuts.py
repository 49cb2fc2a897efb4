"""Tangents of x² at hand-picked points."""

import numpy as np

from formulations.cuts import CutPool, Cuts


def tangents(*points):
    x = np.array(points, dtype=float)[:, None]
    return Cuts.at(x, x[:, 0] ** 2, 2 * x)


def test_the_model_is_each_samples_highest_plane():
    cuts, points = tangents(1, 2) + tangents(3, -1), np.array([[3.0], [1.0], [0.0]])
    assert cuts.intercept.tolist() == [-1, -4, -9, -1]
    assert cuts.highest(points).tolist() == [9, 0, -np.inf]


def test_a_cut_is_violated_only_beyond_the_margin():
    pool = CutPool(tangents(0, 0), patience=1)
    assert pool.violated(tangents(1, 2), margin=1.0).sample.tolist() == [1]
    pool.add(pool.violated(tangents(1, 2), margin=4.0))
    assert not pool.grew


def test_a_cut_is_dropped_after_too_many_idle_rounds_in_a_row():
    pool = CutPool(tangents(1, 2), patience=1)
    pool.next_round(in_use=np.array([False, False]))
    pool.add(tangents(3))
    assert pool.grew
    pool.next_round(in_use=np.array([False, True, False]))
    assert (pool.cuts.value.tolist(), pool.grew) == ([4, 9], False)
    pool.next_round(in_use=np.array([False, False]))
    assert pool.cuts.value.tolist() == [4]
