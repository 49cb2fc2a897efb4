"""Exports as SMPS, and of SMPS problems: the files give the optimum that the manifest lists."""

import copy
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from bench import Sweep, export
from bench.lpfiles.smps.finding import content_hash, find_problems
from bench.lpfiles.smps.reader import read_smps
from bench.runner.sweep.definition import list_jobs
from formulations.substitution.mclp import build_mclp
from formulations.substitution.mclp_stages import two_stage_mclp
from formulations.twostage.extensive import build_extensive
from instances.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore:the export has")
MCLP = {"N": 3, "limit": 1, "capacity_samples": 4, "demand_samples": 3}
CORE = """NAME stall
ROWS
 N cost
 L room
 L have
 L want
COLUMNS
 buy cost 1 room 1
 buy have -1
 sell cost -3 have 1
 sell want 1
RHS
 RHS room 50 want 10
ENDATA
"""
TIME = "TIME stall\nPERIODS\n buy room ONE\n sell have TWO\nENDATA\n"
STOCH = """STOCH stall
INDEP DISCRETE
 RHS want 20 TWO 0.5
 RHS want 10 TWO 0.25
 RHS want 0 TWO 0.25
 buy have -1 TWO 0.5
 buy have -0.7 TWO 0.5
 sell cost -3 TWO 0.5
 sell cost -5 TWO 0.5
ENDATA
"""
SCIP = """
import sys, pyscipopt
model = pyscipopt.Model()
model.hideOutput()
model.readProblem(sys.argv[1])
model.optimize()
print(model.getObjVal())
"""


def stall(folder, core=CORE, stoch=STOCH):
    folder.mkdir()
    for ending, text in {"cor": core, "tim": TIME, "sto": stoch}.items():
        (folder / f"stall.{ending}").write_text(text)
    return str(folder)


def exported(out, format="smps", compress=False, **flags):
    (entry,) = export(Sweep(**flags), out, format=format, compress=compress, quiet=True).itertuples()
    assert entry.status == "optimal"
    return entry


def assert_reads_back(out, entry):
    (files,) = find_problems(out / entry.file)
    problem, warnings = read_smps(files)
    lp = build_extensive(problem, problem.all_scenarios())
    assert not warnings and content_hash(files) == entry.sha256
    assert (entry.rows, entry.columns) == lp.size[:2]
    sign = 1 if lp.sense == "min" else -1
    rows = LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper)
    best = milp(sign * lp.cost, constraints=rows, bounds=Bounds(lp.column_lower, lp.column_upper))
    assert lp.objective(best.x) == pytest.approx(entry.optimum, rel=1e-7)


@pytest.mark.parametrize(("cvar", "compress"), [(None, False), ("0:0.5,0.6:0.3,0.9:0.2", True)])
def test_mclp_gives_the_flat_lps_optimum_back(tmp_path, cvar, compress):
    entry = exported(tmp_path, compress=compress, cvar=cvar, **MCLP)
    assert_reads_back(tmp_path, entry)
    assert exported(tmp_path, compress=compress, cvar=cvar, **MCLP) == entry


def test_stock_on_hand_and_tied_capacities_are_stated_as_in_the_flat_lp():
    (job,) = list_jobs(Sweep(formulations="mclp", cvar="0:0.5,0.7:0.5", **MCLP))
    problem = copy.copy(job.instance.problem)
    problem.on_hand = np.array([3.0, 0.0, 1.0])
    given = (problem, [[5, 0, 9], [5, 7, 2], [1, 7, 4]], [[4, 0, 8], [9, 6, 1]], job.settings.risk)
    staged, optima = two_stage_mclp(*given), []
    for lp in (build_mclp(*given), build_extensive(staged, staged.all_scenarios())):
        rows = LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper)
        optima.append(lp.objective(milp(lp.cost, constraints=rows, bounds=Bounds(lp.column_lower, lp.column_upper)).x))
    assert optima[0] == pytest.approx(optima[1])


@pytest.mark.parametrize("samples", [None, 7])
def test_a_problem_has_one_optimum_in_both_formats(tmp_path, samples):
    flags = {"smps": [stall(tmp_path / "in")], "samples": samples}
    entry = exported(tmp_path / "out", **flags)
    assert_reads_back(tmp_path / "out", entry)
    assert exported(tmp_path / "out", "mps", **flags).optimum == pytest.approx(entry.optimum)
    assert " buy room 1\n" in (tmp_path / "out" / entry.file).with_suffix(".cor").read_text()


