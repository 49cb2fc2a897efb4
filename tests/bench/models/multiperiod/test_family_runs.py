"""The families of chapter 3 through the command line."""

import json

import pandas as pd
import pytest

from bench import Sweep, export
from bench.jobs.registry import find_model
from bench.runner.sweep.definition import list_jobs
from tests.helpers import ROOT

FAMILIES = {
    "assemble-to-order": 5,
    "transshipment": 5,
    "dual-sourcing": 6,
    "revenue": 7,
}  # periods for a million columns
EXAMPLES = ROOT / "examples" / "models"


@pytest.mark.parametrize("model", FAMILIES)
def test_a_family_runs_exports_compares_and_reports(cli, tmp_path, model):
    out, own = tmp_path / "out", ["--model", model, "--periods=2", "--instance", EXAMPLES / f"{model}.toml"]
    for picked in (["--model", model, "--periods=2", "--limit=2"], own):
        status, text, _ = cli("run", *picked, "--solver=highs,ortools", "--scenarios=20000", "--jobs=1", "--out", out)
        assert status == 0 and "First decision" in text
    results = pd.read_parquet(out)
    assert len(results) == 6 and results["verified"].all()
    assert ((results["cost"] - results["objective"]).abs() < 5 * results["cost_se"]).all()
    assert results[["N", "eta", "cv_k", "pieces", "capacity_samples"]].isna().all().all()
    assert {json.loads(factors)["periods"] for factors in results["factors"]} == {2}

    assert cli("export", *own, "--out", tmp_path / "files")[0] == 0
    optimum = pd.read_csv(tmp_path / "files" / "manifest.csv")["optimum"].item()
    assert optimum == pytest.approx(results["objective"].iloc[-1])
    assert f"Ranking on {model}" in cli("compare", out)[1]
    assert cli("report", out, "--out", tmp_path / "report.html")[0] == 0


@pytest.mark.parametrize(("model", "periods"), FAMILIES.items())
def test_the_size_knob_reaches_a_million_columns_and_too_large_a_tree_is_refused(refused, model, periods):
    assert min(job.instance.size.columns for job in list_jobs(Sweep(model=model, periods=periods))) > 1_000_000
    assert "columns" in refused("run", "--model", model, "--periods=40", "--route=direct")


@pytest.mark.parametrize(
    ("model", "old", "new", "words"),
    [
        ("revenue", "price =", "prices =", "unknown key prices; did you mean price?"),
        ("revenue", "periods = 3", "", "the key periods is missing"),
        ("revenue", "periods = 3", "periods = 2.5", "periods must be a whole number"),
        ("revenue", "periods = 3", "periods = ", "not valid TOML"),
        ("revenue", "[100, 180, 120, 240]", "[100, 180]", "price must have 4"),
        ("revenue", "[100, 180, 120, 240]", '["100", 180, 120, 240]', "price must hold only numbers"),
        ("revenue", "[0.4, 0.6]", "[0.4, 0.5]", "demand[1].probabilities must add up to 1"),
        ("revenue", "[2, 5]", "[-2, 5]", "demand[0].values must be at least 0"),
        ("revenue", "[0, 0, 1, 1]]", "[0, 1]]", "network must hold only numbers, in rows of equal length"),
        ("dual-sourcing", "regular_lead_time = 3", "regular_lead_time = 0", "regular_lead_time must be at least"),
        ("dual-sourcing", "[4, 5]", "[4, 5, 6]", "pipeline can have at most 2"),
        ("transshipment", "backorders = true", "backorders = false", "backorder_cost needs backorders"),
        ("transshipment", "discount = 0.95", "discount = 95", "discount must be above 0 and at most 1"),
        ("assemble-to-order", ", { values = [5, 14] }]", "]", "capacity must be a list of 2"),
        ("assemble-to-order", "[1.0, 0.6]", "[nan, 0.6]", "order_cost has a missing"),
    ],
    ids=range(15),
)
def test_a_mistake_in_a_file_names_the_file_and_the_key(refused, tmp_path, model, old, new, words):
    (tmp_path / "mine.toml").write_text((EXAMPLES / f"{model}.toml").read_text().replace(old, new))
    line = refused("run", "--model", model, "--instance", tmp_path / "mine.toml")
    assert "mine.toml" in line and words in line


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--model newsvendor", "unknown model"),
        ("--model revenue --N 3", "--N does not go with"),
        ("--model revenue --cvar 0.9", "--cvar does not go with"),
        ("--model revenue --gap 5", "such as 0.01"),
        ("--suite small --gap 0.01", "--gap does not go with"),
        ("--model revenue --where eta=0.1", "unknown factor"),
        ("--model revenue --periods 0", "periods must be"),
        ("--instance mine.toml", "--instance does not go with the substitution model"),
    ],
)
def test_flags_that_do_not_fit_a_model(refused, flags, words):
    assert words in refused("run", *flags.split())


