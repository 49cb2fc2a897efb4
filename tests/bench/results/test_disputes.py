"""How far apart two checked answers may be before they dispute each other."""

import pytest

from tests.rows import frame, row


@pytest.mark.parametrize("size", [1e-6, 1.0, -1e6])
@pytest.mark.parametrize(("apart", "is_disputed"), [(1.5e-6, False), (3e-6, True), (1e-4, True)])
def test_answers_may_each_be_one_tolerance_off_and_no_more(size, apart, is_disputed):
    checked = {"route": "direct", "primal_residual": 0.0, "objective_scale": abs(size)}
    rows = frame(row(solver="a", objective=size, **checked), row(solver="b", objective=size * (1 + apart), **checked))
    assert rows["disputed"].tolist() == [is_disputed] * 2
    assert rows["verified"].tolist() == [not is_disputed] * 2
