"""A study of one's own, from its file to its tables."""

import io
import json
import shutil
import time

import numpy as np
import pandas as pd
import pytest

import bench
from bench import Study, Sweep
from bench.models.substitution.figures import errors_by_factor
from bench.results.reporting.frontier_chart import error_against_time
from bench.results.verdicts import current
from bench.runner.sweep.definition import list_jobs
from formulations import build_mclp
from instances import InputError, StudyInstance, SubstitutionInstance
from tests.helpers import ROOT
from tests.rows import frame, row

# One product that costs 1, is short at `margin`, and has a demand of 10 or 20.
FILE = """import bench
from formulations import LinearProgram
from instances import SubstitutionInstance, SubstitutionProblem

def instance(margin, status):
    costs = SubstitutionProblem(order_cost=[1], receipt_cost=0, holding_cost=0, shortage_cost=margin, downgrade_cost=0)
    return SubstitutionInstance(costs, capacity=100, demand=[10, 20])

def padded(instance, settings):
    return [25]

def least(instance, settings):
    return LinearProgram([1], [[1]], [20], [99], [0], [99], column_blocks={"order": slice(0, 1)})

factors = {"margin": [3, 5], "status": "<b>$x$"}
study = bench.Study(factors=factors, instance=instance, formulations={"padded": padded, "least": least})
"""
QUICK = ["--scenarios=1000", "--jobs=1"]


@pytest.fixture
def study_run(cli, tmp_path):
    """Write the file with some edits, and run it into one folder."""

    def run(*flags, edits=()):
        text = FILE
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "mine.py").write_text(text)
        return cli("run", "--study", tmp_path / "mine.py", "--out", tmp_path / "out", *QUICK, *flags)

    return run


def frontier_of(results):
    table = pd.read_csv(io.StringIO(bench.format_tables(results, "csv"))).query("table == 'Frontier'")
    return table.set_index("formulation")


def test_an_lp_is_verified_an_order_is_only_simulated_and_the_folder_needs_no_file(study_run, cli, tmp_path):
    status, out, _ = study_run("--formulation=mclp,padded,least", "--route=structured")
    assert status == 0 and "Failures" not in out and "padded*" in out and "as published" not in out
    (tmp_path / "mine.py").unlink()
    rows = bench.load_results(tmp_path / "out")
    found = {each.formulation: (each.status, each.verified, each.cost) for each in rows.itertuples()}
    assert found == {"mclp": ("optimal", True, 20), "padded": ("heuristic", False, 25), "least": ("optimal", True, 20)}
    assert json.loads(rows["factors"][0]) == {"margin": 3, "status": "<b>$x$"}
    assert frontier_of(rows)["extra_mean_pct"].to_dict() == {"mclp": 0, "least": 0, "padded": 25}

    assert cli("report", tmp_path / "out", "--out", tmp_path / "r.html", "--figures", tmp_path / "figures")[0] == 0
    page = (tmp_path / "r.html").read_text()
    assert "<b>$x$" not in page and "4 of 4" in page
    assert {"error-against-time.pdf", "error-by-factor-padded.png"} <= {
        each.name for each in (tmp_path / "figures").iterdir()
    }
    assert "padded" not in cli("compare", tmp_path / "out")[1]


def test_an_edit_solves_what_it_affects_and_no_table_shows_a_stale_row(study_run, cli, tmp_path):
    def after(*edits, flags=()):
        status, _, err = study_run("--formulation=mclp,padded", *flags, edits=edits)
        table = pd.read_csv(io.StringIO(cli("tables", tmp_path / "out", "--format=csv")[1]))
        (padded,) = table.query("table == 'Frontier' and formulation == 'padded'").itertuples()
        assert status == 0
        return int(err.split(" of ")[0].split()[-1]), padded.instances, round(padded.extra_mean_pct)

    assert after() == (4, 2, 25)
    assert after(("def padded", "# A comment\ndef padded"), ("[20], [99]", "[21], [99]")) == (0, 2, 25)
    assert after(("[25]", "[30]")) == (2, 2, 50)
    assert after() == (0, 2, 25)
    assert after(("cost=margin", "cost=min(margin, 4)")) == (2, 2, 25)
    assert after(("[10, 20]", "[10, 10]"), flags=["--where=margin=3"]) == (2, 1, 150)  # margin=5 is stale too
    assert after(("[3, 5]", "[5]")) == (0, 1, 25)
    assert len(bench.load_results(tmp_path / "out")) == 10
    study_run("--formulation=lean", edits=[('"padded"', '"lean"')])
    assert "padded" not in cli("tables", tmp_path / "out")[1]


