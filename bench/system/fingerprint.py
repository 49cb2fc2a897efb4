"""A hash of all that a user's function or object depends on, so that an edit to any of it makes a new run.

It follows a function to its constants, defaults, closure, and the globals and helpers that it names. Comments, a
function's docstring and line numbers do not count. Code in an installed library counts by its name alone.
"""

import copyreg
import dis
import hashlib
import importlib.util
import types
from pathlib import Path
from typing import Any

import numpy as np

from bench.system.user_code import is_users_file, is_users_module
from instances.errors import InputError

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...))
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__", "__annotations__"}
_DIGITS = 20


class Fingerprint:
    """The hash of `value` as `digest`, and as `names` every attribute, global and string that its own code mentions."""

    def __init__(self, value: Any) -> None:
        self.names: set[str] = set()
        self._hash = hashlib.sha256()
        self._open: list[int] = []  # what is being added, which ends a recursion
        self._code_seen: dict[int, int] = {}
        self._add(value)
        self.digest = self._hash.hexdigest()[:_DIGITS]

    def _add(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self._hash.update(f"{value!r};".encode())
        elif type(value) is np.ndarray and value.dtype != object:
            self._hash.update(f"{value.dtype.descr}{value.shape}".encode() + value.tobytes())
        elif id(value) in self._code_seen:
            self._add(f"code {self._code_seen[id(value)]}")
        elif id(value) in self._open:
            self._add(f"cycle {self._open.index(id(value))}")
        else:
            if isinstance(value, types.FunctionType | types.ModuleType | type):
                self._code_seen[id(value)] = len(self._code_seen)
            self._open.append(id(value))
            parts = self._parts(value)
            self._add(f"{type(value).__name__} {len(parts)}")
            for part in parts:
                self._add(part)
            self._open.pop()

    def _parts(self, value: Any) -> list[Any]:
        """What `value` is made of."""
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, types.MappingProxyType):
            return list(value.items())
        if isinstance(value, set | frozenset):  # whose order differs from process to process
            prints = [Fingerprint(each) for each in value]
            self.names.update(*(each.names for each in prints))
            return sorted(each.digest for each in prints)
        if isinstance(value, types.FunctionType | types.ModuleType | type):
            return self._definition(value)
        if isinstance(value, types.CodeType):
            return self._code(value)
        if isinstance(value, property):
            return [value.fget]
        for wrapper in ("__wrapped__", "py_func", "__func__"):  # a cache, Numba's compiler, or a method
            if hasattr(value, wrapper):
                return [getattr(value, wrapper), getattr(value, "__self__", None)]
        if type(value).__name__ == "cached_property":
            return [value.func]
        if isinstance(value, np.random.RandomState) and value is np.random.mtrand._rand:
            return []  # SciPy's distributions hold the global one, which is seeded before each solve
        return self._pickled(value)

    def _definition(self, value: Any) -> list[Any]:
        """The parts of a function, class or module. One of a library has only its name."""
        if isinstance(value, types.ModuleType):
            members = {name: each for name, each in vars(value).items() if not name.startswith("__")}
            return [members if is_users_module(value.__name__) else value.__name__]
        if not is_users_module(value.__module__):
            wrapped = getattr(value, "__closure__", None) or ()  # a library's function may close over the user's
            return [value.__module__, value.__qualname__, [each for each in _contents(wrapped) if callable(each)]]
        if isinstance(value, type):
            return [value.__bases__, {name: each for name, each in vars(value).items() if name not in _BOOKKEEPING}]
        named = {name: value.__globals__[name] for name in _global_names(value.__code__) if name in value.__globals__}
        closure = _contents(value.__closure__ or ())
        return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, named, vars(value)]

    def _code(self, code: types.CodeType) -> list[Any]:
        self.names.update(code.co_names, (each for each in code.co_consts if isinstance(each, str)))
        steps: list[Any] = [code.co_varnames, code.co_argcount]
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME" and _is_users_import(step.argval):  # whose edits could not be followed
                place = f"{Path(code.co_filename).name}, line {step.positions and step.positions.lineno}"
                raise InputError(f"{place}: import your own modules at the top of the file, not in a function")
            if step.opname != "NOP":
                steps += [step.opname, step.argval]
        return steps

    def _pickled(self, value: Any) -> list[Any]:
        """The parts from which pickle would make `value` again, or none if it cannot."""
        try:
            reduced: Any = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(4))(value)
        except Exception:
            return []
        if isinstance(reduced, str):
            return [reduced]
        return [list(each) if hasattr(each, "__next__") else each for each in reduced]


def _global_names(code: types.CodeType) -> list[str]:
    own = [step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    inner = [name for each in code.co_consts if isinstance(each, types.CodeType) for name in _global_names(each)]
    return [*own, *inner]


def _contents(cells: tuple[types.CellType, ...]) -> list[Any]:
    return [cell.cell_contents for cell in cells if cell != types.CellType()]


def _is_users_import(module: str) -> bool:
    if not module:  # from . import name
        return True
    try:
        spec = importlib.util.find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        return False
    places = [*(spec.submodule_search_locations or ()), *([spec.origin] if spec.has_location else ())] if spec else []
    return any(is_users_file(str(place)) for place in places)
