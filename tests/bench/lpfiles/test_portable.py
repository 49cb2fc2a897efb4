import gzip
import hashlib
import io
import re
import subprocess
from dataclasses import replace

import gurobipy
import highspy
import numpy as np
import pytest
from scipy import sparse

from bench import Sweep, export, solve, verify
from bench.lpfiles.portable import Portable
from bench.lpfiles.reading import read_program
from formulations.program import LinearProgram
from instances.errors import InputError, InputWarning
from tests.helpers import TINY

INF = np.inf


def small(cost, matrix, rows, columns, **rest):
    """An LP from lists, with a (lower, upper) pair for each row and column."""
    matrix = sparse.csc_array(np.reshape(matrix, (len(rows), len(columns))).astype(float))
    return LinearProgram(np.array(cost), matrix, *np.reshape(rows, (-1, 2)).T, *np.reshape(columns, (-1, 2)).T, **rest)


def random_lp(seed):
    """An LP with every kind of row and bound, built around a point and duals that make it feasible and bounded."""
    rng = np.random.default_rng(seed)
    rows, columns = 12, 14
    matrix = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.4)
    matrix[rng.integers(rows)], matrix[:, rng.integers(columns)] = 0, 0
    point = 3 * rng.normal(size=columns)

    def around(values):
        kinds = rng.permutation(len(values)) % 5  # lower, upper, both, fixed, free
        lower = values - np.choose(kinds, [1, INF, 1, 0, INF]) * rng.uniform(0.1, 2, len(values))
        upper = values + np.choose(kinds, [INF, 1, 1, 0, INF]) * rng.uniform(0.1, 2, len(values))
        return lower, upper, np.choose(kinds, [1, -1, -1, 1, 0]) * rng.random(len(values))

    (*row_bounds, dual), (*column_bounds, reduced) = around(matrix @ point), around(point)
    sign, sense = (-1, "max") if seed % 2 else (1, "min")
    cost = sign * (matrix.T @ dual + reduced)
    return LinearProgram(cost, sparse.csc_array(matrix), *row_bounds, *column_bounds, seed % 3 * 7.3, sense)


# Each LP with its file's optimum, worked by hand; None if it is infeasible.
BY_HAND = {
    "negative upper bounds": (small([-1, 1], [1, 1], [(-9, INF)], [(-INF, -2), (-5, -3)]), -3),
    "upper bound 0": (small([-1, 1], [0, 1], [(-4, INF)], [(-INF, 0), (-INF, 0)]), -4),
    "MI has no upper bound of 0": (small([-1], [1], [(-INF, 9)], [(-INF, 5)]), -5),
    "maximum with a constant": (small([2], [1], [(1, 4)], [(0, INF)], constant=10, sense="max"), -18),
    "no rows": (small([1, -1], [], [], [(2, 3), (0, 5)]), -3),
    "only free rows": (small([1], [1, 2], [(-INF, INF), (-1e20, 1e30)], [(2, 1e20)]), 2),
    "no costs": (small([0, 0], [1, 1], [(1, 1)], [(0, INF)] * 2), 0),
    "no right-hand sides or bounds": (small([1, 1], [1, -1], [(0, 0)], [(0, INF)] * 2), 0),
    "empty row and columns": (small([0, 1, 0], [0, 0, 0, 0, 1, 0], [(-1, 1), (2, INF)], [(0, INF)] * 3), 2),
    "lopsided ranges": (small([-1, 1], [1, 0, 0, 1], [(-1e17, 0.1), (0.3, 1e17)], [(0, INF)] * 2), 0.2),
    "range wider than infinity": (small([1], [1], [(-6e19, 6e19)], [(1, 2)]), 1),
    "long, tiny and huge numbers": (
        small([1e9 / 3, -1e-5 / 3], [1e-5 / 3, 0], [(1e-5, INF)], [(-1.2345678901234567e-8, 1e19), (0, 3e7)]),
        1e9 - 100,
    ),
    "crossed row": (small([1], [1], [(3, 2)], [(0, INF)]), None),
    "crossed column": (small([1], [1], [(0, INF)], [(3, 2)]), None),
    "negative upper bound over 0": (small([-1], [1], [(-5, INF)], [(0, -2)]), None),
    "empty row that cannot hold": (small([1], [0, 1], [(1, INF), (0, 1)], [(0, INF)]), None),
}
LPS = {name: lp for name, (lp, _) in BY_HAND.items()} | {f"seed {seed}": random_lp(seed) for seed in range(12)}