def test_a_level_of_the_thesiss_factors_leaves_the_tables_until_a_sweep_wants_it(tmp_path):
    def shown_after(**flags):
        bench.run(Sweep(N=1, formulations="ldr", scenarios=0, **flags), tmp_path, jobs=1, quiet=True)
        return sorted(current(bench.load_results(tmp_path))["p_ratio"])

    assert shown_after(study=Study(factors={"p_ratio": [5, 20]})) == [5, 20]
    assert shown_after(study=Study(factors={"p_ratio": [20, 30]})) == [20, 30]
    assert shown_after(where={"eta": 0.3, "h_ratio": 0, "p_ratio": 5, "cv_d": 0.2, "cv_k": 0.2}) == [5, 20, 30]


def test_no_state_passes_from_one_solve_to_the_next(tmp_path):
    stream = np.random.default_rng(1)
    study = Study(formulations={"drawn": lambda instance, settings: stream.uniform(50, 100, 1)})
    rows = bench.run(Sweep(study=study, N=1, limit=2, formulations="drawn", scenarios=0), tmp_path, jobs=1, quiet=True)
    assert np.concatenate(rows["order"]).tolist() == [np.random.default_rng(1).uniform(50, 100)] * 2


MISTAKES = {
    "syntax": (("def padded(instance, settings):", "def padded(:"), 2, "mine.py, line 9: SyntaxError"),
    "no study": (("study =", "other ="), 2, "mine.py, line 16: the file ends with no `study`"),
    "at the top": (("import bench", "import bench, nothing_such"), 2, "mine.py, line 1: ModuleNotFoundError"),
    "no parameter": (('"status"', '"state"'), 2, "mine.py, line 16: the function for instance has no parameter"),
    "every instance": (("[10, 20]", "[-10]"), 2, "mine.py, line 7: demand must be at least 0"),
    "one instance": (("cost=margin", "cost=1 / (margin - 3)"), 1, "mine.py, line 6: ZeroDivisionError"),
    "exception": (("[25]", "[{}['x']]"), 1, "mine.py, line 10: KeyError: 'x'"),
    "exit": (("return [25]", "raise SystemExit(3)"), 1, "mine.py, line 10: SystemExit"),
    "length": (
        ("[25]", "[25, 25]"),
        1,
        "mine.py, line 9: in what padded returned, order must have 1 value(s), but has 2",
    ),
    "nan": (("[25]", "[float('nan')]"), 1, "mine.py, line 9: in what padded returned, order has a missing"),
    "no return": (("return [25]", "pass"), 1, "is a `return` missing?"),
    "hidden setting": (
        ("[25]", "[getattr(settings, 'PIECES'.lower())]"),
        1,
        "line 10: AttributeError: settings has no",
    ),
    "no block": (('"order"', '"x"'), 1, "mine.py, line 12: in what least returned, the LP must name its 1 column"),
}


@pytest.mark.parametrize(("edit", "exit_status", "words"), MISTAKES.values(), ids=list(MISTAKES))
def test_a_mistake_gets_its_file_and_line(study_run, tmp_path, edit, exit_status, words):
    status, _, err = study_run("--formulation=padded,least", "--quiet", edits=[edit])
    assert status == exit_status and "Traceback" not in err
    if status == 2:
        assert words in err and err.count("\n") == 1
    else:
        rows = bench.load_results(tmp_path / "out")
        failed = rows[rows["status"] == "error"]
        assert len(failed) == 2 and all(words in message for message in failed["message"])


