"""Competitors are labelled by what sets them apart, and stay legible when there are many."""

import io
import itertools
import json

import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from bench import format_tables
from bench.results.reporting import figures
from bench.results.reporting.competitors import shared_notes, with_competitors
from bench.results.reporting.contests import contests
from bench.results.reporting.failures import failures
from bench.results.reporting.figures import performance_profile, time_against_size
from bench.results.reporting.ranking_chart import ranking_chart
from tests.rows import frame, row


def options(**values):
    return {"options": json.dumps(values, sort_keys=True)}


@pytest.mark.parametrize(
    ("settings", "labels"),
    [
        ([{}], ["highs 1.0"]),
        ([{"tolerance": 1e-4}, {}], ["tolerance=1e-4", "tolerance=1e-7"]),
        ([{"target_gap": 0.01}, {"target_gap": 1.25e-6}], ["gap=0.01", "gap=1.25e-6"]),
        ([{"time_limit_s": 60.0}, {"memory_limit_mb": 500.0}], ["time-limit=60s", "memory-limit=500MB"]),
        ([options(a="1", b="x"), options(a="2", b="x"), options(b="x")], ["a=1", "a=2", "default"]),
        ([{"route": "direct"}, {}], ["direct", "structured"]),
        ([{"solver": "clp"}, {"tolerance": 1e-4}, {}], ["clp 1.0", "highs 1.0, tolerance=1e-4", "highs 1.0"]),
        ([{"solver_version": "2.0"}, {}], ["highs 2.0", "highs 1.0"]),
        ([options(a="1, b=2"), options(a="1", b="2")], ["a='1, b=2'", "a=1, b=2"]),
        ([{"threads": 2}, options(threads="2")], ["threads=2", "threads=1, option threads=2"]),
    ],
)
def test_a_label_says_what_sets_a_competitor_apart(settings, labels):
    assert with_competitors(frame(*(row(**each) for each in settings))).sort_index()["label"].tolist() == labels


def test_what_all_share_is_said_once():
    runs = frame(*(row(time_limit_s=90.0, **options(a=value, b="x")) for value in "12"))
    assert shared_notes(runs) == ["All runs: highs 1.0, structured route, b=x, time-limit=90s."]


def test_table_5_1_names_tuned_options():
    direct = {"route": "direct", "time_limit_s": 1200.0}
    text = format_tables(frame(row(**direct), row(**direct, scenarios=0, **options(presolve="off", weights="1"))))
    assert "  presolve=off, weights=1, time-limit=1200s  " in text and "  time-limit=1200s  " in text
    assert "scenarios=0" in format_tables(frame(row(), row(scenarios=0)))


def dozen():
    varied = itertools.product(["on", "off"], "14", "012")
    return [
        row(lp, solve_s=seconds * number, nonzeros=1000 * seconds, time_limit_s=90.0, verified=seconds * number < 36)
        | options(presolve=presolve, simplex_strategy=strategy, simplex_dual_edge_weight_strategy=weights)
        for number, (presolve, strategy, weights) in enumerate(varied, 1)
        for lp, seconds in {"a": 1, "b": 3}.items()
    ]


def test_no_form_of_comparison_shows_json(cli, folder):
    path = folder("one", *dozen())
    baseline = "simplex_strategy=1,presolve=on,simplex_dual_edge_weight_strategy=0"
    for flags in ([], ["--by-lp"], ["--baseline", baseline, "--fail-slower=10%"], [path]):
        text = cli("compare", path, *flags)[1]
        assert "presolve=off, simplex_dual" in text and "{" not in text and text.count("highs 1.0") == 1
    assert "#12 is presolve=off, simplex_dual_edge_weight_strategy=2," in cli("compare", path, "--by-lp")[1]
    assert "{" not in cli("tables", path)[1]


def test_baseline_takes_every_label_that_a_ranking_shows(cli, folder):
    rivals = [row(solver="clp"), row(), row(**options(a="1")), row(**options(a="10")), row(**options(a="1", b="2"))]
    path = folder("one", *rivals, row(formulation="pldr", solver="soplex"))

    def table(*flags):
        return pd.read_csv(io.StringIO(cli("compare", path, *flags, "--format=csv")[1]))

    shown = pd.concat([table(), table("--solver=highs")]).query("table == 'Ranking on MCLP'")
    assert {"default", "a=1", "highs 1.0, a=1"} <= set(shown["label"])
    for name, label in zip(shown["solver"], shown["label"], strict=True):
        assert set(table("--baseline", label)["runner_a"]) == {name}


def test_failures_count_lps_and_runs_apart():
    table = failures(frame(*(row(lp, repeat=repeat, verified=False) for lp in "ab" for repeat in range(3))))
    assert table.title == "Failures: 6 run(s)"
    assert table.cells[["Instance", "Runs"]].to_numpy().tolist() == [["a and 1 more", "6"]]


def test_the_figure_of_a_ranking_has_every_time_on_its_competitors_line():
    (contest,) = contests(frame(*dozen()))
    figure = ranking_chart(contest, shift=0).figure
    solved, failed, means = figure.axes[0].lines
    expected = [(seconds * rank, rank - 1) for rank in range(1, 13) for seconds in (1, 3)][:-1]
    assert solved.get_xdata() == pytest.approx([seconds for seconds, _ in expected])
    assert solved.get_ydata().round().tolist() == [line for _, line in expected]
    assert failed.get_xydata().round().tolist() == [[90, 11]]
    assert means.get_xdata()[[0, -1]] == pytest.approx([3**0.5, (12 * 90) ** 0.5])

    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in [*figure.axes[0].get_yticklabels(), *figure.axes[0].texts]]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_each_of_many_competitors_gets_its_own_panel():
    (contest,) = contests(frame(*dozen()))
    for chart in (performance_profile(contest), time_against_size(frame(*dozen()))):
        titles = [" ".join(axes.get_title("left").split()) for axes in chart.figure.axes]
        assert sorted(titles) == sorted(set(contest.runs["label"]))


def test_only_the_leading_competitors_get_a_panel(monkeypatch):
    monkeypatch.setattr(figures, "_MOST_PANELS", 2)
    results = frame(*(row(solver=f"s{number}", solve_s=7 - number, nonzeros=10) for number in range(6)))
    (contest,) = contests(results)
    for chart in (figures.performance_profile(contest), figures.time_against_size(results)):
        assert [axes.get_title("left") for axes in chart.figure.axes] == ["s5 1.0", "s4 1.0"]
        assert "Of 6, the 2 " in chart.caption
