"""Estimates of the memory that a job needs, made before it takes any."""

from typing import NamedTuple

from formulations.program import Size

# Bytes for each row, column and nonzero, rounded up from measured peaks.
_BYTES_TO_SOLVE = 500
_BYTES_TO_HOLD = 60
_BYTES_TO_WRITE = 60
_BYTES_TO_WRITE_AND_CHECK = 75


class Footprint(NamedTuple):
    """The largest LP that a job assembles, and the memory that the job needs in all."""

    largest: Size
    memory_bytes: float
    subject: str = ""  # what takes that memory, in words, if it is not the largest LP

    @classmethod
    def to_solve(cls, size: Size) -> "Footprint":
        """Estimate for handing an LP of this size to a solver."""
        return cls(size, _BYTES_TO_SOLVE * sum(size))

    @classmethod
    def to_hold(cls, size: Size) -> "Footprint":
        """Estimate for building an LP of this size and checking an answer against it."""
        return cls(size, _BYTES_TO_HOLD * sum(size))

    @classmethod
    def to_export(cls, size: Size, needs_proof: bool) -> "Footprint":
        """Estimate for writing an LP of this size to a file, and if need be for checking a proof against it."""
        return cls(size, (_BYTES_TO_WRITE_AND_CHECK if needs_proof else _BYTES_TO_WRITE) * sum(size))