def text_of(portable):
    portable.write(file := io.BytesIO())
    return file.getvalue()


def written(lp, folder):
    (path := folder / "model.mps").write_bytes(text_of(Portable.of(lp)))
    return path


def arrays(lp):
    assert (lp.sense, lp.constant) == ("min", 0)
    return lp.cost, lp.matrix.toarray(), lp.row_lower, lp.row_upper, lp.column_lower, lp.column_upper


def read_by_us(path):
    with path.open("rb") as file:
        return arrays(read_program(file, "mps").lp)


def read_by_highspy(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    lp = highs.getLp()
    assert (lp.col_names_, lp.row_names_) == (
        [f"C{j}" for j in range(lp.num_col_)],
        [f"R{i}" for i in range(lp.num_row_)],
    )
    entries = lp.a_matrix_
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_))
    return lp.col_cost_, matrix.toarray(), lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_


def read_by_gurobipy(path):
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.read(str(path), environment) as model:
        columns, rows = model.getVars(), model.getConstrs()
        matrix = model.getA().toarray() if rows else np.zeros((0, len(columns)))
        lower = np.array([-INF if row.Sense == "<" else row.RHS for row in rows])
        upper = np.array([INF if row.Sense == ">" else row.RHS for row in rows])
        own = [column for column in columns if re.fullmatch(r"C\d+", column.VarName)]
        for slack in columns[len(own) :]:  # Gurobi makes a range an equation with a column of its own
            (row,) = np.flatnonzero(matrix[:, slack.index])
            ends = matrix[row, slack.index] * np.array([slack.LB, slack.UB])
            lower[row], upper[row] = sorted(lower[row] - ends)
        cost, *bounds = (model.getAttr(name, own) for name in ("Obj", "LB", "UB"))
        return cost, matrix[:, : len(own)], lower, upper, *bounds


