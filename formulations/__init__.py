"""Problem to sparse LP, and the recourse kernels. Knows no solver and does no I/O."""

from formulations.program import LinearProgram
from formulations.substitution.mclp import build_mclp
from formulations.substitution.pldr import build_pldr

__all__ = ["LinearProgram", "build_mclp", "build_pldr"]
