"""The speed benchmark behind docs/performance.md.

To add a section, write a function that prints its figures, with the published sizes as its defaults, and put `@section`
above it. The tests then run it at its tiny sizes.
"""

import contextlib
import io
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import click
import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

from bench import SolveOptions, Sweep, load_results, run, simulate, solve_multiperiod
from bench.checking.claims import checked
from bench.evaluation.simulation import draws
from bench.jobs.job import Job
from bench.jobs.settings import Settings
from bench.models import find_model
from bench.routes.choice import STRUCTURED, take_route
from bench.solvers.engine import Engine
from bench.storage.store import ResultStore
from bench.sweep.definition import list_jobs
from bench.workers import machine
from formulations import build_mclp
from formulations.substitution.greedy import greedy_prices
from instances import StudyInstance, SubstitutionProblem
from instances.arrays import Floats
from instances.multiperiod.transshipment import Transshipment

ResultT = TypeVar("ResultT")
Measurement = Callable[..., None]
MODEL = find_model("substitution")
ROOT = Path(__file__).parent.parent
FIRST_RELEASE = "de7ca2b"
EXAMPLES = ROOT / "examples" / "models"


class Section(NamedTuple):
    """A function that prints some figures, and the arguments with which it takes only a moment."""

    measure: Measurement
    tiny: dict[str, Any]


class Timed(NamedTuple, Generic[ResultT]):
    """How long some work took, and what it returned."""

    seconds: float
    result: ResultT


SECTIONS: dict[str, Section] = {}


def section(name: str, *, tiny: dict[str, Any]) -> Callable[[Measurement], Measurement]:
    """Register a function as the section `name`. By default, sections run in the order of this file."""

    def register(measure: Measurement) -> Measurement:
        SECTIONS[name] = Section(measure, tiny)
        return measure

    return register