def read_by_scip(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    columns, rows = sorted(model.getVars(), key=lambda column: int(column.name[1:])), model.getConss()
    matrix = [[model.getValsLinear(row).get(column.name, 0) for column in columns] for row in rows]
    bounds = [[side(row) for row in rows] for side in (model.getLhs, model.getRhs)]
    bounds += [[column.getLbOriginal() for column in columns], [column.getUbOriginal() for column in columns]]
    bounds = [[value * INF if abs(value) >= 1e20 else value for value in side] for side in bounds]
    return [column.getObj() for column in columns], np.reshape(matrix, (len(rows), len(columns))), *bounds


@pytest.mark.parametrize("read", [read_by_us, read_by_highspy, read_by_gurobipy, read_by_scip])
def test_readers_get_the_stated_lp_to_the_last_bit(read, tmp_path):
    for name, lp in LPS.items():
        for found, stated in zip(read(written(lp, tmp_path)), arrays(Portable.of(lp).lp), strict=True):
            np.testing.assert_array_equal(found, stated, err_msg=name)


@pytest.mark.parametrize(("name", "digits"), [("clp", 14), ("glpsol", 5)])  # that their own writers keep
def test_programs_write_back_the_stated_lp(name, digits, program, tmp_path):
    copy = tmp_path / "copy.mps"
    for seed in range(12):
        path = written(lp := random_lp(seed), tmp_path)
        arguments = {
            "clp": [path, "-presolve", "off", "-outputFormat", "4", "-export", copy],
            "glpsol": ["--freemps", path, "--check", "--wfreemps", copy],
        }
        subprocess.run([program(name), *arguments[name]], capture_output=True, check=True)
        stated = Portable.of(lp).lp
        if name == "clp":  # its writer leaves out a column that has neither a cost nor a nonzero
            used = (stated.cost != 0) | (np.diff(stated.matrix.indptr) > 0)
            kept = {part: getattr(stated, part)[used] for part in ("cost", "column_lower", "column_upper")}
            stated = replace(stated, matrix=stated.matrix[:, used], **kept)
        for found, expected in zip(read_by_us(copy), arrays(stated), strict=True):
            np.testing.assert_allclose(found, expected, rtol=10.0**-digits, atol=10.0**-digits)


def optimum_by(name, program, path):
    """Solve a file with a solver's own reader. None means infeasible."""
    if name == "gurobipy":
        with gurobipy.Env(params={"OutputFlag": 0, "DualReductions": 0}) as env, gurobipy.read(str(path), env) as model:
            model.optimize()
            return None if model.Status == gurobipy.GRB.INFEASIBLE else model.ObjVal
    answer = path.with_suffix(".answer")
    arguments, optimal, infeasible = {
        "clp": ([path, "-dualsimplex"], r"Optimal objective (\S+)", "PrimalInfeasible"),
        "glpsol": (["--freemps", path, "-w", answer], r"s bas \d+ \d+ f f (\S+)", "NO (PRIMAL )?FEASIBLE"),
        "highs": ([path, "--solution_file", answer], r"(?s)status\nOptimal.*?\nObjective (\S+)", "status\nInfeasible"),
    }[name]
    answer.write_text("")
    done = subprocess.run([program(name), *arguments], capture_output=True, text=True, cwd=path.parent, check=False)
    output = done.stdout + answer.read_text()
    if found := re.search(optimal, output):
        return float(found[1])
    assert re.search(infeasible, output), output
    return None


@pytest.mark.parametrize("solver", ["clp", "glpsol", "highs", "gurobipy"])
def test_solvers_find_the_original_optimum_in_the_file(solver, program, tmp_path):
    for name, lp in LPS.items():
        optimum = BY_HAND[name][1] if name in BY_HAND else solve(lp).objective * (-1 if lp.sense == "max" else 1)
        expected = None if optimum is None else pytest.approx(optimum, rel=1e-9, abs=1e-9)
        assert optimum_by(solver, program, written(lp, tmp_path)) == expected, name


@pytest.mark.parametrize("seed", range(6))
def test_a_restored_answer_proves_the_original_optimum(seed, tmp_path):
    portable = Portable.of(lp := random_lp(seed))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(written(lp, tmp_path)))
    highs.run()
    solution = highs.getSolution()
    primal, dual = portable.restored(np.array(solution.col_value), np.array(solution.row_dual))
    assert verify(lp, primal, dual).worst < 1e-9
    assert lp.objective(primal) * (1 if lp.sense == "min" else -1) == pytest.approx(highs.getObjectiveValue())
    assert portable.restored(np.array(solution.col_value), None)[1] is None


def test_the_duals_of_a_split_row_add_up():
    lp = small([1], [1, 1], [(-INF, INF), (-6e19, 6e19)], [(3, 2)], constant=1, sense="max")
    primal, dual = Portable.of(lp).restored(np.array([5.0, 1.0]), np.array([1.0, -4.0, 100.0]))
    assert (primal.tolist(), dual.tolist()) == ([5], [0, 3])


def test_a_range_is_exact_if_either_end_allows_and_else_off_in_the_last_place():
    rng = np.random.default_rng(0)
    lower, upper = np.sort(rng.normal(size=(2, 5000)) * 10.0 ** rng.integers(-3, 4, (2, 5000)), axis=0)
    stated = Portable.of(small([1], np.ones(5000), np.c_[lower, upper], [(0, 1)])).lp
    width = upper - lower
    is_exact = (stated.row_lower == lower) & (stated.row_upper == upper)
    assert (is_exact == ((lower + width == upper) | (upper - width == lower))).all()
    assert not is_exact.all()
    np.testing.assert_array_max_ulp(np.r_[stated.row_lower, stated.row_upper], np.r_[lower, upper], 1)


