"""Collecting a discrete block's outcomes, each as its changes to an earlier one or to the core."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from bench.lpfiles.smps.places import Place
from formulations.twostage.problem import Discrete


@dataclass(eq=False)
class Outcomes:
    """A block as it is read. It takes memory only for what the file lists."""

    line: int  # where it starts
    elements: dict[Place, int] = field(default_factory=dict)
    probabilities: list[float] = field(default_factory=list)
    parents: list[int | None] = field(default_factory=list)
    changes: list[dict[int, float]] = field(default_factory=list)

    def start(self, probability: float, parent: int | None) -> None:
        """Start an outcome with the values of `parent`, or of the core."""
        self.probabilities.append(probability)
        self.parents.append(parent)
        self.changes.append({})

    def put(self, place: Place, value: float) -> bool:
        """Set a value of the last outcome. False if that already lists another."""
        return self.changes[-1].setdefault(self.elements.setdefault(place, len(self.elements)), value) == value

    def block(self, core_value: Callable[[Place], float]) -> Discrete:
        """Work out every outcome's values, and keep those that are not 0."""
        core = np.array([core_value(place) for place in self.elements], float)
        indices: list[np.ndarray] = []
        values: list[np.ndarray] = []
        for parent, changes in zip(self.parents, self.changes, strict=True):
            row = core.copy() if parent is None else np.zeros(len(core))
            if parent is not None:
                row[indices[parent]] = values[parent]
            row[list(changes)] = list(changes.values())
            indices.append(np.flatnonzero(row).astype(np.int32))
            values.append(row[indices[-1]])
        starts = np.cumsum([0, *map(len, values)], dtype=np.int32)
        matrix = sparse.csr_array((np.concatenate(values), np.concatenate(indices), starts), (len(values), len(core)))
        return Discrete(matrix, np.array(self.probabilities))
