"""The committed study is what the code produces, and what the pages say of it is in its rows."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from bench import Sweep, format_tables, load_results, run
from bench.models.substitution.distances import distance_tables
from bench.results.reporting.render import render
from bench.results.verdicts import at_accuracy, outcomes, solved
from instances import study_instances
from scripts import suite_benchmark
from scripts.reproduce import all_methods
from tests.helpers import ROOT

RESULTS = ROOT / "results"
SIZES = (3, 5, 10, 20)


@pytest.fixture(scope="module")
def study():
    return load_results(RESULTS / "thesis")


@pytest.fixture(scope="module")
def mclp(study):
    return study.query("route == 'structured' and formulation == 'mclp'").set_index("instance").sort_index()


@pytest.fixture(scope="module")
def pldr(study):
    return study.query("route == 'structured' and formulation == 'pldr'").set_index("instance").sort_index()


@pytest.fixture(scope="module")
def paired_error(mclp, pldr):
    return 100 * (pldr["cost"] / mclp["cost"] - 1)


@pytest.fixture(scope="module")
def methods():
    return all_methods(RESULTS)


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def section(page, heading):
    """The text from a heading to the next one, with its lines joined so that their wrapping does not matter."""
    (text,) = re.findall(rf"^#+ {re.escape(heading)}\n(.*?)(?=^#+ |\Z)", text_of(page), re.MULTILINE | re.DOTALL)
    return " ".join(text.split())


def tables_in(page, *headings):
    """The page's Markdown tables that have these headings, with a dictionary for each row."""
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", text_of(page), re.MULTILINE):
        header, _rule, *rows = ([cell.strip(" *") for cell in line[1:-1].split("|")] for line in table.splitlines())
        if set(headings) <= set(header):
            found.append([dict(zip(header, row, strict=True)) for row in rows])
    return found


def table_in(page, *headings):
    (table,) = tables_in(page, *headings)
    return table


def test_the_tables_follow_from_the_parquet(study, methods):
    assert text_of("results/methods.md") == render(distance_tables(methods), "markdown")
    assert text_of("results/thesis.md") == format_tables(study, "markdown")


def test_the_study_is_whole_and_the_routes_agree(study):
    structured, direct = (study[study["route"] == route] for route in ("structured", "direct"))
    assert structured.groupby(["N", "formulation"])["instance"].nunique().tolist() == [405] * 8
    assert solved(structured).all() and structured["gap"].max() <= 1e-7
    answered = direct[direct["status"] == "optimal"]
    assert solved(answered).all()
    assert answered["objective"].to_numpy() == pytest.approx(answered["certified_objective"].to_numpy(), rel=1e-6)
    assert set(study["solver"]) == {"highs", "highs:ipx"}


def test_rows_solve_to_the_same_answers_again(study, tmp_path):
    again = run(Sweep(N=[3, 20], where={"cv_k": 0.3, "cv_d": 0.2}, limit=2), tmp_path, jobs=1, quiet=True)
    both = again.merge(study[study["route"] == "structured"], on=["instance", "formulation"])
    assert len(both) == 8
    assert both["objective_x"].to_numpy() == pytest.approx(both["objective_y"].to_numpy(), rel=2e-7)
    # Another solver version may pick another of several optimal orders.
    assert both["cost_x"].to_numpy() == pytest.approx(both["cost_y"].to_numpy(), rel=1e-4)


def test_quoted_times_are_the_published_ones():
    def route(row):
        is_tuned = "ipx" in row.get("Solver", "") or "presolve" in row.get("Settings", "")
        return "direct, tuned" if is_tuned else row["Route"]

    def times(source):
        return {
            (row["Method"], route(row), size): row[f"N={size}"].replace("out of memory", "–")
            for row in table_in(source, "Method", "Route", "N=3")
            for size in SIZES
        }

    published = times("results/thesis.md")
    assert times("docs/study.md") == published
    tuned, default, rule = (
        published[method, line, 10].partition(" ")[0]
        for method, line in [("MCLP", "direct, tuned"), ("MCLP", "direct"), ("PLDR", "direct")]
    )
    said = section("README.md", "What the study finds")
    assert f"{tuned} s for MCLP with tuned options ({default} s at its defaults), and {rule} s for PLDR" in said


def test_pldrs_lead_is_that_of_each_methods_best_direct_line(study):
    direct = study[study["route"] == "direct"].fillna({"options": ""})
    seconds = direct.pivot(index=["N", "instance"], columns=["formulation", "solver", "options"], values="solve_cpu_s")
    for row in table_in("docs/study.md", "Median ratio"):
        at_size = seconds.loc[int(row["N"])]
        lines = (at_size[name].dropna(axis=1, how="all") for name in ("mclp", "pldr"))
        both = pd.concat(
            [each[each.dropna().mean().idxmin()] for each in lines], axis=1, keys=["mclp", "pldr"]
        ).dropna()
        ratios = both["mclp"] / both["pldr"]
        found = [len(both), both["mclp"].mean() / both["pldr"].mean(), ratios.median(), ratios.min()]
        assert [float(cell) for cell in list(row.values())[1:]] == pytest.approx(found, rel=0.03)


