"""Calling the C library inside a wheel whose Python interface leaves out too much."""

import ctypes
from collections.abc import Mapping
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

DOUBLES = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
INTEGERS = np.ctypeslib.ndpointer(np.int32, flags="C_CONTIGUOUS")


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
            raise ImportError(f"this build of {extension.__name__} does not offer {prefix}{name}") from None
        function.restype, function.argtypes = result, arguments
        functions[name] = function
    return SimpleNamespace(**functions)


def flush_c_output() -> None:
    """Write out what a library has printed, which C would otherwise hold until the process ends."""
    ctypes.CDLL(None).fflush(None)
