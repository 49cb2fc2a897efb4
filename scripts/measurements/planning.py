"""`bench plan` from start to exit: on long histories, and on a long export of order lines."""

import itertools
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bench.results.reporting.render import Table, fixed
from instances import StudyInstance

from .measuring import Line, Spent, table, timed_bench

_ORDER_FILES = (*itertools.product(("csv", "parquet"), (250_000, 1_000_000)), ("xlsx", 50_000))


def histories(
    products: int = 10, lengths: Sequence[int] = (730, 7300), cvar_levels: Sequence[float | None] = (None, 0.95)
) -> Table:
    """Time a plan from a history of capacity and one of demand."""
    lines = []
    for rows, cvar in itertools.product(lengths, cvar_levels):
        with tempfile.TemporaryDirectory() as folder:
            flags = _write_plan_files(Path(folder), StudyInstance(products), rows)
            spent = timed_bench("plan", *flags, *([f"--cvar={cvar}"] if cvar else []))
        sizes = {"Rows of each history": f"{rows:,}", "Scenarios": f"{rows**2:,}"}
        lines.append(sizes | {"Objective": f"CVaR {cvar}" if cvar else "mean"} | _figures(spent))
    return table(f"Plans for {products} products", lines)


def order_lines(files: Sequence[tuple[str, int]] = _ORDER_FILES) -> Table:
    """Time `bench plan --period week` on order lines in eight columns, half of them for the ten planned products.

    `files` gives the format and the number of lines of each.
    """
    flags = ["--period=week", "--date=InvoiceDate", "--item=StockCode", "--quantity=Quantity"]
    instance, lines = StudyInstance(10), []
    for suffix, count in files:
        with tempfile.TemporaryDirectory() as folder:
            products, *_ = _write_plan_files(Path(folder), instance, 1)
            path = Path(folder, f"orders.{suffix}")
            _write_order_lines(path, instance.problem.names, count)
            spent = timed_bench("plan", products, f"--demand={path}", *flags)
        lines.append({"Format": suffix, "Order lines": f"{count:,}"} | _figures(spent))
    return table("Weekly plans from order lines", lines)


def _figures(spent: Spent) -> Line:
    return {"Seconds": fixed(spent.seconds, 1), "MB": fixed(spent.peak_megabytes, 0)}


def _write_plan_files(folder: Path, instance: StudyInstance, rows: int) -> list[str]:
    """Write the instance as a cost sheet and two histories, and return the flags that name them."""
    problem = instance.problem
    costs = {name: getattr(problem, name) for name in ("order_cost", "receipt_cost", "holding_cost", "shortage_cost")}
    capacity, demand = instance.sample(rows, rows)
    tables = {
        "products": pd.DataFrame({"product": problem.names, **costs, "downgrade_cost": 0.15}),
        "capacity": pd.DataFrame(capacity.round(1), columns=problem.names),
        "demand": pd.DataFrame(demand.round(1), columns=problem.names),
    }
    for role, frame in tables.items():
        frame.to_csv(folder / role, index=False)
    return [f"--{role}={folder / role}" for role in tables]


def _write_order_lines(path: Path, products: Sequence[str], lines: int) -> None:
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
