"""The demand and capacity distributions of section 5.3."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from instances.arrays import Floats
from instances.errors import InputError
from instances.sampling import Uniforms

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


class Distribution(Protocol):
    """A random vector on a box, with the same marginal in every component."""

    @property
    def low(self) -> float: ...

    @property
    def high(self) -> float: ...

    def sample(self, stream: Uniforms, count: int, components: int) -> Floats:
        """`count` draws, one per row. A longer sample from the same generator starts with the shorter."""

    def expected_excess(self, level: Floats) -> Floats:
        """E[(X − level)⁺] for one component."""


def _bell(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class TruncatedNormal:
    """Independent Gaussians cut to [low, high]. `mean` and `cv` describe them before the cut."""

    mean: float
    cv: float
    low: float
    high: float

    def __post_init__(self) -> None:
        if not (self.mean > 0 and self.cv > 0 and self.low < self.high):
            raise InputError(f"{self} needs a positive mean and cv, and low below high")

    @property
    def _deviation(self) -> float:
        return self.mean * self.cv

    def _standardised(self, value: Floats | float) -> Floats:
        return (np.asarray(value) - self.mean) / self._deviation

    @property
    def _kept_mass(self) -> float:
        return float(ndtr(self._standardised(self.high)) - ndtr(self._standardised(self.low)))

    def sample(self, stream: Uniforms, count: int, components: int) -> Floats:
        # Inversion rests on the uniform stream alone, the part of NumPy least likely to change.
        # Each step is in place, since the simulation makes hundreds of millions of draws.
        values = stream.random((count, components)) * self._kept_mass
        values += ndtr(self._standardised(self.low))
        ndtri(values, out=values)
        values *= self._deviation
        values += self.mean
        return np.clip(values, self.low, self.high, out=values)

    def density(self, value: Floats) -> Floats:
        """The density at values inside the support."""
        return _bell(self._standardised(value)) / (self._deviation * self._kept_mass)

    def expected_excess(self, level: Floats) -> Floats:
        inside = np.clip(level, self.low, self.high)
        z, top = self._standardised(inside), self._standardised(self.high)
        partial = _bell(z) - _bell(top) - z * (ndtr(-z) - ndtr(-top))
        return self._deviation * partial / self._kept_mass + np.maximum(self.low - level, 0)


@dataclass(frozen=True)
class SharedRisk:
    """Dependent capacities Kᵢ = Yᵢ + Z: a term of each product's own, plus a market risk that all products share.

    Each Yᵢ and Z is an independent draw from `part`.
    """

    part: TruncatedNormal

    @property
    def low(self) -> float:
        return 2 * self.part.low

    @property
    def high(self) -> float:
        return 2 * self.part.high

    def sample(self, stream: Uniforms, count: int, components: int) -> Floats:
        parts = self.part.sample(stream, count, components + 1)
        return parts[:, 1:] + parts[:, :1]

    def expected_excess(self, level: Floats) -> Floats:
        """E[(Y − (level − Z))⁺], by Gauss–Legendre over Z on each stretch where it is smooth."""
        part = self.part
        level = np.asarray(level, dtype=np.float64)[..., None]
        edges = np.clip(level - np.array([np.inf, part.high, part.low, -np.inf]), part.low, part.high)
        half_width = np.diff(edges)[..., None] / 2
        market = edges[..., :-1, None] + half_width * (_NODES + 1)
        integrand = part.density(market) * part.expected_excess(level[..., None] - market)
        return (half_width * _WEIGHTS * integrand).sum(axis=(-2, -1))
