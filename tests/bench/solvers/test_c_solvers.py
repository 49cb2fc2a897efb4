"""Clp and SoPlex: settings that they do not keep to, and builds that cannot be called."""

import ctypes
import sys

import pytest

from bench import SolveOptions, solvers
from bench.solvers.engine import Engine
from bench.system import c_library
from formulations import build_mclp
from instances import StudyInstance
from tests.systems import pretend_system


@pytest.fixture(scope="module")
def lp():
    instance = StudyInstance(3)
    return build_mclp(instance.problem, *instance.sample(8, 8))


@pytest.mark.parametrize(
    ("tolerance", "warning"),
    [
        (1e-12, "SoPlex cannot take the tolerance 1e-12, and used 1e-10"),
        (5, "SoPlex cannot take the tolerance 5, and used 1"),
        (1e-10, ""),
    ],
)
def test_soplex_says_which_tolerance_it_used(lp, capfd, tolerance, warning):
    solution = Engine("soplex", SolveOptions(tolerance=tolerance)).solve(lp)
    assert (solution.status, solution.warning) == ("optimal", warning)
    assert capfd.readouterr() == ("", "")  # SoPlex complains when it changes a tolerance itself


def test_clp_s_barrier_warns_that_it_overruns_an_iteration_limit(lp):
    limited = SolveOptions(native={"maxIterations": "3"})
    barrier, dual = (Engine(spec, limited).solve(lp) for spec in ("clp:barrier", "clp:dual"))
    assert barrier.iterations > 3 and "past maxIterations" in barrier.warning
    assert (dual.iterations, dual.warning) == (3, "")
    assert Engine("clp:barrier").solve(lp).warning == ""


@pytest.fixture
def no_exports(monkeypatch):
    """Have the adapters load afresh, from modules that export none of their C functions."""
    bare = ctypes.CDLL("libm.so.6")
    monkeypatch.setattr(c_library, "ctypes", type("ctypes", (), {"CDLL": lambda _: bare}))
    c_library.c_runtime.cache_clear()
    for name in ("clp", "soplex"):
        monkeypatch.delitem(sys.modules, f"bench.solvers.{name}", raising=False)
    solvers.find_solver.cache_clear()
    yield
    c_library.c_runtime.cache_clear()


@pytest.mark.usefixtures("no_exports")
@pytest.mark.parametrize(("name", "package"), [("clp", "cylp"), ("soplex", "pyscipopt")])
def test_a_build_without_c_functions_is_not_called_missing(cli, refused, tmp_path, name, package):
    line = refused("run", "--N=2", "--limit=1", "--solver", name, "--out", tmp_path)
    assert f"{package} is installed, but" in line and "--solver-file" in line and "pip install" not in line
    (listed,) = [line for line in cli("solvers")[1].splitlines() if line.startswith(name)]
    assert listed.split()[1] == "unusable"


def test_on_windows_the_c_runtime_is_loaded_by_name(monkeypatch):
    pretend_system(monkeypatch, "bench.system.c_library", "win32")
    monkeypatch.setattr(ctypes, "CDLL", lambda name: name)
    assert c_library.c_runtime.__wrapped__() == "ucrtbase"