def test_an_export_has_the_lps_with_their_optima_and_says_what_has_none(tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    sweep = Sweep(study=tmp_path / "mine.py", formulations=["padded", "least", "mclp"], limit=1)
    with pytest.warns(UserWarning, match="1 file.* not written for padded: it gives a decision"):
        entries = bench.export(sweep, tmp_path / "lps", portable=True, quiet=True)
    assert entries["optimum"].tolist() == pytest.approx([20, 20])


def test_the_thesis_is_a_study_and_each_part_may_come_alone():
    def keys(**flags):
        return [job.identity()["run_key"] for job in list_jobs(Sweep(**flags))]

    assert keys(study=Study(), N=3, limit=5) == keys(N=3, limit=5)
    centre = {"eta": 0.3, "h_ratio": 0, "cv_d": 0.2, "cv_k": 0.2}
    own_levels = keys(study=Study(factors={"N": 3, "p_ratio": [5, 20]}))
    assert len(own_levels) == 4 and own_levels[:2] == keys(N=3, where=centre | {"p_ratio": 5})
    by_margin = Study(instance=lambda N, p_ratio: SubstitutionInstance(StudyInstance(N, p_ratio=p_ratio).problem, 9, 9))
    assert len(keys(study=by_margin, N=[2, 3], formulations="pldr")) == 6
    with pytest.raises(InputError, match="needs your own instance="):
        Study(factors={"margin": [1]})
    with pytest.raises(InputError, match="--study does not go with"):
        keys(study=Study(), model="revenue")


def test_a_formulation_is_repeated_only_over_the_settings_that_it_uses(tmp_path):
    def sampled(instance, settings):
        return build_mclp(instance.problem, *instance.sample(settings.capacity_samples, 3))

    def at_random(instance, settings):
        return np.random.uniform(90, 110, instance.N)

    study = Study(formulations={"sampled": sampled, "at-random": at_random})
    lists = {"pieces": [2, 3, 20], "capacity_samples": [2, 4], "sampling": ["random", "lhs"]}
    sweep = Sweep(study=study, N=2, limit=1, demand_samples=3, scenarios=100, **lists)
    rows, again = (bench.run(sweep, tmp_path / name, jobs=1, quiet=True) for name in "ab")
    assert rows["formulation"].value_counts().to_dict() == {"mclp": 4, "pldr": 3, "sampled": 2, "at-random": 1}
    assert rows["cost"].equals(again["cost"])
    own, ours = (rows[(rows["formulation"] == name) & rows["sampling"].isna()] for name in ("sampled", "mclp"))
    assert own["objective"].tolist() == pytest.approx(ours["objective"].tolist())
    errors = pd.read_csv(io.StringIO(bench.format_tables(rows, "csv"))).query("table == 'Table 5.2'")
    assert len(errors) == 6 and set(errors["capacity_samples"]) == {4} and set(errors["sampling"]) == {"lhs"}


def test_a_users_function_is_stopped_at_the_time_limit(tmp_path):
    study = Study(formulations={"slow": lambda instance, settings: time.sleep(60)})
    rows = bench.run(Sweep(study=study, N=1, limit=1, formulations="slow", time_limit=0.1), tmp_path, quiet=True)
    assert rows["status"].item() == "time_limit" and "build" not in rows["message"].item()


def test_the_frontier_goes_by_the_best_order_on_the_same_scenarios_whatever_the_route():
    timed = {"build_s": 1.0, "solve_cpu_s": 2.0}
    rows = [row("a", cost=100.0, route="direct"), row("b", cost=210.0, route="direct"), row("a", cost=1.0, seed=9)]
    rows += [row(name, formulation="pldr", cost=cost) for name, cost in {"a": 110.0, "b": 200.0}.items()]
    results = frame(*(each | timed for each in rows))
    lines = frontier_of(results).query("seed != 9")[["extra_mean_pct", "extra_max_pct", "mean_s"]]
    assert lines.T.to_dict("list") == {"mclp": [2.5, 5, 3], "pldr": [5, 10, 3]}
    (axes,) = error_against_time(results).figure.axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    (axes,) = error_against_time(results[results["instance"] == "a"]).figure.axes
    assert [each.get_text() for each in axes.get_yticklabels()] == ["0", "10"]


def test_a_run_measures_its_rows_against_the_whole_folder(study_run):
    study_run("--formulation=least")
    assert "25.00" in study_run("--formulation=padded")[1].partition("Frontier")[2]


def test_the_example_is_short_and_its_factors_get_a_panel_each(tmp_path):
    example = shutil.copy(ROOT / "examples" / "my_study.py", tmp_path)
    assert len((tmp_path / "my_study.py").read_text().splitlines()) <= 40
    sweep = Sweep(study=example, where={"N": 3}, formulations=["mclp", "fractile"], scenarios=1000)
    (chart,) = errors_by_factor(bench.run(sweep, tmp_path / "out", jobs=1, quiet=True))
    assert [axes.get_xlabel() for axes in chart.figure.axes] == ["margin", "supply"]
    assert [each.get_text() for each in chart.figure.axes[1].get_xticklabels()] == ["steady", "erratic"]
