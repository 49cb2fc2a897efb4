"""The inverse that the scenarios' simplex method keeps, against NumPy's."""

import numpy as np
from scipy import sparse

from formulations.twostage import basis


def test_a_basis_is_inverted_or_found_singular_as_numpy_says():
    singular = with_spikes = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        recourse = rng.integers(-3, 4, (8, 20)) * (rng.random((8, 20)) < rng.uniform(0.2, 0.7)) * 1.0
        whole, chosen = np.hstack([recourse, np.eye(8)]), rng.permutation(28)[:8]
        matrix, is_basic = basis.with_slacks(sparse.csc_array(recourse)), np.isin(range(28), chosen).astype(np.uint8)
        inverse = basis.empty_inverse(8, 168, 0)
        runs = basis.invert(matrix, is_basic, inverse, np.empty((5, 200), np.uint32), np.zeros(8))
        assert (runs == basis.SINGULAR) == (np.linalg.matrix_rank(whole[:, chosen]) < 8)
        if runs == basis.SINGULAR:
            singular += 1
            continue
        with_spikes += runs > 1
        given = rng.normal(size=8)
        forward, backward = given.copy(), given * inverse.scales
        basis.eliminate(inverse, 0, runs, forward)
        basis.eliminate_transposed(inverse, runs, backward)
        assert np.allclose(whole[:, inverse.basic] @ (inverse.scales * forward), given, rtol=0, atol=1e-9)
        assert np.allclose(backward @ whole[:, inverse.basic], given, rtol=0, atol=1e-9)
    assert singular > 30 and with_spikes > 30
