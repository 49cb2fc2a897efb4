"""The L-shaped method, with its check: against HiGHS on the whole LP, as it scales, and on our own MCLP."""

import functools
import itertools
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import pandas as pd

from bench import SolveOptions, Sweep
from bench.jobs.routes import STRUCTURED, take_route
from bench.models.twostage.proof import solve_two_stage
from bench.results.reporting.render import Table, fixed, number
from bench.runner.sweep.definition import list_jobs
from bench.solvers.engine import Engine
from bench.solvers.highs import Highs

from .measuring import Line, require_agreement, table, timed, timed_sweep, verified_objective

# The likeliest to win comes first, since each later one gets only as long as the best so far.
_HIGHS: dict[str, tuple[str, dict[str, str]]] = {
    "simplex": ("highs", {}),
    "HiPO without crossover": ("highs:hipo", {"run_crossover": "off"}),
    "simplex with Devex and no presolve": ("highs", {"presolve": "off", "simplex_dual_edge_weight_strategy": "1"}),
    "IPX without crossover": ("highs:ipx", {"run_crossover": "off"}),
}
_SCALING = (*itertools.product(("storm", "20term", "ssn"), (1000, 10_000)), ("lands", None))


def against_the_whole_lp(folder: Path, names: Sequence[str] = ("storm", "20term", "ssn"), samples: int = 1000) -> Table:
    """Time both routes on a sample of each problem in a subfolder of `folder`."""
    lines: list[Line] = []
    has_hipo = "hipo" in Highs().algorithms()
    peers = {label: peer for label, peer in _HIGHS.items() if has_hipo or peer[0] != "highs:hipo"}
    for name in names:
        (job,) = list_jobs(Sweep(smps=[folder / name], samples=samples, routes=STRUCTURED))
        job.model.prepare(job)
        runs = [_cpu_seconds(take_route, STRUCTURED, job.task(), "highs") for _ in range(3)]
        ours, optimum = statistics.median(seconds for seconds, _ in runs), verified_objective(name, runs[0][1])
        lp = job.build().lp
        best: dict[str, float] = {}
        limit = None  # in wall seconds, as the solver counts it
        for label, (solver, native) in peers.items():
            options = SolveOptions(time_limit=limit, native=native)
            wall, (seconds, solution) = timed(functools.partial(_cpu_seconds, Engine(solver, options).solve, lp))
            if solution.status == "optimal":
                require_agreement(name, lp.objective(solution.primal), optimum)
                best[label], limit = seconds, wall
        label = min(best, key=best.__getitem__)
        times = {"L-shaped": number(ours), "HiGHS": number(best[label]), "Ratio": fixed(best[label] / ours, 0)}
        lines.append({"Problem": name, "Columns": f"{lp.size.columns:,}", **times, "HiGHS's best": label})
    return table(f"CPU seconds on {samples:,} scenarios", lines, f"HiGHS tried: {'; '.join(peers)}.")


def scaling(folder: Path, cases: Sequence[tuple[str, int | None]] = _SCALING, repeats: int = 3) -> Table:
    """Time the structured route on one thread and on two, in turns, for each problem and count of scenarios."""
    lines: list[Line] = []
    for name, samples in cases:
        sweep = Sweep(smps=[folder / name], samples=samples, routes=STRUCTURED, scenarios=0)
        rows = pd.concat(timed_sweep(replace(sweep, threads=threads)).result for threads in (1, 2) * repeats)
        if rows["objective"].nunique() > 1:
            raise click.ClickException(f"{name}: the answer changes with the threads")
        one, two = rows.groupby("threads")["solve_s"].median()
        times = {"One thread": number(one), "Two threads": number(two), "Ratio": fixed(one / two, 2)}
        size = {"Problem": name, "Scenarios": f"{samples:,}" if samples else "all"}
        lines.append(size | times | {"MB": fixed(rows["peak_memory_mb"].max(), 0)})
    return table("Wall seconds of the L-shaped method as it scales", lines)


def on_our_mclp(sizes: Sequence[int] = (10,), samples: int = 100) -> Table:
    """Time MCLP's own structured route beside the general method on the same LP."""
    lines: list[Line] = []
    centre = {"eta": 0.3, "h_ratio": 0, "p_ratio": 5, "cv_d": 0.2, "cv_k": 0.2}
    for job in list_jobs(
        Sweep(N=sizes, where=centre, formulations="mclp", capacity_samples=samples, demand_samples=samples)
    ):
        assert job.record.two_stage
        problem, label = job.record.two_stage(job), f"MCLP at N={job.instance.N}"
        ours, answer = timed(functools.partial(take_route, STRUCTURED, job.task(), "highs"), repeats=5)
        general, other = timed(
            functools.partial(solve_two_stage, problem, problem.all_scenarios(), Engine()), repeats=3
        )
        require_agreement(label, verified_objective(label, other), verified_objective(label, answer))
        lines.append(
            {"LP": label, "Its own route": number(ours), "L-shaped": number(general), "Ratio": fixed(general / ours, 0)}
        )
    return table("Seconds on our MCLP, against a general decomposition", lines)


def _cpu_seconds(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = work(*arguments)
    return time.process_time() - start, result
