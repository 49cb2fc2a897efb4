"""Machine code on disk, in folders that may be missing, read-only, full, or shared with other machines.

Numba's own cache raises if it is read-only or damaged, and overlooks a change in a helper's file. It also keeps an
index apart from the code, so a failed write or a second writer can leave the index pointing to the wrong code.
Here each file stands alone, and is used only if it proves what it was compiled from, and for which processor.

Numba's private parts are called and never overridden, so that one which has changed raises instead of being skipped.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

_RELEASES = (sys.version, np.__version__, numba.__version__, llvmlite.__version__)
_SETTINGS_THAT_CHANGE_NO_CODE = ("NUMBA_CACHE_DIR", "NUMBA_DISABLE_JIT", "NUMBA_NUM_THREADS")
# The code of `simd.py` goes into kernels that do not name it, and this file sets the format.
_OWN_SOURCE = b"".join(Path(__file__).with_name(name).read_bytes() for name in ("simd.py", "cache.py"))
_SEAL_BYTES = hashlib.sha256().digest_size


def attach_cache(dispatcher: Any, fingerprint: str, before_compiling: Callable[[str], None]) -> None:
    """Give a cache to Numba's object for a kernel. `before_compiling` is told whether the code will be kept."""
    if not isinstance(dispatcher._cache, NullCache):  # where `cache=True` puts Numba's own
        raise TypeError("Numba keeps its cache elsewhere")
    dispatcher._cache = _Cache(dispatcher.py_func, fingerprint, before_compiling)


class _Cache(NullCache):
    """One kernel's files: one for each combination of argument types, processor, releases and settings of Numba.

    A file holds a seal and then the code. The seal is a hash of the code, the file's name and the kernel's fingerprint.
    """

    def __init__(self, function: Callable[..., Any], fingerprint: str, before_compiling: Callable[[str], None]) -> None:
        self._function, self._fingerprint, self._before_compiling = function, fingerprint, before_compiling
        self._source = Path(function.__code__.co_filename).absolute()
        self._folders = _folders_for(self._source)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Called by Numba before it compiles, which it does only if this returns None."""
        for folder in self._folders:
            with contextlib.suppress(Exception):
                name = self._file_name(signature, context)
                content = (folder / name).read_bytes()
                seal, code = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
                if seal == self._seal(name, code):
                    context.refresh()
                    return CompileResult._rebuild(context, *pickle.loads(code))
        can_keep = any(map(_is_writable, self._folders))
        self._before_compiling(
            "later runs reuse them" if can_keep else "set NUMBA_CACHE_DIR to a writable folder to keep them"
        )
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        """Called by Numba after it has compiled. A failure costs only the time to compile again."""
        with contextlib.suppress(Exception):
            signature, result = arguments  # in here, since an error from this call would pass for the kernel's own
            if not result.library.has_dynamic_globals:  # which are addresses in this process
                name, code = self._file_name(signature, result.target_context), pickle.dumps(result._reduce())
                _write_whole(next(filter(_is_writable, self._folders)) / name, self._seal(name, code) + code)

    def _file_name(self, signature: Any, context: Any) -> str:
        """The fingerprint is no part of the name, so that an edited kernel replaces its old file."""
        settings = sorted(
            (name, value)
            for name, value in os.environ.items()
            if name.startswith("NUMBA_") and name not in _SETTINGS_THAT_CHANGE_NO_CODE
        )
        processor = context.codegen().magic_tuple()
        variant = repr((self._function.__module__, signature, processor, _RELEASES, settings))
        return f"{self._source.stem}.{self._function.__name__}.{_short_hash(variant)}.kernel"

    def _seal(self, name: str, code: bytes) -> bytes:
        return hashlib.sha256(name.encode() + self._fingerprint.encode() + _OWN_SOURCE + code).digest()


def _folders_for(source: Path) -> list[Path]:
    """Where the kernels of a source file may be kept, best first. A folder that is read-only is still read."""
    own_name = f"truncbench-{_short_hash(str(source.parent))}"
    if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        return [Path(chosen, own_name)]
    folders = [source.with_name("__pycache__")]
    with contextlib.suppress(RuntimeError):  # a user with no home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba", own_name))
    return folders


def _short_hash(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:20]


def _is_writable(folder: Path) -> bool:
    trial = folder / uuid.uuid4().hex
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.touch()
        trial.unlink()
    except OSError:
        return False
    return True


def _write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that no reader or second writer meets half of it."""
    partial = path.with_name(uuid.uuid4().hex)
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
