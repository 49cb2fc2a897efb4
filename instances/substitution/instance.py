"""One instance of the substitution problem: its costs, with the distributions of capacity and demand."""

from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.sampling import RANDOM, SharedPoints, uniforms
from instances.seeding import random_stream
from instances.substitution.distributions import Distribution
from instances.substitution.given import Observations, Uncertainty
from instances.substitution.problem import SubstitutionProblem


class Instance:
    """What every formulation may ask of an instance, be it the thesis's or a user's."""

    name: str
    N: int
    problem: SubstitutionProblem
    uncertainty: Uncertainty

    @property
    def arc_count(self) -> int:
        """How many pairs of a product and a class that it may serve there are."""
        return self.N * (self.N + 1) // 2

    def sample_counts(self, capacity_samples: int, demand_samples: int) -> tuple[int, int]:
        """How many rows `sample` gives."""
        return capacity_samples, demand_samples

    def sample(
        self,
        capacity_samples: int = 100,
        demand_samples: int = 100,
        seed: int = 0,
        replication: int = 0,
        sampling: str = RANDOM,
    ) -> tuple[Floats, Floats]:
        """The instance's own capacity (M × N) and demand (L × N) samples for (5.13).

        Replication 0 is the sample that `bench run` solves; the others are independent of it. `sampling` is
        "random", "lhs" for a Latin hypercube, or "sobol" for scrambled Sobol points. Observations that are no more
        than the count are taken whole.
        """

        def drawn(role: str, distribution: Distribution, count: int) -> Floats:
            if isinstance(distribution, Observations) and len(distribution.rows) <= count:
                return distribution.rows
            stream = uniforms(sampling, random_stream(seed, self.name, role, replication))
            return distribution.sample(stream, count, self.N)

        given = self.uncertainty
        return drawn("capacity", given.capacity, capacity_samples), drawn("demand", given.demand, demand_samples)

    def joint_count(self, samples: int) -> int:
        """How many rows `joint_sample` gives."""
        capacity = self.uncertainty.capacity
        return (
            min(samples, len(capacity.rows))
            if self.uncertainty.is_paired and isinstance(capacity, Observations)
            else samples
        )

    def joint_sample(self, samples: int = 512, seed: int = 0, sampling: str = RANDOM) -> tuple[Floats, Floats]:
        """Capacity and demand (S × N each) whose rows happen together. Few paired observations are taken whole."""
        given, stream = self.uncertainty, uniforms(sampling, random_stream(seed, self.name, "joint"))
        if given.is_paired and isinstance(given.capacity, Observations) and isinstance(given.demand, Observations):
            rows = np.hstack([given.capacity.rows, given.demand.rows])
            capacity, demand = np.hsplit(
                rows if len(rows) <= samples else Observations(rows).sample(stream, samples, 0), 2
            )
            return capacity, demand
        if sampling != RANDOM:  # two even sets of points would be correlated, so both take their part of one
            stream = SharedPoints(stream.random((samples, 2 * self.N + 2)))
        return given.capacity.sample(stream, samples, self.N), given.demand.sample(stream, samples, self.N)


class SubstitutionInstance(Instance):
    """A `problem` with distributions of your own, which `capacity` and `demand` keep as you gave them.

    Each is a frozen SciPy distribution for every product, a list with one for each, a `TruncatedNormal`, a
    `SharedRisk`, or an array with a row for each observation. `paired` says that two arrays' rows belong together.
    """

    capacity: Any
    demand: Any
    paired: bool

    def __init__(self, problem: SubstitutionProblem, capacity: Any, demand: Any, paired: bool = False) -> None:
        if not isinstance(problem, SubstitutionProblem):
            raise InputError(f"problem must be a SubstitutionProblem, not {type(problem).__name__}")
        given = {"problem": problem, "capacity": capacity, "demand": demand, "paired": paired, "N": problem.size}
        vars(self).update(given, uncertainty=Uncertainty.of(problem, capacity, demand, paired))
        self.name = "instance"  # a study names it by its factors

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("problem", "capacity", "demand", "paired", "N") and name in vars(self):
            raise InputError(f"an instance's {name} cannot be changed; make a new SubstitutionInstance")
        super().__setattr__(name, value)

    @property
    def arc_count(self) -> int:
        return len(self.problem.arcs.products)

    def sample_counts(self, capacity_samples: int, demand_samples: int) -> tuple[int, int]:
        def taken(distribution: Distribution, count: int) -> int:
            return min(count, len(distribution.rows)) if isinstance(distribution, Observations) else count

        return taken(self.uncertainty.capacity, capacity_samples), taken(self.uncertainty.demand, demand_samples)
