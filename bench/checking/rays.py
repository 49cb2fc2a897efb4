"""Tests of the two proofs that an LP has no optimum, on its own arrays.

A ray has no natural size, so each error counts against its own terms, with no floor. An error lets a far point slip
past the proof, so only rounding errors are allowed, and the proof's margin must stand well clear of them.
"""

import numpy as np

from bench.checking.ceilings import NOISE
from bench.checking.points import violation, worst_share
from formulations.program import LinearProgram
from instances.arrays import Floats

_LEAST_MARGIN = 1e-13  # of its terms; less may come from writing decimal data as floats
_MARGIN_OVER_ERROR = 100


def farkas_residual(lp: LinearProgram, prices: Floats) -> float:
    """Measure the error in row prices that are to prove that no point is feasible. Infinite if they prove nothing."""
    row_bounds = np.where(prices > 0, lp.row_lower, lp.row_upper)
    prices = np.where(np.isfinite(row_bounds), prices, 0)
    reduced, reduced_terms = -(lp.matrix.T @ prices), abs(lp.matrix).T @ np.abs(prices)
    column_bounds = np.where(reduced > 0, lp.column_lower, lp.column_upper)
    # A reduced price that is only noise counts as an error, whatever bound it would press on.
    is_supported = np.isfinite(column_bounds) & (np.abs(reduced) > NOISE * reduced_terms)
    is_priced = prices != 0
    terms = np.append(prices[is_priced] * row_bounds[is_priced], reduced[is_supported] * column_bounds[is_supported])
    return _if_it_proves(terms, worst_share(np.abs(reduced[~is_supported]), reduced_terms[~is_supported]))


def ray_residual(lp: LinearProgram, ray: Floats) -> float:
    """Measure the error in a direction that is to improve the objective without end. Infinite if it proves nothing."""
    ray = np.clip(ray, _recession(lp.column_lower), _recession(lp.column_upper))
    errors = violation(lp.matrix @ ray, _recession(lp.row_lower), _recession(lp.row_upper))
    gains = (-lp.cost if lp.sense == "min" else lp.cost) * ray
    return _if_it_proves(gains, worst_share(errors, abs(lp.matrix) @ np.abs(ray)))


def _if_it_proves(terms: Floats, error: float) -> float:
    """Return `error` if it is small and the terms add up to clearly more than 0, and infinity otherwise."""
    needed = max(_LEAST_MARGIN, _MARGIN_OVER_ERROR * error) * np.abs(terms).sum()
    return error if error <= NOISE and terms.sum() > needed else np.inf


def _recession(bounds: Floats) -> Floats:
    return np.where(np.isfinite(bounds), 0, bounds)