def test_revenues_for_which_the_lp_departs_from_the_thesis_get_a_warning():
    family = find_model("transshipment").problem_type
    table = family.design_table({"unmet": "lost", "shipping": 1, "truck": 5}) | {"periods": 2}
    assert not family(table).warnings
    assert "(3.3)" in family(table | {"revenue": [1, 20]}).warnings[0]


def test_a_tree_too_large_to_build_is_solved_by_stages_and_keeps_its_bounds_at_a_limit(cli, tmp_path):
    own = ["--model=assemble-to-order", "--instance", EXAMPLES / "assemble-to-order.toml", "--scenarios=2000"]
    assert cli("run", *own, "--periods=2,12", "--gap=0.01", "--jobs=1", "--out", tmp_path)[0] == 0
    assert cli("run", *own, "--periods=24", "--time-limit=2", "--scenarios=50", "--out", tmp_path)[0] == 1
    small, loose, stopped = pd.read_parquet(tmp_path).itertuples()
    assert (small.route, loose.route, stopped.route) == ("direct", "structured", "structured")
    assert loose.verified and loose.gap <= 0.01 and loose.lower_bound <= 92.042444 <= loose.upper_bound
    assert (stopped.status, stopped.verified, pd.isna(stopped.columns)) == ("time_limit", False, True)
    assert stopped.upper_bound > 92 and stopped.lower_bound < 183.5 and len(stopped.order) == 2 and stopped.cost > 92


def test_many_products_need_no_joint_outcomes_in_the_last_period_and_a_sample_before_it(cli, refused, tmp_path):
    demand = ", ".join(["{ values = [0, 1] }"] * 24)
    text = f"periods = 1\ncapacity = [50]\nnetwork = [{[1] * 24}]\nprice = {list(range(1, 25))}\ndemand = [{demand}]"
    (tmp_path / "many.toml").write_text(text)
    command = ["run", "--model=revenue", "--instance", tmp_path / "many.toml", "--out", tmp_path / "out"]
    assert cli(*command, "--scenarios=10000")[0] == 0
    assert "--outcome-samples" in refused(*command, "--periods=2")
    status, out, _ = cli(*command, "--periods=2", "--outcome-samples=10", "--scenarios=50")
    assert status == 0 and "sampled outcomes" in out
    results = pd.read_parquet(tmp_path / "out")
    assert results["objective"].tolist() == pytest.approx([150, 300])  # half of each product's demand, at any price
    assert ((results["cost"] - results["objective"]).abs() < 4 * results["cost_se"]).all()


def test_a_large_tree_is_certified_by_stages(monkeypatch, tmp_path):
    sweep = Sweep(model="dual-sourcing", periods=3, limit=1)
    direct = export(sweep, tmp_path / "direct", quiet=True).iloc[0]
    monkeypatch.setattr("bench.runner.sweep.certifying._QUICK_COLUMNS", 10)
    staged = export(sweep, tmp_path / "staged", quiet=True).iloc[0]
    assert (direct["certified_by"][:6], staged["certified_by"][:10]) == ("direct", "structured")
    assert staged["optimum"] == pytest.approx(direct["optimum"], rel=1e-7)
