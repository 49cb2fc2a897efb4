"""What goes into a kernel's machine code: its own code, and the helpers and constants that it names, in any file."""

import hashlib
import inspect
import pickle
import types
from collections.abc import Callable, Iterator
from typing import Any

_VERSIONED_PACKAGES = ("numpy", "numba", "math", "builtins")  # for which the cache notes a release instead


def globals_used(function: Callable[..., Any]) -> dict[str, Any]:
    """The global variables that a function names, or that the functions inside it do."""
    namespace = function.__globals__
    return {name: namespace[name] for name in _names(function.__code__) if name in namespace}


def fingerprint(kernel: Any) -> str:
    """A hash that changes whenever the kernel would compile to other code.

    It is taken from the loaded objects, since their files may have been edited after they were imported.
    """
    return hashlib.sha256(repr(_described(kernel, [], ())).encode()).hexdigest()


def _described(value: Any, names: list[str], outer: tuple[int, ...]) -> Any:
    """Describe a value in lists of literals. Of a module, only the attributes with these `names` count.

    `outer` has the ids of the values whose descriptions this one is part of.
    """
    if id(value) in outer:
        return outer.index(id(value))

    def each_of(*parts: Any) -> list[Any]:
        return [_described(part, names, (*outer, id(value))) for part in parts]

    if isinstance(value, types.ModuleType):
        is_versioned = value.__name__.partition(".")[0] in _VERSIONED_PACKAGES
        return value.__name__ if is_versioned else each_of({name: vars(value).get(name) for name in names})
    if inspect.isfunction(value):
        names = list(_names(value.__code__))
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return each_of(value.__code__, value.__defaults__, closure, globals_used(value))
    if hasattr(value, "__wrapped__"):  # a kernel
        return each_of(value.__wrapped__, getattr(value, "options", None))
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_varnames, value.co_argcount, each_of(*value.co_consts)]
    if isinstance(value, dict):
        return [list(value), each_of(*value.values())]
    if isinstance(value, tuple | list):
        return [getattr(value, "_fields", None), each_of(*value)]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))  # their order differs from process to process
    return pickle.dumps(value)  # `repr` would leave out most of a long array


def _names(code: types.CodeType) -> Iterator[str]:
    """The names of globals and attributes in some code, and in the functions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