def test_a_maximum_with_ranges_a_constant_random_bounds_and_an_unsafe_name_is_kept(tmp_path):
    core = CORE.replace("ROWS", "OBJSENSE\n MAX\nROWS").replace("cost 1", "cost -1").replace("cost -3", "cost 3")
    core = core.replace("ENDATA", " RHS cost 2\nRANGES\n R want 8\nENDATA").replace("want", "wänt")
    stoch = "STOCH\nINDEP DISCRETE\n RHS wänt 12 TWO 0.5\n RHS wänt 9 TWO 0.5\n"
    stoch += " UP BND sell 11 TWO 0.5\n UP BND sell 6 TWO 0.5\n RHS cost 1 TWO 0.5\n RHS cost 7 TWO 0.5\nENDATA\n"
    assert_reads_back(tmp_path / "out", exported(tmp_path / "out", smps=[stall(tmp_path / "in", core, stoch)]))


def test_a_later_outcome_lists_what_differs_from_the_first_or_from_the_core(tmp_path):
    outcomes = [(20, -1), (20, -0.5), (10, -1)]
    stoch = "".join(f" BL B TWO {1 / 3}\n RHS want {want}\n buy have {have}\n" for want, have in outcomes)
    entry = exported(tmp_path, smps=[stall(tmp_path / "in", stoch=f"STOCH\nBLOCKS DISCRETE\n{stoch}ENDATA\n")])
    written = (tmp_path / entry.file).with_suffix(".sto").read_text().removesuffix("ENDATA\n").split(" BL ")[1:]
    assert [sorted(each.splitlines()[1:]) for each in written] == [
        [" RHS want 20", " buy have -1"],
        [" RHS want 20", " buy have -0.5"],
        [" RHS want 10"],
    ]


@pytest.mark.parametrize("format", ["mps", "smps"])
def test_an_unreadable_problem_is_skipped_and_warnings_are_shown(tmp_path, format):
    bad = stall(tmp_path / "bad", stoch=STOCH.replace("want 20", "wish 20"))
    rough = stall(tmp_path / "rough", stoch=STOCH.replace("20 TWO 0.5", "20 TWO 0.499"))
    with pytest.warns(InputWarning) as caught:
        entries = export(Sweep(smps=[bad, rough]), tmp_path / "out", format=format, quiet=True)
    notes = " ".join(str(each.message) for each in caught)
    assert "wish" in notes and "0.999" in notes
    assert (len(entries), entries.attrs["unreadable"]) == (1, 1)


@pytest.mark.parametrize(
    ("flags", "keywords", "words"),
    [
        ({"formulations": "pldr"}, {"format": "smps"}, "pldr has no SMPS form"),
        ({}, {"format": "smps", "portable": True}, "--portable"),
        ({}, {"format": "lp"}, "no format 'lp'"),
    ],
)
def test_what_smps_cannot_hold_is_refused(tmp_path, flags, keywords, words):
    with pytest.raises(InputError, match=words):
        export(Sweep(**MCLP, **flags), tmp_path, **keywords)


def test_a_damaged_part_is_not_counted_as_exported(tmp_path):
    (tmp_path / exported(tmp_path, **MCLP).file).with_suffix(".sto").write_text("STOCH\n")
    with pytest.raises(InputError, match="remove it"):
        exported(tmp_path, **MCLP)


def test_mclp_is_exported_where_its_flat_lp_cannot_be_held(monkeypatch, tmp_path):
    monkeypatch.setattr("bench.system.machine.usable_memory", lambda: 1e8)
    entry = exported(tmp_path, **MCLP | {"capacity_samples": 300, "demand_samples": 300})
    assert entry.certified_by.endswith("without the whole matrix")
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 300_000


@pytest.mark.parametrize("is_ours", [True, False])
def test_scip_finds_the_listed_optimum(tmp_path, is_ours):
    pytest.importorskip("pyscipopt")
    entry = exported(tmp_path, **(MCLP if is_ours else {"smps": [stall(tmp_path / "in")], "samples": 7}))
    done = subprocess.run(
        [sys.executable, "-c", SCIP, tmp_path / entry.file], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) == pytest.approx(entry.optimum, rel=1e-6)
