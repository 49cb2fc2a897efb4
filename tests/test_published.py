"""The committed study is what the code produces."""

import re

import pytest

from bench import Sweep, format_tables, load_results, run
from bench.checking.verdicts import solved
from bench.models import find_model
from bench.sweep.definition import list_jobs
from tests.helpers import ROOT

RESULTS = ROOT / "results"


@pytest.fixture(scope="module")
def study():
    return load_results(RESULTS / "thesis")


def test_the_tables_follow_from_the_parquet(study):
    assert format_tables(study, "markdown") == (RESULTS / "thesis.md").read_text("utf-8")
    assert (RESULTS / "gaps.md").read_text("utf-8") in format_tables(load_results(RESULTS / "gaps"), "markdown")


def test_the_study_is_whole_and_the_routes_agree(study):
    structured, direct = (study[study["route"] == route] for route in ("structured", "direct"))
    assert structured.groupby(["N", "formulation"])["instance"].nunique().tolist() == [405] * 8
    assert solved(structured).all() and structured["gap"].max() <= 1e-7
    answered = direct[direct["status"] == "optimal"]
    assert solved(answered).all()
    assert answered["objective"].to_numpy() == pytest.approx(answered["certified_objective"].to_numpy(), rel=1e-6)
    assert set(study["solver"]) == {"highs"}


def test_stored_rows_keep_their_run_keys(study, monkeypatch):
    monkeypatch.setattr("bench.jobs.job.solver_version", lambda _: study["solver_version"][0])
    keys = {find_model(job.model).identity(job)["run_key"] for job in list_jobs(Sweep(N=[3, 20]))}
    assert keys < set(study["run_key"])


def test_rows_solve_to_the_same_answers_again(study, tmp_path):
    again = run(Sweep(N=[3, 20], where={"cv_k": 0.3, "cv_d": 0.2}, limit=2), tmp_path, jobs=1, quiet=True)
    both = again.merge(study[study["route"] == "structured"], on=["instance", "formulation"])
    assert len(both) == 8
    assert both["objective_x"].to_numpy() == pytest.approx(both["objective_y"].to_numpy(), rel=2e-7)
    # Another solver version may pick another of several optimal orders.
    assert both["cost_x"].to_numpy() == pytest.approx(both["cost_y"].to_numpy(), rel=1e-4)


@pytest.mark.parametrize("page", ["README.md", "docs/study.md"])
def test_quoted_cells_are_the_published_ones(page):
    cells = re.findall(r"\d[\d.,]* \(\d+\)|\d\.\d\d / \d\.\d\d / \d+\.\d\d", (ROOT / page).read_text("utf-8"))
    assert cells
    assert [cell for cell in cells if cell not in (RESULTS / "thesis.md").read_text("utf-8")] == []
