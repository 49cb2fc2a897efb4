"""`plan`: from a cost sheet and two histories to order quantities, and what they will do."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bench.jobs.routes import DIRECT, ROUTES, STRUCTURED
from bench.jobs.settings import whole_number
from bench.planning.evaluation import cost_function, expected_flows, scenario_count, simple_orders
from bench.planning.holdout import checked_share, holdout_costs
from bench.planning.optimum import find_optimum
from bench.planning.pairing import notes_on_dependence, paired_histories
from bench.planning.reading import summary
from bench.planning.rows import finite_capacity, thinned
from bench.planning.sheets.dates import time_key
from bench.planning.sheets.folders import Sources
from bench.planning.sheets.options import start_date
from bench.planning.sheets.planner import read_planning_input
from bench.planning.sheets.sources import Source
from bench.planning.whole_units import whole_units
from bench.solvers import find_solver
from formulations.substitution.decomposition import Decomposition
from formulations.substitution.greedy import greedy_prices
from formulations.substitution.paired import PairedDecomposition
from instances.arrays import Floats
from instances.errors import InputError
from instances.risk import Levels, RiskMeasure
from instances.substitution.problem import SubstitutionProblem

MAX_ROWS = 20_000
MAX_SCENARIOS = 100_000_000
MAX_GREEDY_WORK = 1_000_000_000  # scenarios × products
MAX_TRANSPORT_WORK = 200_000_000  # scenarios × products², where the greedy rule is not exact
MAX_DIRECT_FLOWS = 1_000_000  # scenarios × allowed pairs


@dataclass(frozen=True, eq=False)
class Plan:
    """Order quantities, and what they cost and do on the history given.

    docs/planning.md explains each field. Without a risk measure, `risk_cost` is the expected cost.
    """

    products: pd.DataFrame
    flows: pd.DataFrame
    baselines: pd.DataFrame
    lower_bound: float
    expected_cost: float
    risk_cost: float
    cvar: str | None
    scenarios: int
    notes: tuple[str, ...]
    read: dict[str, Any] = field(default_factory=dict)
    holdout: dict[str, Any] | None = None
    whole_units: dict[str, Any] | None = None
    paired: bool = False

    @property
    def order_up_to(self) -> dict[str, float]:
        """Stock on hand plus the order, by product."""
        return self.products["order_up_to"].to_dict()

    @property
    def gap(self) -> float:
        """The most that any other order could save."""
        return max(self.risk_cost - self.lower_bound, 0.0)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `bench plan --format json` prints them."""
        figures = ("order_up_to", "lower_bound", "expected_cost", "cvar", "risk_cost", "gap", "scenarios")
        return {name: getattr(self, name) for name in figures} | {
            "products": self.products.to_dict("index"),
            "flows": {name: row[row > 0].to_dict() for name, row in self.flows.iterrows()},
            "baselines": self.baselines.to_dict("index"),
            "notes": list(self.notes),
            "read": self.read,
            "holdout": self.holdout,
            "whole_units": self.whole_units,
            **({"paired": True} if self.paired else {}),
        }


def plan(
    products: Source,
    capacity: Sources | None = None,
    demand: Sources | None = None,
    *,
    substitution: Source | None = None,
    cvar: Levels = None,
    paired: bool = False,
    route: str = STRUCTURED,
    solver: str = "highs",
    max_rows: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore: str | Iterable[str] = (),
    sum_repeats: bool = False,
    holdout: float | None = None,
    period: str | None = None,
    date: str | None = None,
    item: str | None = None,
    quantity: str | None = None,
    count_rows: bool = False,
    date_order: str | None = None,
    skip_closed_days: bool = False,
    start: str | datetime.date | None = None,
) -> Plan:
    """The orders that minimise expected cost, or the risk measure `cvar`. Each table is a path or a data frame.

    A history may also be a list of them, or a folder. `demand` is required. Without `capacity`, suppliers are
    unlimited. With `paired`, capacity and demand of the same date, or row, happen together. The rest are the flags
    of `bench plan`.
    """
    if demand is None:
        raise InputError("a plan needs a history of demand; without one of capacity, call plan(products, demand=...)")
    risk = RiskMeasure.parse(cvar)
    find_solver(solver)
    if route not in ROUTES:
        raise InputError(f"unknown route {route!r}; choose {' or '.join(ROUTES)}")
    max_rows = None if max_rows is None else whole_number("max_rows", max_rows, 1)
    later_share = None if holdout is None else checked_share(holdout)
    found = read_planning_input(
        products,
        capacity,
        demand,
        substitution,
        encoding=encoding,
        decimal=decimal,
        ignore=[ignore] if isinstance(ignore, str) else ignore,
        sum_repeats=sum_repeats,
        period=period,
        date=date,
        item=item,
        quantity=quantity,
        count_rows=count_rows,
        date_order=date_order,
        skip_closed_days=skip_closed_days,
        start=start_date(start),
    )
    problem, notes = found.problem, found.notes
    if paired:
        found, how_paired = paired_histories(found, period)
        notes.append(how_paired)
    else:
        notes += notes_on_dependence(found, period)
    kind = PairedDecomposition if paired else Decomposition
    if max_rows and max(len(found.capacity), len(found.demand)) > max_rows:
        found = found._replace(capacity=thinned(found.capacity, max_rows), demand=thinned(found.demand, max_rows))
        notes.append(f"Only {max_rows:,} rows, spread over a longer history, were used for all figures here.")
    _check_size(problem, len(found.capacity), len(found.demand), route, paired)
    for role, each in (("capacity", found.capacity), ("demand", found.demand)):
        if later_share and len(each) > 1 and not any(map(time_key, each.labels)):
            notes.append(f"The {role} has no dates, so --holdout took its rows to run from earliest to latest.")
    read = summary(found, list(notes))
    held_out = holdout_costs(found, kind, later_share, risk, route, solver) if later_share else None

    capacities, demands = finite_capacity(found.capacity.values, found.demand.values), found.demand.values
    history = kind(problem, capacities, demands, risk)
    costs_of = cost_function(history)
    optimum = find_optimum(history, route, solver, costs_of)
    order, bound, tolerance, doubt = optimum
    costs, flows = costs_of(order), expected_flows(history, order)
    baselines = pd.DataFrame(
        {name: costs_of(simple) for name, simple in simple_orders(history)}, ["expected_cost", "risk_cost"]
    ).T
    if greedy_prices(problem) is None:
        notes.append(
            "With these costs the nearest grade is not always the best stand-in, so every scenario was solved as an LP."
        )
    if doubt > tolerance:
        notes.append(
            f"The costs and their floor are exact only to about {doubt:.2g}. Lower any shortage cost or stock that "
            "dwarfs the other figures, and use a simplex solver."
        )
    if costs.objective - bound > tolerance + doubt:
        notes.append(_why_a_gap_remains(history))
    names = pd.Index(problem.names, name="product")
    return Plan(
        products=pd.DataFrame(_by_product(history, order, flows), names),
        flows=pd.DataFrame(flows, names, names.rename("serves")),
        baselines=baselines.assign(saving=baselines["risk_cost"] - costs.objective),
        lower_bound=float(min(bound, costs.objective)),  # rounding can put it a hair above
        expected_cost=costs.expected,
        risk_cost=costs.objective,
        cvar=None if risk.is_mean else str(risk),
        scenarios=scenario_count(history),
        notes=tuple(notes),
        read=read,
        holdout=held_out,
        whole_units=whole_units(history, optimum, costs_of),
        paired=bool(paired),
    )


