"""A function that runs as machine code where Numba can compile it, and as plain Python where it cannot."""

import functools
import inspect
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from formulations import lanes
from formulations.compiling import notices
from formulations.compiling.sources import fingerprint, globals_used

Function = TypeVar("Function", bound=Callable[..., Any])

_REMEDY = "try pip install 'numba<0.69'"  # 0.68 is the latest release that the tests have passed with


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Make a function a kernel, with the options of `numba.njit`. Kernels call each other by their bare names.

    One that makes no arrays may say `allocates=False`, which spares it counting the references to those that it is
    given.
    """
    if not options.pop("allocates", True):
        options["_nrt"] = False

    def decorate(function: Function) -> Function:
        return cast(Function, Kernel(function, options))

    return decorate


class Kernel:
    """A function with its machine code. Numba is slow to import, so that waits for the first call."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self.options = function, options
        self._ways_left = [self._with_cache, self._without_cache]
        self._dispatcher: Any = None  # Numba's object, which has code for each combination of argument types

    def __call__(self, *arguments: Any) -> Any:
        while ways := self._ways_left:
            dispatcher = self._dispatcher
            try:
                if dispatcher is None:
                    dispatcher = self._dispatcher = ways[0]()
                return dispatcher(*arguments)
            except Exception as error:
                if isinstance(error, MemoryError) or _has_code_for(dispatcher, arguments):
                    raise  # no failure to compile, and the kernel may have changed its arguments by now
                self._ways_left, self._dispatcher = ways[1:], None
                if not self._ways_left:
                    notices.tell(_slowness_warning(error))
        with np.errstate(all="ignore"):  # machine code does not warn either
            return self._function(*arguments)

    def _with_cache(self) -> Any:
        dispatcher = self._new_dispatcher()
        from formulations.compiling.cache import attach_cache

        attach_cache(dispatcher, fingerprint(self), self._prepare_to_compile)
        return dispatcher

    def _without_cache(self) -> Any:
        dispatcher = self._new_dispatcher()
        self._prepare_to_compile(f"this Numba cannot keep them for later runs, so {_REMEDY}")
        return dispatcher

    def _new_dispatcher(self) -> Any:
        """Hand the function to Numba, with Numba's objects in place of the kernels that it calls."""
        import numba

        if getattr(numba.config, "DISABLE_JIT", False):
            raise _SwitchedOffError
        function, used = self._function, globals_used(self._function)
        helpers = {name: each._new_dispatcher() for name, each in used.items() if isinstance(each, Kernel)}
        namespace = function.__globals__ | helpers
        copy = types.FunctionType(function.__code__, namespace, None, function.__defaults__, function.__closure__)
        return numba.njit(**self.options)(copy)

    def _prepare_to_compile(self, outlook: str) -> None:
        notices.tell(notices.Notice(f"compiling numerical kernels; {outlook}"))
        if self._uses_lanes():
            from formulations.compiling import simd  # Numba knows no lanes until this is imported

            simd.check()

    def _uses_lanes(self) -> bool:
        return any(
            each._uses_lanes() if isinstance(each, Kernel) else inspect.getmodule(each) is lanes
            for each in globals_used(self._function).values()
        )


class _SwitchedOffError(Exception):
    """The user has told Numba not to compile."""


def _has_code_for(dispatcher: Any, arguments: tuple[Any, ...]) -> bool:
    if dispatcher is None:
        return False
    import numba

    return tuple(map(numba.typeof, arguments)) in dispatcher.signatures


def _slowness_warning(error: Exception) -> notices.Notice:
    first_line = str(error).strip().partition("\n")[0]
    cause = f"Numba failed ({type(error).__name__}: {first_line}); {_REMEDY}"
    if isinstance(error, _SwitchedOffError):
        cause = "NUMBA_DISABLE_JIT is set"
    text = f"kernels run as plain Python, which is far slower, since {cause}. Keep these times apart from any others"
    return notices.Notice(text, is_warning=True)
