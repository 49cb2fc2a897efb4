"""Problem to sparse LP, and the recourse kernels. Knows no solver and does no I/O."""

from formulations.mclp import build_mclp
from formulations.pldr import build_pldr
from formulations.program import LinearProgram

__all__ = ["LinearProgram", "build_mclp", "build_pldr"]