def _check_size(problem: SubstitutionProblem, capacity_rows: int, demand_rows: int, route: str, paired: bool) -> None:
    """Refuse histories past the tightest limit that applies, with a --max-rows that would fit."""
    limits = {f"with {problem.size} products": min(MAX_SCENARIOS, MAX_GREEDY_WORK // problem.size)}
    if greedy_prices(problem) is None:
        limits["for costs that need an LP in every scenario"] = MAX_TRANSPORT_WORK // problem.size**2
    if route == DIRECT:
        limits["on the direct route"] = MAX_DIRECT_FLOWS // len(problem.arcs.products)
    reason = min(limits, key=limits.__getitem__)
    limit, scenarios = limits[reason], demand_rows if paired else capacity_rows * demand_rows
    if scenarios > limit:
        problem_text = f"make {scenarios:,} scenarios, and the limit {reason} is {limit:,}"
    elif max(capacity_rows, demand_rows) > MAX_ROWS:
        problem_text = f"are past the limit of {MAX_ROWS:,} rows in a history"
    else:
        return
    fitting = min(limit if paired else max(int(limit**0.5), limit // min(capacity_rows, demand_rows)), MAX_ROWS)
    way_out = f"--max-rows {fitting} uses rows spread over each"
    if route == DIRECT:
        way_out += ", or leave out --route direct"
    rows = (
        f"{demand_rows:,} paired rows" if paired else f"{capacity_rows:,} capacity rows and {demand_rows:,} demand rows"
    )
    raise InputError(f"{rows} {problem_text}; {way_out}")


def _by_product(history: Decomposition, order: Floats, flows: Floats) -> dict[str, Floats]:
    on_hand, demand = history.problem.on_hand, history.demand.mean(axis=0)
    stock, served = np.minimum(order, history.caps).mean(axis=0), np.minimum(flows.sum(axis=0), demand)
    return {
        "on_hand": on_hand,
        "order_up_to": order,
        "order_quantity": order - on_hand,
        "expected_receipt": np.maximum(stock - on_hand, 0),
        "fill_rate": np.divide(served, demand, out=np.ones(len(demand)), where=demand > 0),
        "expected_shortage": demand - served,
        "expected_leftover": np.maximum(stock - flows.sum(axis=1), 0),
    }


def _why_a_gap_remains(history: Decomposition) -> str:
    """Explain a gap: by pairing, or by the two suppliers that most break the theorem's assumption, beyond noise."""
    lead = "A gap remains: a better order may exist, but none can cost less than the floor. "
    if isinstance(history, PairedDecomposition):
        return lead + (
            "The floor assumes that you could refuse part of a delivery on seeing that supplier's capacity, which in "
            "paired rows also tells of demand and the other suppliers. More rows need not close the gap."
        )
    lead += "The floor is reached "
    correlation = pd.DataFrame(history.capacity).rank().corr().fillna(0).to_numpy() - np.eye(history.problem.size)
    noise = 2 / np.sqrt(len(history.capacity))
    risk_neutral = history.risk.is_mean
    offending = -correlation if risk_neutral else np.abs(correlation)
    pair = np.unravel_index(offending.argmax(), offending.shape)
    lead += "when suppliers tend to fall short together" if risk_neutral else "for CVaR when suppliers are independent"
    if offending[pair] < min(noise, 0.5):
        return lead + ", which a finite history hardly ever shows exactly. More capacity rows tend to shrink the gap."
    first, second = (history.problem.names[index] for index in pair)
    return lead + f", but the capacities of {first} and {second} have a rank correlation of {correlation[pair]:.2f}."
