"""Kernels: functions that Numba compiles on their first call.

Only `cache.py` and `simd.py` use Numba's private parts, which any release may change. Without the first, each process
compiles afresh. Without the second, or without Numba, a kernel runs as the plain Python that it is, with a warning.
"""

from formulations.compiling.kernel import compiled

__all__ = ["compiled"]
