"""A vector of doubles for kernels, so that one line of a kernel works on `WIDTH` scenarios at once.

Numba turns only an innermost loop into SIMD instructions, and then keeps running sums in memory. Written with `Lanes`,
a kernel keeps them in registers, and is about twice as fast.

In a kernel, +, − and * work on lanes and numbers, and so do the functions here. These definitions in NumPy serve a
kernel that runs as plain Python. A compiled one gets those of `compiling/simd.py`, which check no index.
"""

from typing import Any

import numpy as np

WIDTH = 16

Lanes = Any  # an array in plain Python, and a SIMD vector in compiled code


def load(array: np.ndarray, row: int, column: int) -> Lanes:
    """Read lanes from a C-ordered matrix in single or double precision."""
    return array[row, column : column + WIDTH].astype(np.float64)


def store(array: np.ndarray, row: int, column: int, value: Lanes) -> None:
    """Write lanes, or a number in every lane, to a C-ordered matrix of doubles."""
    array[row, column : column + WIDTH] = value


def minimum(left: Lanes, right: Lanes) -> Lanes:
    """The smaller value in each lane."""
    return np.where(left < right, left, right)


def is_at_most(left: Lanes, right: Lanes) -> Lanes:
    """1 in the lanes where left ≤ right, and 0 in the others."""
    return np.where(left <= right, 1.0, 0.0)
