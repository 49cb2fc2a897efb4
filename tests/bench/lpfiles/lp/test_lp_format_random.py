"""Seeded comparisons of the LP reader with Gurobi and HiGHS, on sound files and on damaged ones."""

import random
import re

import gurobipy
import highspy
import numpy as np
import pytest
from scipy import sparse

from bench.lpfiles.lp.reader import read_lp
from instances.errors import InputError, UnsupportedModelError

NAMES = ["x[0]", "x[0,1]", "x[a-b]", "y(1_2)", "p-q", "end", "free", "min", "st", "bounds", "bin", "e1", "inf", "é"]
BOUNDS = [(0, np.inf), (-np.inf, np.inf), (-np.inf, 3), (-2.5, np.inf), (-4, -1), (0, 7), (2, 2)]
SAMPLE = b"""\\ a comment
Maximize
 profit: 3 x + 2.5 y - z + 10
Subject To
 low: +1 x +2e-1 y >= 2
 high: x + y
   - 3 w <= 40
 2x-z=-7
Bounds
 y <= 3
 -1 <= w <= 8
 z free
End
"""
INSERTIONS = [
    *(bytes([byte]) for byte in b" \n+-<=>:.,e1x[]*\\"),
    b"inf",
    b"\nst\n",
    b"\nend\n",
    b"\nbounds\n",
    b"free",
]


def numbers(lp):
    vectors = (lp.cost, lp.matrix.toarray(), lp.row_lower, lp.row_upper, lp.column_lower, lp.column_upper)
    return [lp.sense, lp.constant, *(vector.tolist() for vector in vectors)]


def numbers_from_highs(path):
    """What HiGHS reads, in the form of `numbers`, or None if it objects."""
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(str(path)) != highspy.HighsStatus.kOk:
        return None
    lp = highs.getLp()
    entries = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
    matrix = sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_)).toarray()
    vectors = (lp.col_cost_, matrix, lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)
    sense = "max" if lp.sense_ == highspy.ObjSense.kMaximize else "min"
    return [sense, lp.offset_, *(np.array(vector).tolist() for vector in vectors)]


def random_model(seed, names):
    """A model in Gurobi and its `numbers`. No cost is 0, so that a file lists the columns in order."""
    rng = random.Random(seed)
    names = rng.sample(names, rng.randint(1, len(names)))
    values = [1, -1, 2.5, -1e-7, 3e11, 123.456]
    cost = rng.choices(values, k=len(names))
    matrix = [rng.choices([0, 0, 0, *values], k=len(names)) for _ in range(rng.randint(1, 6))]
    lower, upper = map(list, zip(*rng.choices(BOUNDS, k=len(names)), strict=True))
    model, sense = gurobipy.Model(), rng.choice(["min", "max"])
    model.ModelSense = 1 if sense == "min" else -1
    columns = list(model.addVars(len(names), lb=lower, ub=upper, obj=cost, name=names).values())
    row_lower, row_upper = [], []
    for number, row in enumerate(matrix):
        comparison, side = rng.choice("<>="), rng.choice([0, *values])
        model.addLConstr(gurobipy.LinExpr(row, columns), comparison, side, f"row[{number}]")
        row_lower.append(-np.inf if comparison == "<" else side)
        row_upper.append(np.inf if comparison == ">" else side)
    return model, [sense, 0, cost, matrix, row_lower, row_upper, lower, upper]


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text))
        insertion = rng.choice([b"", rng.choice(INSERTIONS)])
        text = text[:start] + insertion + text[start + rng.choice([0, 1, 1, 4]) :]
    return text


@pytest.mark.parametrize("seed", range(40))
def test_what_gurobi_writes_is_the_model_it_was_given(seed, tmp_path):
    model, expected = random_model(seed, NAMES)
    model.write(str(tmp_path / "model.lp"))
    assert numbers(read_lp([(tmp_path / "model.lp").read_bytes()]).lp) == expected


@pytest.mark.parametrize("seed", range(40))
def test_what_highs_writes_is_read_as_highs_reads_it(seed, tmp_path):
    model, expected = random_model(seed, [f"x{number}" for number in range(30)])
    model.write(str(tmp_path / "model.mps"))
    highs, path = highspy.Highs(), tmp_path / "model.lp"
    highs.silent()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.writeModel(str(path))
    assert numbers(read_lp([path.read_bytes()]).lp) == numbers_from_highs(path) == expected


def test_a_mutated_file_is_refused_with_a_line_or_read_as_highs_reads_it(tmp_path):
    rng, path, compared = random.Random(0), tmp_path / "model.lp", 0
    for _ in range(1500):
        text = mutated(SAMPLE, rng)
        try:
            lp = read_lp([text]).lp
        except (InputError, UnsupportedModelError) as error:
            assert re.search(r"line \d+", str(error)), text
            continue
        path.write_bytes(text)
        if expected := numbers_from_highs(path):
            assert numbers(lp) == expected, text
            compared += 1
    assert compared > 100


def test_a_file_cut_short_anywhere_is_refused():
    text = SAMPLE.replace(b"y", b"end")
    for length in range(len(text.rstrip())):
        with pytest.raises(InputError, match=r"line \d+"):
            read_lp([text[:length]])
