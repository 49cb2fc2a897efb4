"""Tangent planes of convex functions, and the pool in which a cutting-plane method keeps them.

There is one function for each sample. An array of `points` has one row for each sample: that function's argument.
"""

from dataclasses import dataclass, fields

import numpy as np

from instances.arrays import Floats, Ints


@dataclass(frozen=True)
class Cuts:
    """Tangent planes, one per row. Each says:  (function of `sample`)(x) ≥ value + slope·(x − point)."""

    sample: Ints
    point: Floats
    value: Floats
    slope: Floats

    @classmethod
    def at(cls, points: Floats, values: Floats, slopes: Floats) -> "Cuts":
        """One cut for each sample, from its function's value and subgradient at its row of `points`."""
        return cls(np.arange(len(points)), points, values, slopes)

    @classmethod
    def empty(cls, size: int) -> "Cuts":
        """No cuts yet, for functions of `size` arguments."""
        return cls.at(np.empty((0, size)), np.empty(0), np.empty((0, size)))

    def __len__(self) -> int:
        return len(self.sample)

    def __getitem__(self, rows: np.ndarray) -> "Cuts":
        return Cuts(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: "Cuts") -> "Cuts":
        names = [field.name for field in fields(self)]
        return Cuts(*(np.concatenate([getattr(self, name), getattr(other, name)]) for name in names))

    @property
    def intercept(self) -> Floats:
        """Each plane's height at x = 0."""
        return self.value - np.einsum("ij,ij->i", self.slope, self.point)

    def counted_from(self, offset: float, unit: float) -> "Cuts":
        """The cuts of (function − offset) / unit."""
        return Cuts(self.sample, self.point, (self.value - offset) / unit, self.slope / unit)

    def heights(self, points: Floats) -> Floats:
        """Each plane's height at its own sample's row of `points`."""
        return self.value + np.einsum("ij,ij->i", self.slope, points[self.sample] - self.point)

    def highest(self, points: Floats) -> Floats:
        """The cuts' model of each sample's function at `points`: its highest plane, or −∞ if it has none."""
        highest = np.full(len(points), -np.inf)
        np.maximum.at(highest, self.sample, self.heights(points))
        return highest


class CutPool:
    """The cuts of a master LP. A cut that is out of use for more than `patience` rounds in a row is dropped."""

    def __init__(self, cuts: Cuts, patience: int) -> None:
        self.cuts = cuts
        self.grew = False  # in this round
        self._patience = patience
        self._idle_rounds = np.zeros(len(cuts), dtype=int)

    def violated(self, found: Cuts, margin: Floats | float) -> Cuts:
        """Those of `found`, one cut for each sample, that lie more than `margin` above the pool where they touch."""
        return found[found.value > self.cuts.highest(found.point) + margin]

    def add(self, cuts: Cuts) -> None:
        self.cuts += cuts
        self._idle_rounds = np.append(self._idle_rounds, np.zeros(len(cuts), dtype=int))
        self.grew |= len(cuts) > 0

    def next_round(self, in_use: np.ndarray) -> None:
        """Age the cuts that are not `in_use`, and drop those that have been idle for too long."""
        idle_rounds = np.where(in_use, 0, self._idle_rounds + 1)
        keep = idle_rounds <= self._patience
        self.cuts, self._idle_rounds, self.grew = self.cuts[keep], idle_rounds[keep], False
