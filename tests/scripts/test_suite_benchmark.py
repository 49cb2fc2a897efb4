from click.testing import CliRunner

from bench import Sweep, load_results
from bench.models.suites.listing import all_lps
from bench.runner.sweep.definition import list_jobs
from scripts import suite_benchmark
from scripts.suite_benchmark import Entrant, Race, best_first
from tests.rows import frame, row


def test_the_options_are_tuned_on_instances_outside_the_suites():
    tuned_on = {job.instance.name for sweep in suite_benchmark.TUNING_LPS for job in list_jobs(sweep)}
    assert len(tuned_on) == 6 and not tuned_on & {lp.job().instance.name for lp in all_lps()}


def test_solving_more_goes_before_solving_faster():
    def runs(solver, *seconds):
        return [
            row(
                solver=solver,
                route="direct",
                instance=str(lp),
                solve_s=each or 9,
                status="optimal" if each else "error",
            )
            for lp, each in enumerate(seconds)
        ]

    rows = frame(*runs("hasty", 0.1, None), *runs("slow", 8, 8), *runs("steady", 4, 4))
    assert [each.solver for each in best_first(rows, Race(9, 1, 1))] == ["steady", "slow", "hasty"]


def test_an_algorithm_takes_one_place_in_the_final():
    entrants = [{"solver": "a", "tolerance": 1e-4}, {"solver": "b", "options": '{"x": "1"}'}]
    entrants += [{"solver": solver} for solver in "bcdea"]
    rows = frame(*(row(route="direct", solve_s=seconds, **each) for seconds, each in enumerate(entrants, 1)))
    assert suite_benchmark.finalists(rows) == [Entrant("b", '{"x": "1"}'), *map(Entrant, "cde")]


def test_a_tiny_benchmark_is_run_and_tabulated(tmp_path, monkeypatch):
    lps = [lp for lp in all_lps() if lp.name == "sourcing-s1"]
    monkeypatch.setattr(suite_benchmark, "lps_of", lambda _: lps)
    monkeypatch.setattr(suite_benchmark, "RACES", {"small": Race(60, 2, 0.1)})
    monkeypatch.setattr(suite_benchmark, "TUNING_LPS", [Sweep(model="revenue", periods=[2], limit=1)])

    entrants = [
        Entrant("clp:dual"),
        Entrant("ortools:pdlp", tolerance=1e-4),
        suite_benchmark.tuned_highs(tmp_path / "t"),
    ]
    suite_benchmark.hold_race("small", entrants, tmp_path / "suites")
    result = CliRunner().invoke(suite_benchmark.main, ["--out", str(tmp_path), "--tables-only"], catch_exceptions=False)

    assert result.exit_code == 0 and len(load_results(tmp_path / "suites")) == 6
    verified, loosely = (tmp_path / "suites.md").read_text("utf-8").split("the small suite, at accuracy", 1)
    assert "presolve=" in verified and "pdlp" not in verified and "pdlp" in loosely
    assert "<svg" in (tmp_path / "suites-small.svg").read_text("utf-8")
