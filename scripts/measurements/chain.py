"""The chain: making its tables, and a solve once they are made."""

from collections.abc import Sequence

from bench import Answer
from bench.models.substitution.chain import CHAIN, checked_path
from bench.results.reporting.render import Table, fixed
from formulations.substitution.chain import Chain, chain_size
from formulations.substitution.chain_tables import chain_tables, kept_tables
from instances import StudyInstance

from .measuring import Line, table, timed, verified_objective


def tables_and_solves(sizes: Sequence[int] = (10, 20), pieces: int = CHAIN.defaults["pieces"]) -> Table:
    """Time the tables, which instances with the same distributions share, and a solve with its check."""
    lines = [_line(StudyInstance(size), pieces, depth) for size in sizes for depth in (1, 2)]
    return table(f"The chain with {pieces} pieces", lines)


def _line(instance: StudyInstance, pieces: int, depth: int) -> Line:
    kept_tables.clear()
    made = timed(lambda: chain_tables(instance.uncertainty, instance.problem.on_hand, pieces, depth))

    def solve() -> Answer:
        chain = Chain(instance.problem, made.result)
        return checked_path(chain, *chain.shortest_path(chain.costs))

    solved = timed(solve, repeats=5)
    verified_objective(f"The chain at N={instance.N}", solved.result)
    return {
        "N": str(instance.N),
        "Depth": str(depth),
        "Columns": f"{chain_size(instance.N, pieces, depth).columns:,}",
        "Tables, seconds": fixed(made.seconds, 3),
        "Solve and check, seconds": fixed(solved.seconds, 3),
    }