def test_the_text_does_not_depend_on_the_size_of_its_pieces(monkeypatch):
    portable, fractions = Portable.of(random_lp(1)), []
    whole = text_of(portable)
    monkeypatch.setattr("bench.lpfiles.writing._CHUNK", 3)
    portable.write(file := io.BytesIO(), fractions.append)
    assert file.getvalue() == whole
    assert (fractions, fractions[-1]) == (sorted(set(fractions)), 1)


def test_the_matrix_is_not_copied_for_a_constant_or_a_maximum():
    lp = BY_HAND["maximum with a constant"][0]
    stated = Portable.of(lp).lp.matrix
    assert np.shares_memory(stated.data, lp.matrix.data)
    assert np.shares_memory(stated.indices, lp.matrix.indices)


def test_what_no_file_can_state_is_refused():
    lp = small([1], [1], [(0, 1)], [(0, 1)])
    for change in ({"row_lower": [1e20]}, {"column_upper": [-INF]}, {"cost": [1e20]}, {"constant": -1e20}):
        with pytest.raises(InputError, match="infinite"):
            Portable.of(replace(lp, **change))


@pytest.fixture(scope="module")
def families(tmp_path_factory):
    """A folder with a portable export of every family, and its entries."""
    folder = tmp_path_factory.mktemp("families")
    sweeps = [Sweep(N=2, limit=1, formulations=["mclp", "pldr"], **TINY)]
    sweeps += [
        Sweep(model=model, periods=2, limit=1)
        for model in ("assemble-to-order", "transshipment", "dual-sourcing", "revenue")
    ]
    return folder, [entry for sweep in sweeps for entry in export(sweep, folder, portable=True).itertuples()]


@pytest.mark.parametrize("solver", ["clp", "glpsol", "highs"])
def test_programs_find_the_manifests_optimum_for_every_family(solver, program, families):
    folder, entries = families
    assert len({(entry.model, entry.formulation) for entry in entries}) == len(entries) == 6
    for entry in entries:
        with (folder / entry.file).open("rb") as file:
            lp, _, sha256, _ = read_program(file, "mps")
        assert (entry.rows, entry.columns, entry.nonzeros, entry.sense, entry.sha256) == (*lp.size, "min", sha256)
        assert optimum_by(solver, program, folder / entry.file) == pytest.approx(entry.optimum, rel=1e-7), entry.file


def test_both_forms_share_a_folder_and_resume_apart(tmp_path):
    sweep = Sweep(model="revenue", periods=2, limit=1)
    with pytest.warns(InputWarning, match="OBJSENSE, which Clp ignores"):
        default = export(sweep, tmp_path, compress=True).iloc[0]
    portable = export(sweep, tmp_path, compress=True, portable=True).iloc[0]
    assert portable.file == default.file.replace(".mps", "_portable.mps")
    assert (default.sense, portable.sense, portable.optimum) == ("max", "min", -default.optimum)
    assert hashlib.sha256(gzip.decompress((tmp_path / portable.file).read_bytes())).hexdigest() == portable.sha256
    stamps = {path.name: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    assert set(stamps) == {default.file, portable.file, "manifest.csv"}
    assert export(sweep, tmp_path, compress=True).iloc[0].equals(default)
    assert export(sweep, tmp_path, compress=True, portable=True).iloc[0].equals(portable)
    assert {path.name: path.stat().st_mtime_ns for path in tmp_path.iterdir()} == stamps


def test_the_default_export_says_once_who_misreads_it(cli, tmp_path):
    arguments = (
        "export",
        "--N=1",
        "--limit=2",
        "--formulation=mclp",
        "--capacity-samples=3",
        "--demand-samples=3",
        "--quiet",
        "--out",
        tmp_path,
    )
    status, _, note = cli(*arguments)
    assert (status, note.count("\n")) == (0, 1)
    assert re.search("constant .* GLPK .* add --portable", note)
    assert cli(*arguments, "--portable")[::2] == (0, "")