def test_the_readme_shows_lines_that_its_first_command_prints(study):
    printed = iter(format_tables(study.query("route == 'structured' and N == 10")).splitlines())
    (excerpt,) = re.findall(r"^```text\n(Table 5.1.*?)^```", text_of("README.md"), re.MULTILINE | re.DOTALL)
    shown = [line for line in excerpt.splitlines() if line]
    assert shown
    assert [line for line in shown if line not in printed] == []  # `in` uses up the iterator, so order counts


def test_quoted_errors_are_the_published_ones(methods):
    without_noise = distance_tables(methods)[3].cells.iloc[0]
    published = [
        {"N": row["N"], "Thesis": row["Thesis (5.20)"], "(5.20) as defined": row["(5.20)"], "Paired": row["Paired"]}
        | {"(5.20) without noise": without_noise[f"N={row['N']}"]}
        for row in table_in("results/thesis.md", "Paired")
        if row["Route"] == "structured"
    ]
    assert table_in("docs/study.md", "Paired") == published


def test_quoted_distances_are_the_published_ones(methods):
    (quoted,) = [row for row in tables_in("docs/study.md", "Method", "N=3") if "Route" not in row[0]]
    assert quoted == distance_tables(methods)[0].cells.to_dict("records")


def test_a_distance_is_the_ratio_of_two_stored_costs(methods, pldr):
    best = load_results(RESULTS / "methods").query("formulation == 'convolution'").set_index("instance")
    found = methods.query("method == 'PLDR'").set_index("instance").sort_index()
    assert found["distance"].to_numpy() == pytest.approx(100 * (pldr["cost"] / best["cost"] - 1).sort_index())
    assert methods.groupby("method").size().tolist() == [1620] * 12


def test_the_optimum_is_the_simulated_cost_of_its_order_and_no_order_beats_it(methods):
    best = methods[methods["is_best"]]
    assert best["gap"].max() <= 1e-4 and ((best["cost"] - best["objective"]).abs() < 4 * best["cost_se"]).all()
    assert methods["distance"].min() > -0.007
    assert f"in {best.query('N == 20')['solve_cpu_s'].mean():.2f} s at N=20" in section(
        "docs/study.md", "Which method when"
    )


def test_pldr_has_the_robust_value_and_order_everywhere(methods, pldr):
    robust = methods.query("formulation == 'robust'").set_index("instance").sort_index()
    assert robust["objective"].to_numpy() == pytest.approx(pldr["objective"].to_numpy(), rel=2e-8)
    assert np.concatenate(robust["order"].tolist()) == pytest.approx(np.concatenate(pldr["order"].tolist()), abs=1e-3)


def test_the_headline_means_and_worst_cases_are_those_of_the_rows(methods):
    distances = methods.groupby("method")["distance"]
    mean, worst, mclp = distances.mean(), distances.max(), "MCLP, random 100 × 100"
    expected = {
        "MCLP": [f"{mean[mclp]:.2f}%", f"{worst[mclp]:.2f}%"],
        "Chain": [f"{mean['Chain, depth 2']:.2f}%", f"{worst['Chain, depth 2']:.2f}%"],
        "Newsvendor": [f"{mean['Newsvendor']:.2f}%", f"{worst['Newsvendor']:.1f}%"],
        "PLDR": [f"{mean['PLDR']:.1f}%", f"{worst['PLDR']:.0f}%"],
    }
    quoted = table_in("README.md", "Method", "Mean", "Worst")
    assert {row["Method"].split(",")[0]: [row["Mean"], row["Worst"]] for row in quoted} == expected
    said = section("docs/study.md", "The study")
    assert "MCLP's order costs a mean of {} more than the optimal one, and {} at".format(*expected["MCLP"]) in said
    assert "PLDR's costs a mean of {} more, and {} at worst".format(*expected["PLDR"]) in said
    assert "one LP, costs a mean of {} more, and {} at worst".format(*expected["Chain"]) in said
    assert "Ignoring substitution costs a mean of {}, and {} at worst".format(*expected["Newsvendor"]) in said


def test_what_the_study_says_of_single_instances_and_of_noise(methods):
    distance = methods.pivot(index=["N", "instance"], columns="method", values="distance")
    newsvendor = distance["Newsvendor"]
    assert (newsvendor < distance["PLDR"]).all()
    assert newsvendor.idxmax() == (20, "N20_eta0.1_h0.5_p2_cvd0.3_cvk0.3")
    said = section("docs/study.md", "The newsvendor")
    assert f"within 0.4% on {(newsvendor < 0.4).mean():.0%} of the instances" in said
    assert f"within 1% on {(newsvendor < 1).mean():.0%}" in said
    strays = (distance["MCLP, random 100 × 100"] > 0.05).mean()
    assert f"more than 0.05% off on {strays:.0%}" in section("docs/study.md", "How far from the true optimum?")
    noise = methods.query("method == 'MCLP, Sobol 100 × 100'").groupby("N")["noise"].std()
    said = section("docs/study.md", "What (5.20) shows without its noise")
    assert f"Sobol points to between {noise.min():.2f}% and {noise.max():.2f}%" in said


