"""Compiling with Numba, with a cache on disk that may be missing, read-only or damaged.

Numba's own `cache=True` raises in each of those cases, although the only loss is the time to compile again.
"""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import caching, serialize

from formulations import lanes

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices a change only in a kernel's own file, but this one's code is compiled into kernels too.
_LANES_CHECKSUM = zlib.crc32(Path(lanes.__file__).read_bytes())


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Decorate a function as `numba.njit(**options)` does, and cache its machine code wherever that is possible."""

    def decorate(function: Function) -> Function:
        kernel: Any = njit(**options)(function)
        with contextlib.suppress(RuntimeError, OSError):  # no cache folder is writable
            kernel._cache = _ForgivingCache(function)  # where `cache=True` puts Numba's own
        return cast(Function, kernel)

    return decorate


class _CheckedCode(caching.CompileResultCacheImpl):
    """Stores machine code with a checksum, since damaged code could crash or compute nonsense."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        code = serialize.dumps(super().reduce(result))
        return zlib.crc32(code), code

    def rebuild(self, target_context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, code = payload
        if zlib.crc32(code) != checksum:
            raise ValueError("the cached machine code is damaged")
        return super().rebuild(target_context, pickle.loads(code))


class _ForgivingCache(caching.FunctionCache):
    """A cache that replaces what it cannot read, and skips what it cannot write."""

    _impl_class = _CheckedCode

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (*super()._index_key(signature, codegen), _LANES_CHECKSUM)

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(signature, result)
