"""What the harness itself costs: for each solve, and on a large result folder."""

import itertools
import math
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from bench import Study, Sweep, load_results, run
from bench.results.reporting.render import Table, fixed
from bench.results.schema import Row
from bench.results.storage.store import ResultStore
from bench.runner.sweep.definition import list_jobs
from instances import SubstitutionInstance, SubstitutionProblem

from .measuring import table, timed, timed_bench, timed_sweep

_CAPACITY, _DEMAND = stats.lognorm(0.2, scale=110), stats.gamma(25, scale=4)
_SOLVER_FILE = Path(__file__).parents[2] / "examples" / "solvers" / "solvers.toml"


def overhead(
    limit: int | None = None, sizes: Sequence[int] = (1, 2), stored_rows: int = 100_000, competitors: int = 10
) -> Table:
    """Time all but the solver on a sweep of tiny LPs, and then the work on folders of about `stored_rows` rows."""
    seconds, rows = timed_sweep(Sweep(N=sizes, limit=limit, formulations="ldr", routes="direct", scenarios=0))
    added = (seconds - rows["build_s"].sum() - rows["solve_s"].sum()) / len(rows)
    times = {f"Each of {len(rows)} tiny LPs, besides building and solving": _milliseconds(added)}
    times |= _with_a_program(limit, sizes)
    real_row = rows.iloc[0].dropna().to_dict()
    times |= _on_a_long_sweep(real_row, stored_rows) | _on_a_contest(real_row, stored_rows, competitors)
    lines = [{"Work": work, "Time": time} for work, time in times.items()]
    return table("The harness", lines, "The times for each LP are on one worker, and include its start-up.")


def own_study(solves: int = 1000, turns: int = 3) -> Table:
    """Time all but the solver on as many tiny LPs of a user's study as of ours, in turns."""
    per_size = math.ceil(solves / 4)
    study = Study(factors={"margin": np.linspace(2, 20, per_size)}, instance=_own_instance)
    ours = Sweep(N=[1, 2, 3, 4], limit=per_size, formulations="ldr", routes="direct", scenarios=0)
    sweeps = {"The thesis's": ours, "A user's, with SciPy's distributions": replace(ours, study=study)}
    added: dict[str, list[float]] = {name: [] for name in sweeps}
    for _, (name, sweep) in itertools.product(range(turns), sweeps.items()):
        seconds, rows = timed_sweep(sweep)
        added[name].append((seconds - rows["build_s"].sum() - rows["solve_s"].sum()) / len(rows))
    least = {name: min(each) for name, each in added.items()}
    lines = [
        {"Study": name, "For each LP": _milliseconds(seconds), "Ratio": fixed(seconds / least["The thesis's"])}
        for name, seconds in least.items()
    ]
    note = f"All but building and solving, on {len(rows):,} LPs and one worker; the least of {turns} turns."
    return table("A study of your own", lines, note)


def _own_instance(N: int, margin: float) -> SubstitutionInstance:
    cost = np.linspace(2, 1, N)
    costs: dict[str, Any] = {
        "order_cost": cost,
        "receipt_cost": cost,
        "holding_cost": 0,
        "shortage_cost": margin * cost,
    }
    return SubstitutionInstance(SubstitutionProblem(**costs, downgrade_cost=0.1), _CAPACITY, _DEMAND)


def _with_a_program(limit: int | None, sizes: Sequence[int]) -> dict[str, str]:
    work = "Each with the clp program, besides that program"
    if not shutil.which("clp"):
        return {work: "clp is not installed"}
    sweep = Sweep(N=sizes, limit=limit, formulations="ldr", scenarios=0, solver_file=_SOLVER_FILE, solvers="coin")
    seconds, rows = timed_sweep(sweep)
    return {work: _milliseconds(seconds / len(rows) - rows["solve_s"].mean())}


def _on_a_long_sweep(real_row: Row, count: int) -> dict[str, str]:
    """Time opening and resuming a folder with one row for each LP."""
    sweep = Sweep(**_instances(count), formulations="mclp")
    with tempfile.TemporaryDirectory() as folder:
        _store_copies(real_row, sweep, folder)
        opening, rows = timed(lambda: load_results(folder))
        resuming = timed(lambda: run(sweep, folder, quiet=True)).seconds
    return {f"Opening a folder of {len(rows):,} rows": _seconds(opening), "Finding them all done": _seconds(resuming)}


def _on_a_contest(real_row: Row, count: int, competitors: int) -> dict[str, str]:
    """Time resuming, ranking and reporting a folder in which each competitor solved each LP four times."""
    seeds = {"random_seed": [str(seed) for seed in range(competitors)]}
    instances = _instances(count // (4 * competitors))
    sweep = Sweep(**instances, formulations="ldr", routes="direct", scenarios=0, vary=seeds, repeats=4)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as out:
        _store_copies(real_row, sweep, folder)
        resuming, rows = timed(lambda: run(sweep, folder, quiet=True))
        return {
            f"Resuming {len(rows):,} rows of {competitors} competitors and 4 repeats": _seconds(resuming),
            "bench compare on them": _seconds(timed_bench("compare", folder).seconds),
            "bench report on them": _seconds(timed_bench("report", folder, f"--out={out}/report.html").seconds),
        }


def _instances(count: int) -> dict[str, Any]:
    """The fields of a sweep that has about `count` instances, 250 at each N."""
    return {"N": range(1, max(count // 250, 1) + 1), "limit": min(count, 250)}


def _store_copies(real_row: Row, sweep: Sweep, folder: str) -> None:
    """Stand in for solving a sweep, by storing one real row under each of its run keys, with random times."""
    stream = np.random.default_rng(0)
    with ResultStore(Path(folder)) as store:
        store.save([real_row | job.identity() | {"solve_s": stream.lognormal()} for job in list_jobs(sweep)])


def _milliseconds(seconds: float) -> str:
    return f"{fixed(1000 * seconds, 1)} ms"


def _seconds(seconds: float) -> str:
    return f"{fixed(seconds, 1)} s"
