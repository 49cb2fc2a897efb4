import shutil

from click.testing import CliRunner

from bench import load_results
from scripts import solver_benchmark
from scripts.solver_benchmark import Rung
from tests.helpers import ROOT


def test_a_tiny_ladder_is_climbed_certified_and_tabulated(tmp_path, monkeypatch):
    sweeps = Rung.sweeps
    monkeypatch.setattr(Rung, "sweeps", lambda rung: {"tree": sweeps(rung)["tree"], "pldr": sweeps(rung)["pldr"]})
    monkeypatch.setattr(solver_benchmark, "LADDER", (Rung("a few columns", 1, 2, 1, repeats=2),))
    monkeypatch.setattr(solver_benchmark, "SOLVERS", ("highs:simplex", "highs:ipx"))

    result = CliRunner().invoke(solver_benchmark.main, ["--out", str(tmp_path)], catch_exceptions=False)

    assert result.exit_code == 0, result.output
    direct = load_results(tmp_path / "solvers").query("route == 'direct'")
    assert direct["verified"].all()
    assert direct["certified_by"].value_counts().to_dict() == {"structure": 4, "refinement": 4}
    text = (tmp_path / "solvers.md").read_text("utf-8")
    assert text.count("2 of 2") == 2 and "95% interval" in text and "Wall seconds at a few columns" in text


def test_the_published_tables_follow_from_the_published_rows(tmp_path):
    shutil.copytree(ROOT / "results" / "solvers", tmp_path / "solvers")
    solver_benchmark.write_tables(tmp_path)
    assert (tmp_path / "solvers.md").read_text("utf-8") == (ROOT / "results" / "solvers.md").read_text("utf-8")
    assert set(load_results(tmp_path / "solvers")["solver"]) == {"highs", *solver_benchmark.SOLVERS}
