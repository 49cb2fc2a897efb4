"""Calling the C library inside a wheel whose Python interface leaves out too much."""

import ctypes
import functools
import sys
from collections.abc import Mapping
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from instances.errors import InputError

DOUBLES = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
INTEGERS = np.ctypeslib.ndpointer(np.int32, flags="C_CONTIGUOUS")


class UnusableBuildError(InputError):
    """A solver's package is installed, but hides the C functions that we call, as builds for Windows do."""


def c_functions(extension: ModuleType, prefix: str, signatures: Mapping[str, tuple[Any, list[Any]]]) -> Any:
    """Find functions in the libraries that a compiled module links to, and give them their types.

    `signatures` maps each name, without `prefix`, to its result type and its argument types.
    """
    library = ctypes.CDLL(extension.__file__)
    functions = {}
    for name, (result, arguments) in signatures.items():
        try:
            function = library[prefix + name]
        except AttributeError:
            package, _, _ = extension.__name__.partition(".")
            raise UnusableBuildError(
                f"{package} is installed, but its build for this system does not export the C function {prefix}{name}; "
                "choose another solver, or run this one as a program with --solver-file"
            ) from None
        function.restype, function.argtypes = result, arguments
        functions[name] = function
    return SimpleNamespace(**functions)


def flush_c_output() -> None:
    """Write out what a library has printed, which C would otherwise hold until the process ends."""
    c_runtime().fflush(None)


@functools.cache
def c_runtime() -> ctypes.CDLL:
    """The C standard library that this process uses."""
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
