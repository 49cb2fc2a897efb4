import pytest

from bench.planning.sheets.planner import read_planning_input
from tests.bench.planning.sheets.tables import COSTS, HISTORY


@pytest.fixture
def read_files(tmp_path):
    """Read tables, of which those given as text or bytes are first saved as files."""

    def run(products, capacity, demand, substitution=None, **options):
        sources = {"products": products, "capacity": capacity, "demand": demand, "substitution": substitution}
        for role, content in sources.items():
            if isinstance(content, str | bytes):
                sources[role] = tmp_path / f"{role}.csv"
                sources[role].write_bytes(content.encode() if isinstance(content, str) else content)
        return read_planning_input(**sources, **options)

    return run


@pytest.fixture
def read(read_files):
    """Read the shared tables, with some of them replaced."""

    def run(products=COSTS, capacity=None, demand=HISTORY, **options):
        return read_files(products, capacity, demand, **options)

    return run
