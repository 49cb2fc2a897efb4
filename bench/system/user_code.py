"""A user's own Python: running its file, naming the line of a mistake, and sending it to workers that lack the file."""

import collections
import contextlib
import functools
import io
import marshal
import random
import sys
import sysconfig
import traceback
import types
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from instances.errors import InputError
from instances.files import limited_bytes

_MODULE_NAME = "__study__"
_MOST_BYTES = 10**7
_MOST_KEPT = 64  # parcels
_OURS = [Path(__file__).resolve().parents[2] / package for package in ("bench", "formulations", "instances")]
_LIBRARIES = [*_OURS, *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib"))]


@functools.cache
def is_users_file(name: str) -> bool:
    """Whether a file of code is the user's own, and no part of Python, of an installed package or of truncbench."""
    if name.startswith("<frozen") or name.endswith((".so", ".pyd", ".pyx")):
        return False
    path = Path(name).resolve()
    return not ({"site-packages", "dist-packages"} & set(path.parts) or any(map(path.is_relative_to, _LIBRARIES)))


def is_users_module(name: str | None) -> bool:
    """Whether a module is a script, a notebook or a user's file. So is one that `run_file` has unloaded."""
    if name == "__main__" or name not in sys.modules:
        return True
    file = vars(sys.modules[name]).get("__file__")
    return isinstance(file, str) and is_users_file(file)


def run_file(path: Path) -> dict[str, Any]:
    """Run a Python file, which may import the files beside it, and return what it defines."""
    source, module = limited_bytes(path, _MOST_BYTES), types.ModuleType(_MODULE_NAME)
    module.__file__, folder = str(path), str(path.resolve().parent)
    loaded_before, dont_write_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.modules[_MODULE_NAME], sys.dont_write_bytecode = module, True
    sys.path.insert(0, folder)
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(one_line(error, otherwise=path.name)) from None
    finally:
        sys.path.remove(folder)
        sys.dont_write_bytecode = dont_write_bytecode
        for name in filter(is_users_module, set(sys.modules) - loaded_before):  # so that the next run sees any edit
            del sys.modules[name]
    return vars(module)


def one_line(error: BaseException, otherwise: str) -> str:
    """Describe an exception with the user's file and line at which it arose, or else with the place `otherwise`."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [(each.filename, each.lineno) for each in frames if each.filename != "<string>"]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        places, text = [*places, (error.filename, error.lineno)], error.msg
    own = [f"{Path(file).name}, line {line}" for file, line in places if is_users_file(file)]
    kind = [] if isinstance(error, InputError) else [type(error).__name__]
    return ": ".join(filter(None, [own[-1] if own else otherwise, *kind, " ".join(text.split())]))


def place_of(function: Callable[..., Any]) -> str:
    """Name the file and line at which a function is defined, or else its type."""
    code = getattr(getattr(function, "func", function), "__code__", None)
    return f"{Path(code.co_filename).name}, line {code.co_firstlineno}" if code else type(function).__name__


def seed_globally(seed: int, label: str) -> None:
    """Seed the global generators, so that a user's function that draws from them repeats itself."""
    number = zlib.crc32(f"{seed} {label}".encode())
    random.seed(number)
    np.random.seed(number)


@contextlib.contextmanager
def keeping_generators() -> Iterator[None]:
    """Put the global generators back after this block, since they are the caller's."""
    before = random.getstate(), np.random.get_state(legacy=False)
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


class Parcel:
    """A value that pickles with whatever code of the user's it needs. `key` names its content.

    A process keeps its latest parcels by key, so that what many jobs share is packed and unpacked once.
    """

    _kept: collections.OrderedDict[str, "Parcel"] = collections.OrderedDict()  # noqa: RUF012

    def __init__(self, key: str, packed: bytes) -> None:
        self.key, self._packed = key, packed

    @classmethod
    def of(cls, key: str, value: Any) -> "Parcel":
        """Pack `value`. Raises an `InputError` if it holds something that cannot leave this process."""
        if key not in cls._kept:
            _keep(key, _packed(value)).value = value
        return cls._kept[key]

    @functools.cached_property
    def value(self) -> Any:
        return cloudpickle.loads(self._packed)

    def renew(self) -> None:
        """Unpack the value afresh, which undoes whatever its use has changed, such as a generator's state."""
        self.value = cloudpickle.loads(self._packed)

    def __reduce__(self) -> tuple[Any, ...]:
        return _keep, (self.key, self._packed)


def _keep(key: str, packed: bytes) -> Parcel:
    parcel = Parcel._kept.setdefault(key, Parcel(key, packed))
    if len(Parcel._kept) > _MOST_KEPT:
        Parcel._kept.popitem(last=False)
    return parcel


class _Packer(cloudpickle.Pickler):
    """Sends a user's modules whole. Left to itself, cloudpickle only names a module that this process can import."""

    registered: list[types.ModuleType]

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType | types.FunctionType | type):
            name = value.__name__ if isinstance(value, types.ModuleType) else value.__module__
            if (
                name in sys.modules
                and name not in cloudpickle.list_registry_pickle_by_value()
                and is_users_module(name)
            ):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self.registered.append(sys.modules[name])
        if isinstance(value, types.CodeType):  # cloudpickle drops the name of its file
            return marshal.loads, (marshal.dumps(value),)
        if hasattr(value, "cache_parameters") and is_users_module(value.__module__):  # which pickles only by name
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)


def _packed(value: Any) -> bytes:
    packer = _Packer(buffer := io.BytesIO())
    packer.registered = []
    try:
        packer.dump(value)
    except Exception as error:
        raise InputError(f"it uses something that cannot be sent to a worker ({error})") from None
    finally:
        for module in packer.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()
