"""The multi-period families: the time to prove a gap by stages, and the same optimum from the whole tree."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from bench import SolveOptions, Sweep, solve_multiperiod
from bench.checking.claims import checked
from bench.jobs.registry import find_model
from bench.jobs.routes import STRUCTURED, take_route
from bench.results.reporting.render import Table, fixed, number
from bench.runner.sweep.definition import list_jobs
from bench.solvers.engine import Engine
from instances.multiperiod.transshipment import Transshipment

from .measuring import Line, require_agreement, table, timed, verified_objective


class Case(NamedTuple):
    """An instance of a family, with its name on the page."""

    label: str
    model: str
    keys: dict[str, Any]


class Proof(NamedTuple):
    """A gap to prove, on an instance over some periods."""

    case: Case
    periods: int
    gap: float


LONG_LEAD = Case(
    "Dual sourcing, regular lead time 4",
    "dual-sourcing",
    {
        "regular_lead_time": 4,
        "expedited_lead_time": 0,
        "regular_cost": 0,
        "expedited_cost": 10,
        "holding_cost": 5,
        "backorder_cost": 95,
        "regular_capacity": 4,
        "expedited_capacity": 4,
        "demand": {"values": [0, 1, 2, 3, 4]},
    },
)
SMALL_TRUCK = Case(
    "Transshipment, backorders, a truck of one unit",
    "transshipment",
    Transshipment.design_table({"unmet": "backordered", "shipping": 0.5, "truck": 1}),
)
_HARDEST = (Proof(LONG_LEAD, 12, 1e-4), Proof(SMALL_TRUCK, 12, 1e-3), Proof(SMALL_TRUCK, 52, 1e-2))


def horizons(proofs: Sequence[Proof] = _HARDEST, time_limit: float = 120) -> Table:
    """Time the proof of a gap by stages, on the hardest instances known."""
    lines = [_horizon_line(proof, time_limit) for proof in proofs]
    return table("Proving a gap by stages", lines, f"Each solve has a limit of {time_limit:g} s.")


def _horizon_line(proof: Proof, time_limit: float) -> Line:
    case, periods, gap = proof
    find_model(case.model).warm_up()
    seconds, policy = timed(
        lambda: solve_multiperiod(case.model, case.keys, periods=periods, gap=gap, time_limit=time_limit)
    )
    return {
        "Instance": case.label,
        "Periods": str(periods),
        "Gap asked for": f"{100 * gap:g}%",
        "Seconds": fixed(seconds, 1),
        "Gap reached": f"{100 * policy.gap:.2g}%",
    }


def trees(periods: int = 5, patience: float = 100) -> Table:
    """Time the first assemble-to-order design instance by stages, and whole with each of HiGHS's exact algorithms.

    HiGHS is stopped after `patience` times the time by stages, which makes its ratio a lower limit.
    """
    (job,) = list_jobs(Sweep(model="assemble-to-order", periods=[periods], limit=1))
    model = job.model
    task = job.task()
    model.warm_up()
    staged, answer = timed(partial(take_route, STRUCTURED, task, "highs"), repeats=3)
    optimum, lp = verified_objective("By stages", answer), task.whole_lp().lp

    lines = [{"Method": "By stages", "Seconds": number(staged), "Ratio": ""}]
    for algorithm, method in {"simplex": "HiGHS's simplex, which is the default", "ipx": "HiGHS's ipx"}.items():
        engine = Engine(f"highs:{algorithm}", SolveOptions(time_limit=patience * staged))
        seconds, solution = timed(partial(engine.solve, lp))
        time, ratio = number(seconds), fixed(seconds / staged, 0)
        if solution.status == "time_limit":
            time, ratio = f"Unfinished after {time}", f"over {int(seconds / staged):,}"
        else:
            require_agreement(method, verified_objective(method, checked(lp, solution)), optimum)
        lines.append({"Method": method, "Seconds": time, "Ratio": ratio})
    note = "The time by stages is the median of three, with building. HiGHS's is one solve, without."
    return table(f"Assemble-to-order at {periods} periods, with {lp.size.columns:,} columns", lines, note)
