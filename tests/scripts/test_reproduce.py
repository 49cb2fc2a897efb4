"""The script that makes the published study runs, and asks for exactly the published rows."""

from dataclasses import replace

import pytest
from click.testing import CliRunner

from bench import load_results
from bench.runner.sweep.definition import list_jobs
from scripts import reproduce
from tests.helpers import ROOT, TINY


def shrunk(sweep):
    formulations = {job.formulation for job in list_jobs(replace(sweep, N=[3], limit=1))}
    sizes = {"scenarios": TINY["scenarios"]}
    if "mclp" in formulations:  # the largest sample stays the largest
        sizes |= {"capacity_samples": sweep.capacity_samples // 20, "demand_samples": TINY["demand_samples"]}
    if formulations & {"pldr", "chain"}:
        sizes |= {"pieces": TINY["pieces"]}
    return replace(sweep, N=[3], limit=2, **sizes)


def test_every_part_runs_at_a_tiny_size(tmp_path, monkeypatch):
    for part, (folder, sweeps) in reproduce.SOLVES.items():
        tiny = [shrunk(sweep) for sweep in (sweeps if part == "methods" else sweeps[:1])]
        monkeypatch.setitem(reproduce.SOLVES, part, reproduce.Solves(folder, tiny))
    monkeypatch.setattr(reproduce, "NOISE_SEEDS", 2)

    result = CliRunner().invoke(reproduce.main, ["--out", str(tmp_path), "--jobs", "1"], catch_exceptions=False)

    assert result.exit_code == 0, result.output
    assert load_results(tmp_path / "thesis")["route"].value_counts().to_dict() == {"structured": 4, "direct": 4}
    assert "Newsvendor" in (tmp_path / "methods.md").read_text("utf-8")
    assert "Table 5.2: " in (tmp_path / "thesis.md").read_text("utf-8")
    assert "<svg" in (tmp_path / "error-against-time.svg").read_text("utf-8")
    assert "all 2 instances" in (tmp_path / "noise.md").read_text("utf-8")
    assert "<svg" in (tmp_path / "time-against-size.svg").read_text("utf-8")


@pytest.mark.parametrize("folder", ["thesis", "methods"])
def test_the_sweeps_have_the_run_keys_of_the_published_rows(folder, monkeypatch):
    published = load_results(ROOT / "results" / folder)
    monkeypatch.setattr("bench.jobs.job.solver_version", lambda _: published["solver_version"][0])
    sweeps = [sweep for solves in reproduce.SOLVES.values() if solves.folder == folder for sweep in solves.sweeps]
    keys = {job.identity()["run_key"] for sweep in sweeps for job in list_jobs(sweep)}
    assert set(published["run_key"]) == keys


def test_noise_without_the_rows_that_it_needs_is_refused(tmp_path):
    result = CliRunner().invoke(reproduce.main, ["noise", "--out", str(tmp_path)])
    assert result.exit_code == 2 and "name both parts" in result.stderr
