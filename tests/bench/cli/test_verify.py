"""`bench verify`, on an LP whose optimum is 36 at x = 2, y = 6, with the duals 1 and 0."""

import hashlib
import subprocess
from pathlib import Path

import highspy
import pytest

from bench.lpfiles.manifest import write_manifest

LP = "Maximize\n p: 3 x + 5 y\nSubject To\n a: 3 x + 2 y <= 18\n b: x + y <= 100\nBounds\n x <= 4\n y <= 6\nEnd\n"
HIGHS = "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 36\n# Columns 2\n"
GLPSOL = "c Problem:\ns bas 2 2 f f 36\ni 1 u 18 1\ni 2 b 8 0\n"


@pytest.fixture(autouse=True)
def lp_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.lp").write_text(LP, newline="")


def words(primal, dual=None):
    Path("x").write_text(primal, encoding="utf-8", newline="")
    Path("y").write_text(dual or "")
    return ["verify", "t.lp", "--primal", "x", *(["--dual", "y"] if dual else [])]


def certify(optimum, text=LP):
    entry = {"file": "t.lp", "sha256": hashlib.sha256(text.encode()).hexdigest(), "optimum": str(optimum)}
    write_manifest(Path(), {"t.lp": entry})


def test_an_optimal_pair_is_verified_with_its_figures(cli):
    status, out, err = cli(*words("\ufeff# x\r\n2\r\n\r\n6e0", "1\n0\n"))
    figures = "primal_residual 0.0e+00 dual_residual 0.0e+00 gap 0.0e+00 kkt_error 0.0e+00"
    assert (status, " ".join(out.split()), err) == (0, f"verified objective 36 {figures}", "")


@pytest.mark.parametrize(
    ("primal", "dual", "optimum", "status", "start"),
    [
        ("2\n6", None, None, 1, "unverified: it has no duals"),
        ("2\n6", "-1\n0", None, 1, "unverified"),
        ("4\n3", "1\n0", None, 1, "unverified"),
        ("2\n6", None, 36, 0, "verified: it is feasible"),
        ("4\n3", None, 36, 1, "wrong: it misses the certified optimum"),
        ("7\n3", None, 36, 1, "unverified"),  # infeasible, though it is worth 36
        ("2\n6", "1\n0", 37, 1, "wrong"),
    ],
)
def test_verdicts(cli, primal, dual, optimum, status, start):
    if optimum:
        certify(optimum)
    found, out, _ = cli(*words(primal, dual))
    assert (found, out[: len(start)]) == (status, start)


def test_the_optimum_of_another_text_is_not_used(cli):
    certify(27, text="another LP")
    status, _, err = cli(*words("4\n3"))
    assert status == 1 and "another text" in err


@pytest.mark.parametrize(("level", "status", "start"), [("1e-4", 0, "meets"), ("1e-8", 1, "misses")])
def test_a_near_miss_can_meet_an_accuracy_but_is_not_called_verified(cli, level, status, start):
    found, out, _ = cli(*words("2.0005\n6", "1\n0"), "--accuracy", level)
    assert found == status and out.startswith(start) and ", verified" not in out


@pytest.mark.parametrize(
    "command",
    [
        "highs --solution_file x t.lp",
        "clp t.lp -solve -saveSolution x",
        "clp t.lp -solve -printingOptions all -solution x",
        "glpsol --lp t.lp --write x",
        "glpsol --lp t.lp --interior --write x",
    ],
)
def test_the_files_of_real_programs(cli, program, command):
    name, *arguments = command.split()
    subprocess.run([program(name), *arguments], check=True, capture_output=True)
    status, out, _ = cli("verify", "t.lp", "--primal", "x")
    assert status == 0 and float(out.split()[2]) == pytest.approx(36)


@pytest.mark.parametrize(
    "command", ["highs --solution_file x t.lp", "clp t.lp -solve -printingOptions all -solution x"]
)
def test_rows_without_names_are_matched_by_position(cli, program, command):
    Path("t.lp").write_text(LP.replace(" a:", "").replace(" b:", ""))
    name, *arguments = command.split()
    subprocess.run([program(name), *arguments], check=True, capture_output=True)
    assert cli("verify", "t.lp", "--primal", "x")[0] == 0


def test_a_sparse_solution_of_highs_leaves_out_its_zeros(cli):
    Path("t.lp").write_text(text := LP.replace("5 y", "5 y - z"), newline="")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("t.lp")
    highs.run()
    highs.writeSolution("x", 4)
    certify(36, text)
    assert "# Columns -2" in Path("x").read_text() and cli("verify", "t.lp", "--primal", "x")[0] == 0


def test_names_count_for_more_than_order(cli):
    certify(36)
    assert cli(*words(HIGHS.replace("\n", " \n") + "y 6\nx 2 \n"))[0] == 0
    assert cli(*words(HIGHS + "y 2\nx 6\n"))[0] == 1


@pytest.mark.parametrize(
    ("primal", "dual", "message"),
    [
        ("2\n6\n0", None, "x: it has 3 primal value(s), but the LP has 2 column(s)"),
        ("2\n6", "1", "y: it has 1 dual value(s), but the LP has 2 row(s)"),
        ("", None, "0 primal value(s)"),
        ("2 6", None, "'2 6' is not a finite number"),
        ("2\nnan", None, "'nan' is not a finite number"),
        (HIGHS + "C0 2\nC1 6\n", None, "no column 'C0'"),
        (HIGHS + "x 2\nx 6\n", None, "twice"),
        (HIGHS + "x 2\ny 6", None, "cut short"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone\n", None, "no primal values"),
        ("2\n6", HIGHS + "x 2\ny 6\n", "no dual values"),
        (GLPSOL + "j 1 b 2 0\nj 2 u 6 3\n", None, "cut short"),
        (GLPSOL + "j 2 u 6 3\nj 1 b 2 0\ne o f\n", None, "not the line of column 1"),
        (GLPSOL + "i 3 b 36 0\nj 1 b 2 0\nj 2 u 6 3\ne o f\n", None, "3 rows for the LP's 2"),
        ("s mip 2 2 o 36\nj 1 2\nj 2 6\ne o f\n", None, "--nomip"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(refused, primal, dual, message):
    assert message in refused(*words(primal, dual))


def test_missing_files_are_refused(refused):
    assert "no file x" in refused("verify", "t.lp", "--primal", "x")
    assert "folder" in refused("verify", ".", "--primal", "t.lp")
    assert "--primal is required" in refused("verify", "t.lp")
