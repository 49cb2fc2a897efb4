"""Risk measures of section 4.3: weighted mixes of conditional value-at-risk."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError


@dataclass(frozen=True)
class RiskMeasure:
    """A weighted mix of conditional values-at-risk, given as (level, weight) pairs. Level 0 is the mean.

        ρ(X) = Σₖ weightₖ · CVaR(X) at levelₖ

    CVaR at level α = min over λ of  λ + E[(X − λ)⁺] / (1 − α).  λ is called the threshold.
    """

    mix: tuple[tuple[float, float], ...] = ((0.0, 1.0),)

    def __post_init__(self) -> None:
        merged: dict[float, float] = {}
        for level, weight in self.mix:
            if not 0 <= level < 1:
                raise InputError(f"a CVaR level must be at least 0 and below 1, such as 0.95, not {level:g}")
            if not weight >= 0:
                raise InputError(f"a CVaR weight must not be negative, but one is {weight:g}")
            merged[float(level)] = merged.get(level, 0.0) + weight
        total = sum(merged.values())
        if not abs(total - 1) <= 1e-9:
            raise InputError(f"CVaR weights must add up to 1, not {total:g}; write e.g. 0:0.5,0.95:0.5")
        object.__setattr__(
            self, "mix", tuple(sorted((level, weight) for level, weight in merged.items() if weight > 0))
        )

    @classmethod
    def parse(cls, text: "Levels") -> "RiskMeasure":
        """Read 0.95, "level:weight,level:weight,…" or {level: weight}. Nothing means the mean."""
        if isinstance(text, Mapping):
            text = ",".join(f"{level}:{weight}" for level, weight in text.items())
        if text is None or isinstance(text, RiskMeasure):
            return text or cls()
        try:
            terms = [term.partition(":") for term in str(text).split(",")]
            mix = tuple((float(level), float(weight) if colon else 1.0) for level, colon, weight in terms)
        except ValueError:
            raise InputError(f"cannot read {text!r} as CVaR levels; write 0.95, or 0:0.5,0.95:0.5") from None
        return cls(mix)

    def __str__(self) -> str:
        if len(self.mix) == 1:
            ((level, _),) = self.mix
            return f"{level:.12g}"
        return ",".join(f"{level:.12g}:{weight:.12g}" for level, weight in self.mix)

    @functools.cached_property
    def is_mean(self) -> bool:
        return all(level == 0 for level, _ in self.mix)

    @property
    def mean_weight(self) -> float:
        """The weight of level 0."""
        return dict(self.mix).get(0.0, 0.0)

    @property
    def levels(self) -> Floats:
        """The levels above 0. Each has a threshold."""
        return np.array([level for level, _ in self.mix if level > 0])

    @property
    def weights(self) -> Floats:
        """The weights of `levels`."""
        return np.array([weight for level, weight in self.mix if level > 0])

    @property
    def excess_weights(self) -> Floats:
        """What a unit of cost above each threshold counts for: weight / (1 − level)."""
        return self.weights / (1 - self.levels)

    def thresholds(self, costs: Floats, probabilities: Floats | None = None, *, reorder: bool = False) -> Floats:
        """The best threshold for each level, which is the value-at-risk of `costs`.

        With `reorder` it shuffles `costs` in place, which saves the memory of a copy.
        """
        if self.is_mean:
            return np.empty(0)
        return np.quantile(costs, self.levels, method="inverted_cdf", weights=probabilities, overwrite_input=reorder)

    def disutility(self, costs: Floats, thresholds: Iterable[float]) -> Floats:
        """g of (4.9) for each cost. Its mean is at least ρ, and equals ρ at the best thresholds."""
        total = self.mean_weight * costs
        for threshold, weight, excess in zip(thresholds, self.weights, self.excess_weights, strict=True):
            total += weight * threshold + excess * np.maximum(costs - threshold, 0)
        return total

    def of(self, costs: Floats, probabilities: Floats | None = None) -> float:
        """ρ of a finite distribution; outcomes are equally likely unless `probabilities` are given."""
        thresholds = self.thresholds(costs, probabilities)
        if probabilities is None:
            return self.of_batches([costs], thresholds)
        return float(np.average(self.disutility(costs, thresholds), weights=probabilities))

    def of_batches(self, batches: Iterable[Floats], thresholds: Floats) -> float:
        """ρ of equally likely costs that come in batches, in the memory that one batch needs.

        It is exact if `thresholds` are those of all the costs. Any others, such as a sample's, give a value above ρ.
        """
        total, count = 0.0, 0
        for costs in batches:
            total += self.disutility(costs, thresholds).sum()
            count += costs.size
        return float(total / count)


MEAN = RiskMeasure()
Levels = str | float | Mapping[float, float] | RiskMeasure | None
