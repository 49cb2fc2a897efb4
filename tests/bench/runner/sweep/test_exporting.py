"""What an export checks first, what it certifies, and what it shows meanwhile."""

import re
import weakref

import pytest

from bench import Sweep, export
from bench.checking.answer import Answer, Certificate
from bench.jobs.interface import Formulation
from bench.jobs.registry import find_model
from bench.jobs.routes import BuiltLP
from bench.lpfiles.writing import write_mps
from bench.runner.sweep.certifying import certify
from bench.runner.sweep.definition import list_jobs
from formulations.program import ProgramBuilder, Size
from instances.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore:the export has")
MCLP = {"N": 3, "limit": 1, "formulations": "mclp", "capacity_samples": 20, "demand_samples": 20}


def register(monkeypatch, built):
    only = Formulation(name="only", label="Only", build=lambda _: built)
    monkeypatch.setattr(find_model("substitution"), "formulations", (only,))


@pytest.mark.parametrize(("portable", "optimum"), [(False, 6), (True, -6)])
def test_an_lp_that_comes_with_its_optimum_is_not_solved_again(monkeypatch, tmp_path, portable, optimum):
    builder = ProgramBuilder()  # max 2x with x ≤ 3
    builder.add_entries(builder.add_rows("cap", 1, upper=3.0), builder.add_columns("x", 1, cost=2.0))
    register(monkeypatch, BuiltLP(builder.build("max"), certificate=Certificate(6.0, "by hand")))
    monkeypatch.setattr("bench.jobs.routes._solve_whole", lambda *_: pytest.fail("solved again"))
    entries = export(Sweep(N=1, limit=1), tmp_path, portable=portable, quiet=True)
    assert entries[["status", "optimum", "certified_by"]].values.tolist() == [["optimal", optimum, "by hand"]]
    assert entries["gap"].isna().all()


def test_a_suite_is_exported_as_portable_files(tmp_path):
    (entry,) = export(Sweep(suite="small", limit=1), tmp_path, quiet=True).itertuples()
    assert entry.file.endswith("_portable.mps") and (entry.sense, entry.certified_by) == ("min", "suite")


@pytest.mark.parametrize("compress", [False, True])
def test_a_damaged_file_is_neither_counted_as_exported_nor_overwritten(tmp_path, compress):
    def exported():
        return tmp_path / export(Sweep(**MCLP), tmp_path, compress=compress, quiet=True)["file"][0]

    whole = (path := exported()).read_bytes()
    assert exported() == path
    path.write_bytes(whole[:100])
    with pytest.raises(InputError, match="remove it"):
        exported()
    assert path.read_bytes() == whole[:100]


def test_entries_that_the_default_form_leaves_out_are_reported(monkeypatch, tmp_path):
    builder = ProgramBuilder()
    builder.add_entries(builder.add_rows("floor", 1, lower=1.0), builder.add_columns("x", 2, cost=1.0), [1, 1e-10])
    register(monkeypatch, BuiltLP(builder.build(), certificate=Certificate(1.0, "by hand")))
    with pytest.warns(InputWarning, match="leaves out 1 matrix entries"):
        assert export(Sweep(N=1, limit=1), tmp_path, quiet=True)["nonzeros"].item() == 1
    assert export(Sweep(N=1, limit=1), tmp_path, portable=True, quiet=True)["nonzeros"].item() == 2


def test_an_lp_too_large_for_a_solver_is_exported_and_one_too_large_to_hold_is_refused_first(monkeypatch, tmp_path):
    # It has about 11,000 rows, columns and nonzeros in all: 5.5 MB for a solver, and 0.8 MB to export.
    monkeypatch.setattr("bench.system.machine.usable_memory", lambda: 2e6)
    assert export(Sweep(**MCLP), tmp_path / "fits", quiet=True)["status"].item() == "optimal"
    monkeypatch.setattr("bench.system.machine.usable_memory", lambda: 2e5)
    with pytest.raises(InputError, match="GB of memory"):
        export(Sweep(**MCLP), tmp_path / "refused", quiet=True)
    assert not (tmp_path / "refused").exists()


def test_a_tree_falls_back_on_the_direct_route_only_if_that_fits(monkeypatch):
    (job,) = list_jobs(Sweep(model="revenue", periods=2, limit=1))
    monkeypatch.setattr("bench.runner.sweep.certifying.take_route", lambda *_: Answer("inaccurate"))
    monkeypatch.setattr("bench.system.machine.usable_memory", lambda: 1e9)
    assert certify(job, Size(10**5, 10**5, 10**5))[0] == "direct"
    assert certify(job, Size(10**7, 10**7, 10**7))[0] == "structured"


@pytest.mark.parametrize("portable", [False, True])
def test_the_written_lp_is_freed_before_the_proof(monkeypatch, tmp_path, portable):
    written = []

    def writing(form, *rest):
        written.append(weakref.ref(form.lp))
        return write_mps(form, *rest)

    def certifying(*arguments):
        assert written[0]() is None
        return certify(*arguments)

    monkeypatch.setattr("bench.runner.sweep.exporting.write_mps", writing)
    monkeypatch.setattr("bench.runner.sweep.exporting.certify", certifying)
    assert export(Sweep(**MCLP), tmp_path, portable=portable, quiet=True)["status"].item() == "optimal"


def test_progress_shows_each_step_of_one_file(capsys, tmp_path):
    export(Sweep(**MCLP), tmp_path)
    out, err = capsys.readouterr()
    assert not out and re.search(r"building.*writing \d\d?%.*writing 100%.*certifying", err, re.DOTALL)