def test_only_the_unpaired_error_is_ever_negative(mclp, pldr, paired_error):
    assert (paired_error > 0).all()
    negative = (pldr["cost"] < mclp["objective"]).sum()
    said = section("docs/study.md", "What (5.20) shows without its noise")
    assert f"negative for {negative} of the {len(pldr):,} instances" in said


def test_shortage_cost_and_capacity_explain_most_of_the_error(pldr, paired_error):
    ten = pldr.assign(error=paired_error).query("N == 10")
    shortage, capacity, *others = (
        ten.groupby(factor)["error"].transform("mean").var() / ten["error"].var()
        for factor in ("p_ratio", "cv_k", "eta", "h_ratio", "cv_d")
    )
    said = section("docs/study.md", "Why PLDR errs")
    assert f"explain {shortage:.0%} and {capacity:.0%} of the variance" in said
    assert max(others) < 0.04


def test_the_rule_is_that_of_separate_one_product_problems(pldr):
    levels = np.linspace(50, 150, 21)
    for instance in study_instances(SIZES):
        # For a unit cost of 1, the rule orders t and sells K ∧ t + D ∧ t − t. Both distributions have the mean 100.
        received, wanted = (100 - side.expected_excess(levels) for side in (instance.capacity, instance.demand))
        sold = received + wanted - levels
        holding, shortage = instance.h_ratio, instance.p_ratio
        cost = 0.5 * levels + 0.5 * received + holding * (received - sold) + shortage * (100 - sold)
        row = pldr.loc[instance.name]
        assert np.allclose(row["order"], levels[cost.argmin()])
        assert np.isclose(row["objective"], 2 * instance.problem.order_cost.sum() * cost.min(), rtol=1e-7)


@pytest.fixture(scope="module")
def benchmark():
    return load_results(RESULTS / "suites")


def test_the_benchmarks_tables_follow_from_the_parquet(tmp_path):
    shutil.copytree(RESULTS / "suites", tmp_path / "suites")
    assert text_of("results/suites.md") == "\n".join(suite_benchmark.pages(tmp_path))


def test_the_readmes_ranking_is_the_top_of_the_published_one():
    shown, published = table_in("README.md", "Rank"), tables_in("results/suites.md", "Rank")[0]
    for row, source in zip(shown, published[: len(shown)], strict=True):
        words = row["Solver"].lower().replace("or-tools", "ortools").replace("tuned", "presolve=off")
        assert all(word in source["Competitor"] for word in re.split("[ ,]+", words))
        assert [row["LPs solved"], row["Mean seconds"], row["Ties"]] == [
            source[column] for column in ("LPs solved", "Mean seconds", "Ties, LPs like them")
        ]


def test_the_only_wrong_answers_in_the_benchmark_are_those_that_its_page_names(benchmark):
    wrong = benchmark[outcomes(benchmark) == "wrong"]
    assert set(wrong["solver"]) == {"highs:pdlp"} and wrong["permutation_seed"].notna().all()
    assert wrong["instance"].str.startswith("sourcing").all()
    counted = benchmark[solved(at_accuracy(benchmark, suite_benchmark.LOOSE))]
    worst = (counted["objective"] / counted["certified_objective"] - 1).abs().max()
    assert f"meets it is {worst:.1%} from the optimum" in section("docs/benchmark.md", "First-order methods")


def test_the_pdlps_counts_are_those_of_the_rows(benchmark):
    for row in table_in("docs/benchmark.md", "PDLP of"):
        solver = row["PDLP of"].lower().replace("-", "") + ":pdlp"
        runs = benchmark[(benchmark["solver"] == solver) & (benchmark["tolerance"] == float(row["Tolerance"]))]
        counted = solved(at_accuracy(runs, suite_benchmark.LOOSE if "1e-4" in row["Judged"] else None))
        counts = counted.groupby([runs["formulation"], runs["instance"]]).all().groupby(level=0).sum()
        assert counts.to_dict() == {suite: int(row[f"`{suite}`"]) for suite in ("small", "medium")}


def test_the_tuned_entry_came_second_to_the_defaults_on_other_lps(benchmark):
    first, second, *_ = suite_benchmark.best_first(load_results(RESULTS / "suites-tuning"), suite_benchmark.TUNING)
    assert json.loads(first.options) == suite_benchmark.HIGHS_DEFAULTS
    assert set(benchmark["options"].dropna()) == {second.options}
