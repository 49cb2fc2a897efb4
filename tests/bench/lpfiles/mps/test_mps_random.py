"""Seeded random LPs and damaged files, against the readers of HiGHS and Gurobi."""

import contextlib
import io
import random
import re

import gurobipy
import highspy
import numpy as np
import pytest
from scipy import sparse

from bench.lpfiles.reading import read_program
from bench.solvers.highs import load
from formulations.program import LinearProgram
from instances.errors import InputError

INF = np.inf
NAMES = ["name", "RHS", "ROWS", "ENDATA", "MARKER", "OBJSENSE", "1", "2.5", "x[0,1]", "$a", "größe", "N", "UP"]


def random_program(seed):
    generator = np.random.default_rng(seed)
    rows, columns = generator.integers(2, 9, 2)

    def numbers(*shape):  # few enough digits for every writer to keep them
        return generator.integers(-999, 999, shape) * 2.0 ** generator.integers(-4, 9, shape)

    def limits(count, kinds):
        low, high = np.sort(numbers(2, count), axis=0)
        kind = generator.integers(kinds, size=count)
        return np.choose(kind, [low, low, -INF, low, -INF, 0]), np.choose(kind, [low, INF, high, high, INF, INF])

    matrix = sparse.csc_array(numbers(rows, columns) * (generator.random((rows, columns)) < 0.6))
    sense = ["min", "max"][seed % 2]
    return LinearProgram(numbers(columns), matrix, *limits(rows, 4), *limits(columns, 6), numbers(1)[0], sense)


def meaning(lp):
    vectors = (lp.cost, lp.matrix.toarray(), lp.row_lower, lp.row_upper, lp.column_lower, lp.column_upper)
    return [vector.tolist() for vector in vectors], lp.constant, lp.sense


def read(content):
    return read_program(io.BytesIO(content), "mps")


def written_by_highs(lp, path):
    highs = highspy.Highs()
    highs.silent()
    load(highs, lp)
    highs.writeModel(str(path))
    return path.read_bytes()


def read_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        return None
    lp = highs.getLp()
    entries = lp.a_matrix_
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_))
    sense = "max" if lp.sense_ == highspy.ObjSense.kMaximize else "min"
    limits = (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)
    return LinearProgram(lp.col_cost_, matrix, *limits, lp.offset_, sense)


def from_gurobi(model):
    kinds, sides = np.array(model.getAttr("Sense")), np.array(model.getAttr("RHS"))
    limits = (np.where(kinds == "<", -INF, sides), np.where(kinds == ">", INF, sides))
    bounds = (model.getAttr("LB"), model.getAttr("UB"))
    sense = "min" if model.ModelSense == 1 else "max"
    return LinearProgram(model.getAttr("Obj"), model.getA(), *limits, *bounds, model.ObjCon, sense)


def in_fixed_format(content):
    """What HiGHS wrote, laid out in fixed format with a space in every name."""
    lines = []
    for line in content.decode().splitlines():
        words = [re.sub(r"^([rc])(\d+)$", r"\1 \2", word) for word in line.split()]
        if len(words) > 1 and line.startswith(" "):
            fields = [*([""] if line.startswith("  ") else []), *words, "", ""]
            line = " {:2} {:8}  {:8}  {:>12}".format(*fields)
        lines.append(line)
    return "\n".join(lines).encode()


@pytest.mark.parametrize("seed", range(20))
def test_what_highs_writes_is_read_back_in_both_formats(seed, tmp_path):
    lp = random_program(seed)
    content = written_by_highs(lp, tmp_path / "model.mps")
    assert meaning(read(content).lp) == meaning(lp) == meaning(read_by_highs(tmp_path / "model.mps"))
    assert meaning(read(in_fixed_format(content)).lp) == meaning(lp)


@pytest.mark.parametrize("seed", range(20))
def test_what_gurobi_writes_under_awkward_names_is_what_it_holds(seed, tmp_path):
    path = tmp_path / "model.mps"
    written_by_highs(random_program(seed), path)
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.read(str(path), environment) as model:
        for items, attribute in ((model.getVars(), "VarName"), (model.getConstrs(), "ConstrName")):
            for item, name in zip(items, random.Random(seed).sample(NAMES, len(NAMES)), strict=False):
                item.setAttr(attribute, name)
        model.update()
        model.write(str(path))
        assert meaning(read(path.read_bytes()).lp) == meaning(from_gurobi(model))


def damaged(content, generator):
    """The file with one byte, word or line dropped, repeated, moved or replaced."""
    pieces = re.findall(generator.choice([rb"(?s).", rb"\S+\s*", rb".*\n"]), content)
    here, other = generator.randrange(len(pieces)), generator.choice(pieces)
    noise = generator.choice([b" ", b"\n", b"\t", b",", b"-", b"e", b"$", b"*", b"'", b"\xff", b"RHS ", b"1e999 "])
    pieces[here] = generator.choice([b"", pieces[here] * 2, other, other + pieces[here], noise, noise + pieces[here]])
    return b"".join(pieces)


@pytest.mark.parametrize("seed", range(6))
def test_a_damaged_file_is_refused_or_flagged_or_means_the_same_to_another_reader(seed, tmp_path):
    lp, path, generator = random_program(seed), tmp_path / "model.mps", random.Random(seed)
    content = written_by_highs(lp, path)
    for _ in range(60):
        path.write_bytes(mutant := damaged(content, generator))
        try:
            ours, warnings, *_ = read(mutant)
        except InputError as error:
            assert re.fullmatch(r"line \d+: .+", str(error))
            continue
        if not warnings and meaning(ours) != meaning(lp):
            others = [read_by_highs(path)]
            with gurobipy.Env(params={"OutputFlag": 0}) as environment, contextlib.suppress(gurobipy.GurobiError):
                others.append(from_gurobi(gurobipy.read(str(path), environment)))
            assert meaning(ours) in [meaning(other) for other in others if other], mutant.decode(errors="replace")
