"""Points of the unit cube, from which the inverse distribution functions make a sample.

In every method each point is uniform on the cube, so a sample mean is unbiased. Latin hypercube and Sobol points cover
the cube more evenly than independent ones, so their mean is less noisy. Points from different streams are independent.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError

RANDOM = "random"
METHODS = (RANDOM, "lhs", "sobol")


class Uniforms(Protocol):
    """A source of points. NumPy's generator is one."""

    def random(self, size: tuple[int, int], /) -> Floats:
        """An array of points × dimensions."""


def checked_method(method: str) -> str:
    """`method`, or an `InputError` if it is none of `METHODS`."""
    if method not in METHODS:
        raise InputError(f"unknown --sampling {method!r}; choose from {', '.join(METHODS)}")
    return method


def uniforms(method: str, stream: np.random.Generator) -> Uniforms:
    """The source of points by `method`, which takes all its randomness from `stream`."""
    return stream if checked_method(method) == RANDOM else _EvenPoints(method, stream)


class SharedPoints:
    """One set of points, whose dimensions are handed out in turn, so that the set is even across all who draw on it."""

    def __init__(self, points: Floats) -> None:
        self._left = points

    def random(self, size: tuple[int, int], /) -> Floats:
        taken, self._left = np.hsplit(self._left, [size[1]])
        if taken.shape != size:
            raise InputError("a distribution takes more uniform draws than it has products; use --sampling random")
        return taken


@dataclass(frozen=True)
class _EvenPoints:
    method: str
    stream: np.random.Generator

    def random(self, size: tuple[int, int], /) -> Floats:
        from scipy.stats import qmc  # late, since it takes a while and random samples do without

        count, dimensions = size
        if self.method == "lhs":
            return qmc.LatinHypercube(dimensions, rng=self.stream).random(count)
        if dimensions > qmc.Sobol.MAXDIM:
            raise InputError(f"Sobol points have at most {qmc.Sobol.MAXDIM:,} dimensions; use --sampling lhs")
        # The sequence is at its most even at a power of two. Any start of it is still unbiased.
        return qmc.Sobol(dimensions, rng=self.stream).random_base2((count - 1).bit_length())[:count]
