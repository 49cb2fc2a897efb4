"""A new formulation is one record and one registration."""

import io

import numpy as np
import pandas as pd
import pytest

from bench import Sweep, export, format_tables
from bench.jobs.interface import Formulation
from bench.jobs.registry import find_model
from bench.jobs.routes import BuiltLP
from bench.results.storage.rows import result_row
from bench.runner.sweep.definition import list_jobs
from bench.runner.workers.execution import Progress, execute
from formulations import build_mclp
from instances import InputError
from tests.helpers import TINY
from tests.rows import frame, row


def build_at_the_means(job):
    means = np.full((1, job.instance.N), 100.0)
    return BuiltLP(build_mclp(job.instance.problem, means, means))


@pytest.fixture
def model(monkeypatch):
    model = find_model("substitution")
    means = Formulation(name="means", label="Means", build=build_at_the_means, is_default=False)
    monkeypatch.setattr(model, "formulations", (*model.formulations, means))
    return model


def test_a_registered_formulation_is_solved_simulated_tabulated_and_exported(model, tmp_path, monkeypatch):
    monkeypatch.setattr("bench.system.processes.HAS_SUBREAPERS", False)  # or our parent would be taken for one
    jobs = list_jobs(Sweep(N=2, limit=1, formulations=["mclp", "means"], routes="direct", **TINY))
    outcomes = [execute(job, Progress(), verbose=False, send_interim=lambda _: None) for job in jobs]
    results = frame(*map(result_row, (job.identity() for job in jobs), outcomes))
    sampled, means = results.itertuples()
    # With no uncertainty it buys 100 of each product, at 1.1 and 1.
    assert (means.verified, means.objective, means.order.tolist()) == (True, pytest.approx(210), [100, 100])
    assert pd.isna(means.pieces) and pd.isna(means.capacity_samples)
    tables = pd.read_csv(io.StringIO(format_tables(results, "csv"))).query("table == 'Table 5.2'")
    assert tables["paired_mean_pct"].tolist() == pytest.approx([100 * (means.cost / sampled.cost - 1)])
    entries = export(Sweep(N=2, limit=1, formulations="means"), tmp_path, portable=True, quiet=True)
    assert entries["optimum"].tolist() == pytest.approx([210])


def test_each_formulation_has_its_own_routes_and_settings(model):
    routes = [job.route for job in list_jobs(Sweep(N=2, limit=1, formulations=["mclp", "means"]))]
    assert routes == ["structured", "direct"]
    assert [job.formulation for job in list_jobs(Sweep(N=2, limit=1))] == ["mclp", "pldr"]
    with pytest.raises(InputError, match=r"means formulation .* no route 'structured'"):
        list_jobs(Sweep(N=2, formulations="means", routes="structured"))
    with pytest.raises(InputError, match="mclp and paired only"):
        list_jobs(Sweep(N=2, formulations="means", cvar=0.9))


def test_rows_of_an_unknown_formulation_or_model_are_shown():
    text = format_tables(frame(row(), row(formulation="other"), row("elsewhere", model="theirs")))
    assert "other" in text and "Results: theirs" in text


def test_every_setting_of_a_formulation_tells_its_exported_files_apart(model, monkeypatch, tmp_path):
    seeded = Formulation(name="seeded", label="Seeded", build=build_at_the_means, settings=("seed",))
    monkeypatch.setattr(model, "formulations", (seeded,))
    first, second = (
        export(Sweep(N=1, limit=1, seed=seed), tmp_path, portable=True, quiet=True)["file"].item() for seed in (1, 2)
    )
    assert first.endswith("_seeded_seed1_portable.mps") and second.endswith("_seeded_seed2_portable.mps")