def timed(work: Callable[[], ResultT], repeats: int = 1) -> Timed[ResultT]:
    """Run `work`, and return its median wall time and its last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return Timed(statistics.median(seconds), result)


def print_pair(label: str, slow: Timed[float], fast: Timed[float]) -> None:
    """Print the times of a slow path and its fast twin, or stop if their answers differ."""
    if not abs(slow.result - fast.result) <= 1e-6 * abs(slow.result):  # a NaN differs too
        raise click.ClickException(f"{label}: the answers differ, {slow.result} against {fast.result}")
    click.echo(f"{label:<56}{slow.seconds:>9.2f} s{fast.seconds:>10.4f} s{slow.seconds / fast.seconds:>9,.0f} times")


def verified_rows(sweep: Sweep) -> pd.DataFrame:
    """Run the sweep on one worker, so that each row has its own time and peak memory. Stop if a row failed."""
    with tempfile.TemporaryDirectory() as folder:
        results = run(sweep, folder, jobs=1, quiet=True)
    if not results["verified"].fillna(False).all():
        raise click.ClickException(f"not every row was verified for {sweep}")
    return results


# This comes first because a child's peak memory starts from its parent's.
@section("planning", tiny={"products": 2, "history_lengths": [5], "cvar_levels": [0.5]})
def planning(
    products: int = 10, history_lengths: Sequence[int] = (730, 7300), cvar_levels: Sequence[float | None] = (None, 0.95)
) -> None:
    """Time `bench plan` from start to exit, each plan in a process of its own."""
    click.echo(f"Plan for {products} products   rows of each history   risk      seconds       MB")
    for rows in history_lengths:
        with tempfile.TemporaryDirectory() as folder:
            file_flags = write_plan_files(Path(folder), StudyInstance(products), rows)
            for cvar in cvar_levels:
                risk_flags = [f"--cvar={cvar}"] if cvar else []
                seconds, megabytes = timed(partial(peak_megabytes_of_bench, "plan", *file_flags, *risk_flags))
                click.echo(f"{rows:>43,}   {cvar or 'mean':<8}{seconds:>9.1f}{megabytes:>9.0f}")


def write_plan_files(folder: Path, instance: StudyInstance, rows: int) -> list[str]:
    """Write the instance as a cost sheet and two histories, and return the flags that name them."""
    problem = instance.problem
    costs = {name: getattr(problem, name) for name in ("order_cost", "receipt_cost", "holding_cost", "shortage_cost")}
    capacity, demand = instance.sample(rows, rows)
    tables = {
        "products": pd.DataFrame({"product": problem.names, **costs, "downgrade_cost": 0.15}),
        "capacity": pd.DataFrame(capacity.round(1), columns=problem.names),
        "demand": pd.DataFrame(demand.round(1), columns=problem.names),
    }
    for role, table in tables.items():
        table.to_csv(folder / role, index=False)
    return [f"--{role}={folder / role}" for role in tables]


@section("exports", tiny={"line_counts": [200], "suffixes": ["csv"]})
def exports(
    line_counts: Sequence[int] = (250_000, 500_000, 1_000_000), suffixes: Sequence[str] = ("csv", "parquet")
) -> None:
    """Time `bench plan --period week` on order lines in eight columns, half of them for the ten planned products."""
    click.echo("Order lines   format    seconds   CPU seconds       MB")
    flags = ["--period=week", "--date=InvoiceDate", "--item=StockCode", "--quantity=Quantity"]
    for suffix, lines in itertools.product(suffixes, line_counts):
        with tempfile.TemporaryDirectory() as folder:
            instance, path = StudyInstance(10), Path(folder, f"orders.{suffix}")
            products = write_plan_files(Path(folder), instance, 1)[0]
            with ProcessPoolExecutor(1) as helper:  # keeps this process small, whose peak a child starts from
                helper.submit(write_order_lines, path, instance.problem.names, lines).result()
            before = os.times()
            seconds, megabytes = timed(partial(peak_megabytes_of_bench, "plan", products, f"--demand={path}", *flags))
            cpu_seconds = sum(os.times()[2:4]) - sum(before[2:4])
            click.echo(f"{lines:>11,}   {suffix:<8}{seconds:>9.1f}{cpu_seconds:>14.1f}{megabytes:>9.0f}")


def write_order_lines(path: Path, products: Sequence[str], lines: int) -> None:
    """Write two years of made-up invoices of five lines each, with returns and 4,000 other items."""
    stream, invoices = np.random.default_rng(0), np.arange(lines) // 5
    others = stream.integers(20_000, 24_000, lines).astype(str)
    items = pd.Series(np.where(stream.random(lines) < 0.5, stream.choice(products, lines), others))
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(invoices * 728 * 86_400 * 5 // lines, "s")
    columns = {
        "InvoiceNo": 500_000 + invoices,
        "StockCode": items,
        "Description": "Description of the item " + items,
        "Quantity": stream.integers(-2, 25, lines),
        "InvoiceDate": times,
        "UnitPrice": stream.integers(50, 2000, lines) / 100,
        "CustomerID": stream.integers(12_000, 18_000, lines),
        "Country": stream.choice(["United Kingdom", "France", "Germany"], lines),
    }
    writer = {".csv": "to_csv", ".parquet": "to_parquet", ".xlsx": "to_excel"}[path.suffix]
    getattr(pd.DataFrame(columns), writer)(path, index=False)


def peak_megabytes_of_bench(*arguments: str) -> float:
    """Run `bench` in a new process, and return that process's peak memory."""
    with subprocess.Popen([sys.executable, "-m", "bench", *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"bench {' '.join(arguments)} failed")
    return usage.ru_maxrss * 1024 / 1e6


@section("build", tiny={"size": 2})
def building(size: int = 20) -> None:
    """Time building the whole LP (5.13)."""
    instance = StudyInstance(size)
    seconds, lp = timed(lambda: build_mclp(instance.problem, *instance.sample()), repeats=3)
    click.echo(f"Building (5.13) at N={size}, {lp.size}: {seconds:.2f} s")


@section("simulation", tiny={"size": 3, "scenarios": 1000})
def simulation(size: int = 20, scenarios: int = 1_000_000) -> None:
    """Time the simulation kernel beside plain NumPy. Both get the same draws, made beforehand."""
    instance = StudyInstance(size)
    problem, order = instance.problem, np.full(size, 100.0)
    chunks = [list(draws(role, getattr(instance, role), size, scenarios, 0)) for role in ("capacity", "demand")]
    capacity, demand = (np.hstack([chunk.rows().T.copy() for chunk in each]) for each in chunks)
    slow = timed(lambda: mean_cost_in_numpy(problem, order, capacity, demand), repeats=5)
    fast = timed(lambda: simulate(problem, order, instance.capacity, instance.demand, scenarios).mean, repeats=5)
    print_pair(f"Simulation at N={size}: NumPy greedy, kernel", slow, fast)

    # A maximum does nothing but read, so it shows how fast one core can get the draws from memory.
    arrays = [chunk.tiles for each in chunks for chunk in each]
    reading = timed(lambda: [array.max() for array in arrays], repeats=9).seconds
    gigabytes = sum(array.nbytes for array in arrays) / 1e9
    rates = f"{gigabytes / fast.seconds:.1f} GB/s, and a bare read {gigabytes / reading:.1f} GB/s"
    click.echo(f"  it reads {rates}: {fast.seconds / reading:.1f} times the time that memory bandwidth allows")


def mean_cost_in_numpy(problem: SubstitutionProblem, order: Floats, capacity: Floats, demand: Floats) -> float:
    """Cost an order by the greedy rule, one pair of products at a time. Each column of the draws is a scenario."""
    prices = greedy_prices(problem)
    assert prices is not None, "the study's costs suit the greedy rule"
    supply_price, demand_price = prices
    stock = np.minimum(order[:, None], capacity)
    cost = problem.order_cost @ order + problem.stock_cost @ stock + problem.shortage_cost @ demand
    for wanted in range(problem.size):
        need = demand[wanted].astype(float)
        for given in range(wanted, -1, -1):
            if supply_price[given] < demand_price[wanted]:
                moved = np.minimum(need, stock[given])
                stock[given] -= moved
                need -= moved
                cost += (supply_price[given] - demand_price[wanted]) * moved
    return float(cost.mean())


def compare_routes(formulation: str, size: int, **settings: Any) -> None:
    """Time the structured route beside the direct one, with the best options known and with HiGHS's defaults.

    The structured time includes sampling, building and the proof; the direct ones only solving.
    """
    job = Job("substitution", StudyInstance(size), formulation, STRUCTURED, "highs", Settings(**settings))
    task = MODEL.formulation_of(job).task(job)
    structured_seconds, structured = timed(lambda: take_route(STRUCTURED, task, "highs"), repeats=5)
    lp, (solver, options) = task.build().lp, MODEL.formulation_of(job).best_highs
    for name, engine in {"tuned": Engine(solver, SolveOptions(native=options)), "default": Engine()}.items():
        direct_seconds, solution = timed(partial(engine.solve, lp))
        direct = checked(lp, solution)
        label = f"{formulation.upper()} at N={size}: {name} HiGHS, structured"
        if not (direct.verified and structured.verified) or direct.objective is None or structured.objective is None:
            raise click.ClickException(f"{label}: an answer failed verification")
        print_pair(label, Timed(direct_seconds, direct.objective), Timed(structured_seconds, structured.objective))


section("pldr10", tiny={"size": 2, "pieces": 3})(partial(compare_routes, "pldr", size=10))
section("pldr20", tiny={"size": 3, "pieces": 3})(partial(compare_routes, "pldr", size=20))
section("mclp10", tiny={"size": 2, "capacity_samples": 5})(partial(compare_routes, "mclp", size=10))


class Shape(NamedTuple):
    """One line of the scaling table. Only MCLP uses the sample sizes."""

    formulation: str
    size: int
    capacity_samples: int = 100
    demand_samples: int = 100


SHAPES = (
    *(Shape("mclp", size) for size in (5, 20, 100, 500)),
    *(Shape("mclp", 20, *samples) for samples in ((1000, 100), (100, 1000), (1000, 1000), (3000, 3000))),
    *(Shape("pldr", size) for size in (5, 20, 50)),
)


@section("scaling", tiny={"shapes": [Shape("mclp", 2, 5, 4)], "scenario_counts": [1000]})
def scaling(shapes: Sequence[Shape] = SHAPES, scenario_counts: Sequence[int] = (10**5, 10**6, 10**7)) -> None:
    """Show how time and memory grow, for the structured routes and for simulation."""
    click.echo("Structured route      N      M      L  whole LP columns  seconds       MB")
    for shape in shapes:
        print_route_scaling(shape)
    click.echo("Simulation at N=20   scenarios   first order   later orders       MB")
    for scenarios in scenario_counts:
        print_simulation_scaling(scenarios)


def print_route_scaling(shape: Shape) -> None:
    """Print the slowest and the largest of three instances."""
    formulation, size, capacities, demands = shape
    sweep = Sweep(
        N=[size], limit=3, formulations=formulation, scenarios=0, capacity_samples=capacities, demand_samples=demands
    )
    rows = verified_rows(sweep)
    samples = f"{capacities:>7}{demands:>7}" if formulation == "mclp" else ""
    figures = f"{rows['columns'].max():>18,}{rows['solve_s'].max():>9.2f}{rows['peak_memory_mb'].max():>9.0f}"
    click.echo(f"{formulation.upper():<16}{size:>7}{samples:>14}{figures}")


def print_simulation_scaling(scenarios: int) -> None:
    """Print the times for a first order and for a later one, which finds draws kept, and the peak memory."""
    instance = StudyInstance(20)
    work = partial(simulate, instance.problem, [100] * instance.N, instance.capacity, instance.demand, scenarios)
    first = timed(partial(work, seed=1)).seconds
    later = timed(partial(work, seed=1)).seconds
    tracemalloc.start()  # slows allocation, so it gets a pass of its own
    work(seed=2)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    click.echo(f"{scenarios:>30,}{first:>12.2f} s{later:>13.3f} s{peak_bytes / 1e6:>9.0f}")


@section("study", tiny={"sizes": [2], "jobs": 1, "limit": 1, "scenarios": 1000})
def study(sizes: Sequence[int] = (3, 5, 10, 20), jobs: int | None = None, **sweep_fields: Any) -> None:
    """Time the whole study, on all cores."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, results = timed(lambda: run(Sweep(N=sizes, **sweep_fields), folder, jobs=jobs, quiet=True))
    cores, verified = results["jobs"].max(), results["verified"].sum()
    click.echo(f"The whole study on {cores} cores: {verified:,} verified in {seconds:.0f} s")
    shares = results.groupby("formulation")["solve_s"].sum().to_dict() | {"simulation": results["simulate_s"].sum()}
    click.echo("  worker seconds: " + ", ".join(f"{name} {value:.0f}" for name, value in shares.items()))


@section("release", tiny={"commit": None, "flags": ["--N=2", "--limit=1", "--scenarios=1000"], "rounds": 1})
def beside_a_release(
    commit: str | None = FIRST_RELEASE, flags: Sequence[str] = ("--N=3,5,10,20",), rounds: int = 3
) -> None:
    """Time `bench run` from start to exit, in turns with an earlier commit. It needs git, and pip for that commit."""
    with tempfile.TemporaryDirectory() as folder:
        checkouts = {commit or "itself": unpacked(commit, Path(folder)) if commit else ROOT, "this checkout": ROOT}
        if commit:
            for checkout in checkouts.values():
                whole_run(checkout, ["--N=2", "--limit=1"])  # compiles the kernels
        turns = [[whole_run(checkout, flags) for checkout in checkouts.values()] for _ in range(rounds)]
    for old, new in turns:
        require_the_same_answers(old.rows, new.rows)
        figures = (
            f"{name} {run.seconds:.0f} s, {run.megabytes:,.0f} MB"
            for name, run in zip(checkouts, (old, new), strict=True)
        )
        click.echo(f"{'; '.join(figures)}: {old.seconds / new.seconds:.2f} times as fast, with the same answers")


class WholeRun(NamedTuple):
    """A run's wall time, the most memory that all its processes held together, and its rows by run key."""

    seconds: float
    megabytes: float
    rows: pd.DataFrame


def unpacked(commit: str, folder: Path) -> Path:
    """Put a commit's files into `folder`, with the one package that it needs and this checkout does not."""
    archive = subprocess.run(["git", "archive", "--format=zip", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE)
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--target", str(folder), "pebble"], check=True)
    return folder


def whole_run(checkout: Path, flags: Sequence[str]) -> WholeRun:
    """Run `bench run` with the code in `checkout`, which Python finds first since it starts there."""
    with tempfile.TemporaryDirectory() as out:
        command, most, start = (
            [sys.executable, "-m", "bench", "run", *flags, "--quiet", "--out", out],
            0,
            time.perf_counter(),
        )
        parent = psutil.Popen(command, cwd=checkout, stdout=subprocess.DEVNULL)
        while parent.poll() is None:
            with contextlib.suppress(psutil.Error):
                most = max(most, sum(each.memory_info().rss for each in [parent, *parent.children(recursive=True)]))
                parent.wait(0.5)
        seconds, rows = time.perf_counter() - start, load_results(out).set_index("run_key").sort_index()
    if not rows["verified"].all():
        raise click.ClickException(f"not every row was verified in {checkout}")
    return WholeRun(seconds, most / machine.MEGABYTE, rows)


def require_the_same_answers(old: pd.DataFrame, new: pd.DataFrame) -> None:
    """Stop unless two runs have the same rows, with the same objectives, orders and simulated costs."""
    old_figures, new_figures = (np.hstack([*rows["order"], rows["objective"], rows["cost"]]) for rows in (old, new))
    if not (old.index.equals(new.index) and np.allclose(old_figures, new_figures, rtol=1e-12, atol=0)):
        raise click.ClickException("the two runs' answers differ")


@section("harness", tiny={"limit": 2, "stored_sizes": 2})
def harness(limit: int | None = None, stored_sizes: int = 247) -> None:
    """Time what the harness adds to each solve, and opening and resuming a folder with that many values of N."""
    with tempfile.TemporaryDirectory() as folder:
        tiny = Sweep(N=[1, 2], limit=limit, formulations="ldr", routes="direct", scenarios=0)
        seconds, results = timed(lambda: run(tiny, Path(folder, "tiny"), jobs=1, quiet=True))
        added = 1000 * (seconds - results[["build_s", "solve_s"]].sum(axis=None)) / len(results)
        click.echo(f"Harness time per solve over {len(results)} tiny LPs, start-up included: {added:.1f} ms")

        # Copies of one real row under the keys of a large sweep stand in for solving it.
        large = Sweep(N=range(1, stored_sizes + 1), limit=limit, formulations="mclp")
        real_row = results.iloc[0].dropna().to_dict()
        with ResultStore(Path(folder, "large")) as store:
            store.save([real_row | MODEL.identity(job) for job in list_jobs(large)])
        opening, stored = timed(lambda: load_results(store.folder))
        resuming = timed(lambda: run(large, store.folder, quiet=True)).seconds
        click.echo(f"A folder of {len(stored):,} rows opens in {opening:.1f} s and resumes in {resuming:.1f} s")


@section("programs", tiny={"limit": 2})
def programs(limit: int | None = None) -> None:
    """Time what the harness adds to each solve of a program, here clp, on tiny LPs."""
    if not shutil.which("clp"):
        click.echo("The clp program is not installed")
        return
    solver_file = Path(__file__).parent.parent / "examples" / "solvers" / "solvers.toml"
    tiny = Sweep(N=[1, 2], limit=limit, formulations="ldr", scenarios=0, solver_file=solver_file, solvers="coin")
    with tempfile.TemporaryDirectory() as folder:
        seconds, results = timed(lambda: run(tiny, folder, jobs=1, quiet=True))
    own = 1000 * results["solve_s"].mean()
    added = 1000 * seconds / len(results) - own
    click.echo(f"Over {len(results)} tiny LPs, clp takes {own:.1f} ms each, and everything else {added:.1f} ms")


@section("comparing", tiny={"instances": 3})
def comparing(instances: int = 2500) -> None:
    """Time resuming, ranking and reporting a folder with ten competitors and four repeats."""
    seeds = {"random_seed": [str(seed) for seed in range(10)]}
    sizes, limit = range(1, max(instances // 250, 1) + 1), min(instances, 250)
    sweep = Sweep(N=sizes, limit=limit, formulations="ldr", routes="direct", scenarios=0, vary=seeds, repeats=4)
    real_row = verified_rows(replace(sweep, N=[1], limit=1, vary={}, repeats=1)).iloc[0].dropna().to_dict()
    stream = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        # Copies of one real row, with random times, stand in for solving the sweep.
        with ResultStore(Path(folder, "rows")) as store:
            store.save([real_row | MODEL.identity(job) | {"solve_s": stream.lognormal()} for job in list_jobs(sweep)])
        resuming, rows = timed(lambda: run(sweep, store.folder, quiet=True))
        commands = {"compare": [], "report": ["--out", str(Path(folder, "report.html"))]}
        click.echo(f"{len(rows):,} rows with repeats: resuming {resuming:.1f} s", nl=False)
        for name, flags in commands.items():
            command = [sys.executable, "-m", "bench", name, str(store.folder), *flags]
            seconds, _ = timed(partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL))
            click.echo(f", bench {name} {seconds:.1f} s", nl=False)
        click.echo()


def cpu_timed(work: Callable[[], ResultT]) -> Timed[ResultT]:
    """Run `work`, and return this process's CPU time for it, which other work on the core changes little."""
    start = time.process_time()
    result = work()
    return Timed(time.process_time() - start, result)


@section("trees", tiny={"periods": 2})
def trees(periods: int = 5, time_limit: float = 300) -> None:
    """Time the first assemble-to-order design instance by stages, and whole with each of HiGHS's exact algorithms."""
    model = find_model("assemble-to-order")
    (job,) = list_jobs(Sweep(model="assemble-to-order", periods=[periods], limit=1))
    task = model.formulation_of(job).task(job)
    model.warm_up()
    fast, staged = cpu_timed(partial(take_route, STRUCTURED, task, "highs"))
    if not staged.verified:
        raise click.ClickException(f"by stages: {staged.message}")
    lp = task.build().lp
    click.echo(f"{job.instance.name}, {lp.size.columns:,} columns: {staged.objective:.9g} by stages, {fast:.2f} CPU s")
    for algorithm in ("ipx", "simplex"):  # the second is the default
        slow, solution = cpu_timed(partial(Engine(f"highs:{algorithm}", SolveOptions(time_limit=time_limit)).solve, lp))
        if solution.status == "time_limit":
            click.echo(f"  {algorithm}: unfinished after {slow:.1f} CPU s, over {slow / fast:,.0f} times")
            continue
        direct = checked(lp, solution)
        if direct.objective is None or (direct.verified and not np.isclose(direct.objective, staged.objective or 0)):
            raise click.ClickException(f"{algorithm} gives {direct.objective}, with the status {direct.status}")
        verdict = "verified" if direct.verified else "unverified"
        click.echo(f"  {algorithm}: {direct.objective:.9g}, {verdict}, {slow:.1f} CPU s, {slow / fast:,.0f} times")


class Horizon(NamedTuple):
    """A gap to prove, for a table of keys or else for the family's example."""

    model: str
    periods: int
    gap: float
    table: dict[str, Any] | None = None


LONG_LEAD = {
    "regular_lead_time": 4,
    "expedited_lead_time": 0,
    "regular_cost": 0,
    "expedited_cost": 10,
    "holding_cost": 5,
    "backorder_cost": 95,
    "regular_capacity": 4,
    "expedited_capacity": 4,
    "demand": {"values": [0, 1, 2, 3, 4]},
}
SMALL_TRUCK = Transshipment.design_table({"unmet": "backordered", "shipping": 0.5, "truck": 1})
HORIZONS = (
    Horizon("dual-sourcing", 12, 1e-4, LONG_LEAD),
    Horizon("transshipment", 12, 1e-3, SMALL_TRUCK),
    Horizon("transshipment", 52, 1e-2, SMALL_TRUCK),
    *(
        Horizon(name, periods, gap)
        for name in ("assemble-to-order", "transshipment", "dual-sourcing", "revenue")
        for periods, gap in ((12, 1e-3), (52, 1e-2))
    ),
)


@section("horizons", tiny={"targets": [Horizon("revenue", 2, 1e-3), Horizon("dual-sourcing", 2, 1e-3, LONG_LEAD)]})
def horizons(targets: Sequence[Horizon] = HORIZONS, time_limit: float = 120) -> None:
    """Time the proof of a gap by stages, for the hardest instances known and for each family's example."""
    for name, periods, gap, table in targets:
        model, instance = find_model(name), table or EXAMPLES / f"{name}.toml"
        model.warm_up()
        seconds, policy = cpu_timed(
            partial(solve_multiperiod, name, instance, periods=periods, gap=gap, time_limit=time_limit)
        )
        bounds = f"{policy.lower_bound:.7g} to {policy.upper_bound:.7g}, gap {policy.gap:.2g}"
        click.echo(f"{name}, {'hard' if table else 'example'}, {periods} periods: {bounds}, {seconds:.1f} CPU s")


@click.command(context_settings={"help_option_names": ["-h", "--help"]}, epilog=f"Sections: {', '.join(SECTIONS)}.")
@click.argument("names", nargs=-1, type=click.Choice(list(SECTIONS)), metavar="[SECTION]...")
@click.option("--tiny", is_flag=True, help="use tiny sizes, to see that a section works; its figures mean nothing")
def main(names: tuple[str, ...], tiny: bool) -> None:
    """Measure speed and memory on one thread, in the sections named or in all.

    Run it on an idle machine. A fast path must give the same answer as its slow twin, or the script stops.
    """
    MODEL.warm_up()
    click.echo(machine.provenance().cpu)
    with threadpool_limits(1):
        for name in names or SECTIONS:
            measure, tiny_arguments = SECTIONS[name]
            measure(**(tiny_arguments if tiny else {}))


if __name__ == "__main__":
    main()
