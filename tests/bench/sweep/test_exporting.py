"""What an export checks first, what it certifies, and what it shows meanwhile."""

import pytest

from bench import Sweep, export
from bench.checking.answer import Certificate
from bench.models import find_model
from bench.models.formulation import Formulation
from bench.routes.choice import Built
from formulations.program import ProgramBuilder


@pytest.mark.filterwarnings("ignore:the export has")
@pytest.mark.parametrize(("portable", "optimum"), [(False, 6), (True, -6)])
def test_an_lp_that_comes_with_its_optimum_is_not_solved_again(monkeypatch, tmp_path, portable, optimum):
    builder = ProgramBuilder()  # max 2x with x ≤ 3
    builder.add_entries(builder.add_rows("cap", 1, upper=3.0), builder.add_columns("x", 1, cost=2.0))
    built = Built(builder.build("max"), certificate=Certificate(6.0, "by hand"))
    known = Formulation(name="known", label="Known", build=lambda _: built)
    monkeypatch.setattr(find_model("substitution"), "formulations", (known,))
    monkeypatch.setattr("bench.routes.choice._solve_whole", lambda *_: pytest.fail("solved again"))
    entries = export(Sweep(N=1, limit=1), tmp_path, portable=portable, quiet=True)
    assert entries[["status", "optimum", "certified_by"]].values.tolist() == [["optimal", optimum, "by hand"]]
    assert entries["gap"].isna().all()
