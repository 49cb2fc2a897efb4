"""The row or column that does most to fail an answer, in words."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from bench.checking.points import shares
from formulations.names import Names
from formulations.program import LinearProgram
from instances.arrays import Floats

Kind = Literal["row", "column"]


class Flaw(NamedTuple):
    """One row's or column's part in a residual."""

    share: float  # of its size, or of the objective's
    kind: Kind
    position: int
    amount: float  # in the LP's own units
    wording: str  # of the fault, with places for `amount` and `share`

    @classmethod
    def worst(cls, kind: Kind, amounts: Floats, errors: Floats, sizes: Floats | float, wording: str) -> "Flaw":
        """The entry whose error is the largest share of its size."""
        if not errors.any():
            return cls(0.0, kind, 0, 0.0, wording)
        found = shares(errors, sizes)
        position = int(np.argmax(found))
        return cls(float(found[position]), kind, position, float(amounts[position]), wording)

    def described(self, lp: LinearProgram, names: Names | None) -> str:
        """Say which row or column it is, by its name in the file or else in `lp`, and how far off."""
        if names:
            name = repr(names.row(self.position) if self.kind == "row" else names.column(self.position))
        else:
            name = _name_in_blocks(lp.row_blocks if self.kind == "row" else lp.column_blocks, self.position)
        share = f"{self.share:.1e}" if np.isfinite(self.share) else "an unlimited multiple"
        return f"{self.kind} {name} " + self.wording.format(amount=f"{self.amount:.3g}", share=share)


def _name_in_blocks(blocks: Mapping[str, slice], position: int) -> str:
    for name, block in blocks.items():
        if block.start <= position < block.stop:
            return f"{name}[{position - block.start}]"
    return f"[{position}]"
