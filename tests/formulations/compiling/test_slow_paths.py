"""Whatever a release of Numba changes, a kernel gives the same numbers, and says so if it is slow."""

import sys
import types
import warnings

import numba
import numpy as np
import pytest
from numba.core import cgutils
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher

from formulations import compiling
from formulations.compiling import cache, simd
from formulations.compiling.kernel import Kernel
from formulations.lanes import WIDTH
from formulations.multiperiod.hull import Hull, Slopes
from formulations.substitution.recourse import recourse_for
from formulations.substitution.tiles import Tiled
from tests.helpers import general_problem, graded_problem, tied_sample

HEAD = """
from formulations.lanes import load, minimum, store
@compiled(inline="always")
def capped(lanes):
    return minimum(lanes, 20.0)
"""
BODY = "store(x, 0, 0, 2 * capped(load(x, 1, 0))); return x[0]"
MATRIX = np.arange(2.0 * WIDTH).reshape(2, WIDTH)
EXPECTED = [32, 34, 36, 38] + [40] * 12


def move(monkeypatch, name, ours):
    """Make Numba's module `name` disappear, before our module that needs it has been imported."""
    monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, ours.__name__)
    monkeypatch.delattr(compiling, ours.__name__.rpartition(".")[2])


def replace_pointers(monkeypatch, get_item_pointer):
    monkeypatch.setattr(simd, "cgutils", types.SimpleNamespace(get_item_pointer=get_item_pointer))
    simd.check.cache_clear()


def always_the_first_row(context, builder, array_type, matrix, place):
    return cgutils.get_item_pointer(context, builder, array_type, matrix, [place[0].type(0), place[1]])


def ignore_our_cache(monkeypatch):
    monkeypatch.setattr(Dispatcher, "_cache", property(lambda _: cache.NullCache(), lambda *_: None), raising=False)


def save_with_another_argument(monkeypatch):
    save = cache._Cache.save_overload
    monkeypatch.setattr(cache._Cache, "save_overload", lambda *arguments: save(*arguments, "new", newer=True))


CHANGES_TO_THE_CACHE = {
    "module moved": lambda patch: move(patch, "numba.core.caching", cache),
    "hook ignored": ignore_our_cache,
    "hook called otherwise": lambda patch: patch.setattr(cache._Cache, "load_overload", lambda self, only_one: None),
    "saving called otherwise": save_with_another_argument,
    "saving renamed": lambda patch: patch.delattr(CompileResult, "_reduce"),
    "loading changed": lambda patch: patch.setattr(CompileResult, "_rebuild", lambda context: None),
}
CHANGES_TO_THE_COMPILER = {
    "module moved": (lambda patch: move(patch, "numba.core", simd), "ModuleNotFoundError"),
    "other arguments": (lambda patch: replace_pointers(patch, lambda builder: None), "Error"),
    "other meaning": (lambda patch: replace_pointers(patch, always_the_first_row), "wrong numbers"),
    "no import": (lambda patch: patch.setitem(sys.modules, "numba", None), "ModuleNotFoundError"),
    "switched off": (lambda patch: patch.setattr(numba.config, "DISABLE_JIT", 1), "NUMBA_DISABLE_JIT is set"),
}


@pytest.mark.parametrize("change", CHANGES_TO_THE_CACHE)
def test_without_the_cache_a_kernel_is_still_compiled(kernels, monkeypatch, change):
    CHANGES_TO_THE_CACHE[change](monkeypatch)
    assert kernels.run("return x + 1")[0] == 2
    assert kernels.run("return x + 1", 2**63 - 1)[0] == -(2**63)  # only machine code overflows
    assert list(kernels.run(BODY, MATRIX.copy(), head=HEAD)[0]) == EXPECTED


@pytest.mark.parametrize("change", CHANGES_TO_THE_COMPILER)
def test_without_the_compiler_a_kernel_runs_as_python_and_warns_once(kernels, monkeypatch, change):
    apply, cause = CHANGES_TO_THE_COMPILER[change]
    apply(monkeypatch)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert [list(kernels.run(BODY, MATRIX.copy(), head=HEAD)[0]) for _ in range(2)] == [EXPECTED] * 2
    (line,) = (str(each.message) for each in caught)
    assert "plain Python" in line and cause in line and "\n" not in line
    assert not kernels.files()


def test_a_kernel_with_lanes_is_compiled_once(kernels):
    runs = [kernels.run(BODY, MATRIX.copy(), head=HEAD) for _ in range(2)]
    assert [(list(result), was_compiled) for result, was_compiled in runs] == [(EXPECTED, True), (EXPECTED, False)]


def test_a_kernels_own_error_is_raised_and_nothing_runs_twice(kernels):
    counts = np.zeros(2)
    with pytest.raises(ZeroDivisionError):
        kernels.run("x[0] += 1; return 1 / x[1]", counts)
    assert counts[0] == 1


def recourse_numbers(kind):
    rng = np.random.default_rng(0)
    problem = kind(rng, size=5)
    recourse, (capacity, demand) = recourse_for(problem), (tied_sample(rng, WIDTH + 3, problem.size) for _ in range(2))
    stock = problem.on_hand + capacity
    return [
        recourse.costs(stock.mean(axis=0), Tiled.of(capacity, np.float32), Tiled.of(demand, np.float32)),
        *recourse.costs_and_slopes(stock[:3], demand),
        *recourse.mean_costs_and_slopes(stock[:3], demand),
        recourse.flows(stock, demand),
    ]


def hull_numbers():
    points, queries = np.random.default_rng(0).normal(size=(2, 20, 3))
    return Hull(Slopes(np.full(3, 9.0), np.full(3, 9.0)), np.ones(3)).at(points, (points**2).sum(axis=1), queries)


@pytest.mark.parametrize(
    "numbers",
    [lambda: recourse_numbers(graded_problem), lambda: recourse_numbers(general_problem), hull_numbers],
    ids=["greedy", "transport", "hull"],
)
def test_the_formulations_kernels_give_the_same_numbers_as_python(monkeypatch, numbers):
    fast = numbers()
    monkeypatch.setattr(Kernel, "__call__", lambda kernel, *arguments: kernel.__wrapped__(*arguments))
    for found, expected in zip(numbers(), fast, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-13, atol=1e-13)  # machine code may fuse a * b + c
