"""The second stage: what a scenario costs once stock v and demand d are known.

f(v, d) = cₑᵀv + L(v | d) = c̃ᵀv + pᵀd + min Σ s̃ᵢⱼ wᵢⱼ                                      (5.2)
"""

from typing import Protocol

import numpy as np

from formulations.substitution.greedy import GreedyRecourse, greedy_prices
from formulations.substitution.tiles import Tiled
from formulations.substitution.transport import TransportRecourse
from instances.arrays import Floats
from instances.substitution.problem import SubstitutionProblem


class Recourse(Protocol):
    """A way to solve (5.2) in many scenarios at once."""

    def costs(self, order: Floats, capacity: Tiled, demand: Tiled) -> Floats:
        """f(order ∧ (x + k), d) for S scenarios."""

    def costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        """f (M × L) and a subgradient in v (M × N × L), for M rows of stock and L rows of demand."""

    def paired_costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        """f (S) and a subgradient in v (S × N), for S rows of stock, each with its own row of demand."""

    def mean_costs_and_slopes(self, stock: Floats, demand: Floats) -> tuple[Floats, Floats]:
        """Their means over the rows of demand (M, and M × N), in memory that does not grow with M·L."""

    def flows(self, stock: Floats, demand: Floats) -> Floats:
        """An optimal w (S × arcs) for S rows of stock, each with its own row of demand."""


def recourse_for(problem: SubstitutionProblem) -> Recourse:
    """The greedy rule where it is exact, and the transportation LP elsewhere."""
    prices = greedy_prices(problem)
    return TransportRecourse(problem) if prices is None else GreedyRecourse(problem, *prices)


def demand_values(problem: SubstitutionProblem, stock_values: Floats) -> Floats:
    """The least duals of the demand rows that are feasible beside those of the stock rows (last axis)."""
    values = np.zeros_like(stock_values)
    for product, gain in enumerate(-problem.net_flow_cost):
        np.maximum(values, gain - stock_values[..., product, None], out=values)
    return values
