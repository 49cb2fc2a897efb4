import io

import pandas as pd
import pytest

from bench import format_tables
from tests.rows import frame, row


def data(results, table):
    everything = pd.read_csv(io.StringIO(format_tables(results, "csv")))
    return everything[everything["table"] == table]


def test_both_errors_match_a_hand_calculation():
    results = frame(
        row("a", objective=100, cost=104),
        row("a", "pldr", cost=130),
        row("b", objective=200, cost=200),
        row("b", "pldr", cost=220),
    )
    line = data(results, "Table 5.2").iloc[0]
    assert line[["error_mean_pct", "error_std_pct", "error_max_pct"]].tolist() == pytest.approx([20, 200**0.5, 30])
    assert line[["paired_mean_pct", "paired_max_pct", "thesis_mean_pct"]].tolist() == pytest.approx([17.5, 25, 2.19])
    assert "20.00 / 14.14 / 30.00" in format_tables(results)


@pytest.mark.parametrize(
    "difference",
    [
        {"route": "direct"},
        {"solver": "gurobi"},
        {"solver_version": "2.0"},
        {"seed": 1},
        {"threads": 2},
        {"capacity_samples": 10},
        {"options": '{"presolve": "off"}'},
        {"time_limit_s": 60.0},
        {"cpu": "Another CPU"},
    ],
    ids=str,
)
def test_different_runs_are_never_averaged(difference):
    results = frame(row("a", solve_cpu_s=1), row("b", solve_cpu_s=3), row("a", solve_cpu_s=50, **difference))
    assert sorted(data(results, "Table 5.1")["mean_cpu_s"]) == [2, 50]
    assert "2.00 (2)" in format_tables(results)


def test_only_runs_with_the_same_scenarios_are_paired():
    assert data(frame(row(seed=1), row(formulation="pldr")), "Table 5.2").empty
    assert "Table 5.2 leaves out 1" in format_tables(frame(row(seed=1), row(formulation="pldr")))


def test_failed_rows_are_counted_and_kept_out_of_the_means():
    results = frame(
        row("a", solve_cpu_s=2),
        row("b", status="time_limit", verified=False, solve_cpu_s=90, message="too slow"),
        row("c", verified=False, solve_cpu_s=0.001),
        *(row(name, "pldr") for name in "abc"),
    )
    text = format_tables(results)
    assert "2.00 (1; 1 time_limit, 1 unverified)" in text
    assert "1 (2 failed)" in text
    assert "too slow" in text


def test_the_thesis_is_quoted_only_where_settings_match():
    assert "848.42 (405)" in format_tables(frame(row()))
    assert "848.42" not in format_tables(frame(row(capacity_samples=10)))
    assert "2.19" not in format_tables(frame(row(), row(formulation="pldr", pieces=5)))


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("latex", r"=a\_b \& 5\% \textbackslash{}input\{x\} \textbar{} \textless{}b\textgreater{}"),
        ("markdown", r"=a_b \& 5% \\input{x} \| \<b\>"),
        ("csv", r"'=a_b & 5% \input{x} | <b>"),
    ],
)
def test_users_text_stays_text(form, expected):
    assert expected in format_tables(frame(row(r"=a_b & 5% \input{x} | <b>", status="error", verified=False)), form)


def test_runs_without_a_simulation_get_times_and_no_errors():
    text = format_tables(frame(row(scenarios=0, cost=None), row(formulation="pldr", scenarios=0, cost=None)))
    assert "Table 5.1" in text and "Table 5.2" not in text


def test_results_give_the_geometric_mean_of_the_repeats():
    def run(name, repeat, seconds, **columns):
        return row(name, "file", model="mps", route="direct", repeat=repeat, solve_s=seconds, **columns)

    failed = run("b", 1, 5, status="crashed", verified=False, objective=None)
    results = frame(run("a", 0, 2), run("a", 1, 8), run("b", 0, 3), failed)
    text = format_tables(results)
    assert " 4.00\n" in text and "– (1 of 2 failed)" in text and "geometric mean of the repeats" in text
    assert data(results, "Results")[["solve_s", "mean_solve_s"]].iloc[0].tolist() == pytest.approx([2, 4])


def test_the_studys_tables_say_that_they_leave_repeats_out():
    assert "first repeat only" in format_tables(frame(row(repeat=0), row(repeat=1)))
