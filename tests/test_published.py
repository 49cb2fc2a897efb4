"""The committed study is what the code produces, and what the pages say of it is in its rows."""

import re

import numpy as np
import pytest

from bench import Sweep, format_tables, load_results, run
from bench.checking.verdicts import solved
from bench.reporting.bounds import optimality_gaps
from bench.reporting.render import render
from instances import study_instances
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


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def table_in(page, *headings):
    """The page's one Markdown table that has these headings, as a dictionary for each row."""
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", text_of(page), re.MULTILINE):
        header, _rule, *rows = ([cell.strip(" *") for cell in line[1:-1].split("|")] for line in table.splitlines())
        if set(headings) <= set(header):
            found.append([dict(zip(header, row, strict=True)) for row in rows])
    (table,) = found
    return table


def test_the_tables_follow_from_the_parquet(study):
    assert text_of("results/thesis.md") == format_tables(study, "markdown")
    assert text_of("results/gaps.md") == render([optimality_gaps(load_results(RESULTS / "gaps"))], "markdown")


def test_the_study_is_whole_and_the_routes_agree(study):
    structured, direct = (study[study["route"] == route] for route in ("structured", "direct"))
    assert structured.groupby(["N", "formulation"])["instance"].nunique().tolist() == [405] * 8
    assert solved(structured).all() and structured["gap"].max() <= 1e-7
    answered = direct[direct["status"] == "optimal"]
    assert solved(answered).all()
    assert answered["objective"].to_numpy() == pytest.approx(answered["certified_objective"].to_numpy(), rel=1e-6)
    assert set(study["solver"]) == {"highs"}


def test_rows_solve_to_the_same_answers_again(study, tmp_path):
    again = run(Sweep(N=[3, 20], where={"cv_k": 0.3, "cv_d": 0.2}, limit=2), tmp_path, jobs=1, quiet=True)
    both = again.merge(study[study["route"] == "structured"], on=["instance", "formulation"])
    assert len(both) == 8
    assert both["objective_x"].to_numpy() == pytest.approx(both["objective_y"].to_numpy(), rel=2e-7)
    # Another solver version may pick another of several optimal orders.
    assert both["cost_x"].to_numpy() == pytest.approx(both["cost_y"].to_numpy(), rel=1e-4)


@pytest.mark.parametrize("page", ["README.md", "docs/study.md"])
def test_quoted_times_are_the_published_ones(page):
    def times(source):
        return {
            (row["Method"], row["Route"], size): row[f"N={size}"].replace("out of memory", "–")
            for row in table_in(source, "Method", "Route", "N=3")
            for size in SIZES
        }

    assert times(page) == times("results/thesis.md")


def test_the_readme_shows_lines_that_its_first_command_prints(study):
    printed = iter(format_tables(study.query("route == 'structured' and N == 10")).splitlines())
    (excerpt,) = re.findall(r"^```text\n(.*?)^```", text_of("README.md"), re.MULTILINE | re.DOTALL)
    shown = [line for line in excerpt.splitlines() if line]
    assert shown
    assert [line for line in shown if line not in printed] == []  # `in` uses up the iterator, so order counts


def test_the_readme_quotes_the_mean_paired_errors(pldr, paired_error):
    quoted = re.findall(r"(\d\.\d)%\s+(?:more\s+)?at\s+N=(\d+)", text_of("README.md"))
    assert quoted == [(f"{mean:.1f}", str(size)) for size, mean in paired_error.groupby(pldr["N"]).mean().items()]


def test_quoted_errors_are_the_published_ones():
    published = [
        {"N": row["N"], "Thesis": row["Thesis (5.20)"], "(5.20) as defined": row["(5.20)"], "Paired": row["Paired"]}
        for row in table_in("results/thesis.md", "Paired")
        if row["Route"] == "structured"
    ]
    assert table_in("docs/study.md", "Paired") == published


def test_quoted_gaps_are_the_published_ones():
    published = {}
    for row in table_in("results/gaps.md", "Mean bound"):
        samples = 400 if "capacity_samples=400" in row["Settings"] else 100
        label = "PLDR" if row["Method"] == "PLDR" else f"MCLP, {samples} × {samples} samples"
        published.setdefault(label, {})[f"N={row['N']}"] = f"{row['Mean bound']} ({row['Largest bound']})"
    assert {row.pop("Order from"): row for row in table_in("docs/study.md", "Order from")} == published


def test_only_the_unpaired_error_is_ever_negative(mclp, pldr, paired_error):
    assert (paired_error > 0).all()
    negative = (pldr["cost"] < mclp["objective"]).sum()
    assert re.search(rf"negative for {negative} of\s+the {len(pldr):,} instances", text_of("docs/study.md"))


def test_shortage_cost_and_capacity_explain_most_of_the_error(pldr, paired_error):
    ten = pldr.assign(error=paired_error).query("N == 10")
    shortage, capacity, *others = (
        ten.groupby(factor)["error"].transform("mean").var() / ten["error"].var()
        for factor in ("p_ratio", "cv_k", "eta", "h_ratio", "cv_d")
    )
    assert f"explain {shortage:.0%} and {capacity:.0%} of the variance" in text_of("docs/study.md")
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
