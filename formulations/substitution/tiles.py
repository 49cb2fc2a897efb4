"""Scenarios in pieces: tiles in the order in which the kernels read them, and chunks that keep memory small."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from formulations.lanes import WIDTH

_CHUNK_NUMBERS = 2**17  # a megabyte of slopes stays in the processor's cache


class Tiled(NamedTuple):
    """S scenarios of N numbers, as tiles × N × `WIDTH`, so that memory is read straight through. Zeros fill the end."""

    tiles: np.ndarray
    scenarios: int

    @classmethod
    def of(cls, rows: np.ndarray, dtype: DTypeLike = np.float64) -> "Tiled":
        """Lay out a matrix with one row for each scenario."""
        scenarios, size = rows.shape
        whole, rest = divmod(scenarios, WIDTH)
        tiles = np.zeros((whole + bool(rest), size, WIDTH), dtype)
        tiles[:whole] = rows[: whole * WIDTH].reshape(whole, WIDTH, size).transpose(0, 2, 1)
        tiles[whole:, :, :rest] = rows[whole * WIDTH :].T
        return cls(tiles, scenarios)

    def batches(self, scenarios: int) -> Iterator["Tiled"]:
        """Views of this many scenarios at a time, which must be a multiple of `WIDTH`."""
        for start in range(0, self.scenarios, scenarios):
            tiles = self.tiles[start // WIDTH : (start + scenarios) // WIDTH]
            yield Tiled(tiles, min(scenarios, self.scenarios - start))

    def rows(self) -> np.ndarray:
        """The matrix with one row for each scenario."""
        return self.tiles.transpose(0, 2, 1).reshape(-1, self.tiles.shape[1])[: self.scenarios]


def row_chunks(rows: int, numbers_per_row: int) -> Iterator[slice]:
    """Split `rows` so that memory does not grow with the number of scenarios."""
    step = max(1, _CHUNK_NUMBERS // max(numbers_per_row, 1))
    return (slice(start, start + step) for start in range(0, rows, step))
