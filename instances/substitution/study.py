"""The computational study of section 5.3: 405 instances for each number of products."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from instances.design import Design, Filter
from instances.errors import InputError
from instances.substitution.distributions import SharedRisk, TruncatedNormal
from instances.substitution.given import Uncertainty
from instances.substitution.instance import Instance
from instances.substitution.problem import SubstitutionProblem

# The distributions vary slowest, so that neighbouring instances can share simulation draws.
STUDY_DESIGN = Design(
    {
        "cv_k": (0.1, 0.2, 0.3),
        "cv_d": (0.1, 0.2, 0.3),
        "eta": (0.1, 0.2, 0.3, 0.4, 0.5),
        "h_ratio": (-0.5, 0.0, 0.5),
        "p_ratio": (2.0, 5.0, 10.0),
    }
)


@dataclass(frozen=True)
class StudyInstance(Instance):
    """One instance of the study: its `problem`, and the distributions of `demand` and `capacity`.

    Product i costs cᵢ = 1 + η(N − i), with hᵢ = h_ratio·cᵢ and pᵢ = p_ratio·cᵢ.
    """

    N: int
    eta: float = 0.3
    h_ratio: float = 0.0
    p_ratio: float = 5.0
    cv_d: float = 0.2
    cv_k: float = 0.2

    def __post_init__(self) -> None:
        if self.N < 1:
            raise InputError(f"N is the number of products and must be at least 1, not {self.N}")

    @property
    def name(self) -> str:  # type: ignore[override]
        costs = f"eta{self.eta:.12g}_h{self.h_ratio:.12g}_p{self.p_ratio:.12g}"
        return f"N{self.N}_{costs}_cvd{self.cv_d:.12g}_cvk{self.cv_k:.12g}"

    @property
    def problem(self) -> SubstitutionProblem:  # type: ignore[override]
        unit_cost = 1 + self.eta * np.arange(self.N)[::-1]
        return SubstitutionProblem(
            order_cost=unit_cost / 2,
            receipt_cost=unit_cost / 2,
            holding_cost=self.h_ratio * unit_cost,
            shortage_cost=self.p_ratio * unit_cost,
            downgrade_cost=self.eta / 2,
        )

    @property
    def demand(self) -> TruncatedNormal:
        return TruncatedNormal(100.0, float(self.cv_d), 50.0, 150.0)

    @property
    def capacity(self) -> SharedRisk:
        return SharedRisk(TruncatedNormal(50.0, float(self.cv_k), 25.0, 75.0))

    @property
    def uncertainty(self) -> Uncertainty:  # type: ignore[override]
        return Uncertainty(self.capacity, self.demand)


def study_instances(sizes: Iterable[int], where: Filter | None = None, limit: int | None = None) -> list[StudyInstance]:
    """The design's instances for each N in `sizes`: those that match `where`, at most `limit` for each N."""
    points = [{name: float(level) for name, level in p.items()} for p in STUDY_DESIGN.points(where, limit)]
    return [StudyInstance(size, **point) for size in sizes for point in points]
