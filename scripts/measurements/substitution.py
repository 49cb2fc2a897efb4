"""The LPs of chapter 5: both routes side by side, the structured one as it grows, and the whole study."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from bench import SolveOptions, Sweep
from bench.checking.claims import checked
from bench.jobs.job import Job
from bench.jobs.registry import find_model
from bench.jobs.routes import STRUCTURED, take_route
from bench.jobs.settings import Settings
from bench.models.substitution.published import BEST_HIGHS
from bench.results.reporting.render import Table, fixed, number
from bench.solvers.engine import Engine
from formulations import build_mclp
from instances import StudyInstance

from .measuring import Line, require_agreement, table, timed, timed_sweep, verified_objective


class Shape(NamedTuple):
    """A formulation at one size. Only MCLP uses the sample sizes."""

    formulation: str
    size: int
    capacity_samples: int = 100
    demand_samples: int = 100


_SOLVED_WHOLE = (Shape("pldr", 10), Shape("pldr", 20), Shape("mclp", 10))
_GROWING = (
    *(Shape("mclp", size) for size in (5, 20, 100, 500)),
    *(Shape("mclp", 20, *samples) for samples in ((1000, 100), (100, 1000), (1000, 1000), (3000, 3000))),
    *(Shape("pldr", size) for size in (5, 20, 50)),
)


def both_routes(shapes: Sequence[Shape] = _SOLVED_WHOLE) -> Table:
    """Time the structured route beside the direct one, with the best options known and with HiGHS's defaults."""
    note = (
        "A structured time is the median of five, and includes sampling, building and the proof. "
        "A direct time is one solve, without building. The best is the faster of tuned and default."
    )
    return table("Structured and direct routes", [_routes_line(shape) for shape in shapes], note)


def _routes_line(shape: Shape) -> Line:
    label = f"{shape.formulation.upper()} at N={shape.size}"
    settings = Settings(capacity_samples=shape.capacity_samples, demand_samples=shape.demand_samples)
    job = Job(find_model("substitution"), StudyInstance(shape.size), shape.formulation, STRUCTURED, "highs", settings)
    task = job.task()
    structured, answer = timed(lambda: take_route(STRUCTURED, task, "highs"), repeats=5)
    optimum, lp = verified_objective(label, answer), task.whole_lp().lp

    def direct_seconds(engine: Engine) -> float:
        seconds, solution = timed(partial(engine.solve, lp))
        require_agreement(label, verified_objective(label, checked(lp, solution)), optimum)
        return seconds

    solver, options = BEST_HIGHS[job.formulation]
    tuned, default = direct_seconds(Engine(solver, SolveOptions(native=options))), direct_seconds(Engine())
    return {
        "LP": label,
        "Structured, seconds": number(structured),
        "Tuned HiGHS, seconds": fixed(tuned),
        "HiGHS's defaults, seconds": fixed(default),
        "Ratio to the best": fixed(min(tuned, default) / structured, 0),
        "Ratio to the defaults": fixed(default / structured, 0),
    }


def building(size: int = 20) -> Table:
    """Time building the whole LP (5.13), sampling included, as the median of three."""
    instance = StudyInstance(size)
    seconds, lp = timed(lambda: build_mclp(instance.problem, *instance.sample()), repeats=3)
    line = {"N": str(size), "Columns": f"{lp.size.columns:,}", "Seconds": fixed(seconds)}
    return table("Building the whole LP (5.13)", [line])


def scaling(shapes: Sequence[Shape] = _GROWING, instances: int = 3) -> Table:
    """Show how the structured routes' time and memory grow."""
    note = f"The slowest and the largest of {instances} instances. Memory is what the solve adds to an idle worker."
    return table("Scaling of the structured routes", [_scaling_line(shape, instances) for shape in shapes], note)


def _scaling_line(shape: Shape, instances: int) -> Line:
    formulation, size, capacities, demands = shape
    is_sampled = formulation == "mclp"
    samples: dict[str, Any] = {"capacity_samples": capacities, "demand_samples": demands} if is_sampled else {}
    rows = timed_sweep(Sweep(N=[size], limit=instances, formulations=formulation, scenarios=0, **samples)).result
    return {
        "Formulation": formulation.upper(),
        "N": str(size),
        "M": str(capacities) if is_sampled else "",
        "L": str(demands) if is_sampled else "",
        "Columns of the whole LP": f"{rows['columns'].max():,}",
        "Seconds": fixed(rows["solve_s"].max()),
        "MB": fixed(rows["peak_memory_mb"].max(), 0),
    }


def study(sizes: Sequence[int] = (3, 5, 10, 20), jobs: int | None = None, **sweep_fields: Any) -> Table:
    """Time the whole study on all cores, and say where the workers' time goes."""
    seconds, results = timed_sweep(Sweep(N=sizes, **sweep_fields), jobs)
    solving = results.groupby("formulation")["solve_s"].sum().rename(str.upper)
    shares = {"Simulation": results["simulate_s"].sum(), **solving}
    line = {"Verified rows": f"{len(results):,}", "Cores": str(results["jobs"].max()), "Seconds": fixed(seconds, 0)}
    line |= {f"{name}, workers' seconds": fixed(share, 0) for name, share in shares.items()}
    return table("The whole study", [line])
