"""The default export's text is held against HiGHS's own writer, which made it in earlier releases."""

import io
from dataclasses import replace

import highspy
import numpy as np
import pytest

from bench import Sweep
from bench.lpfiles.highs_style import HighsStyle
from bench.runner.sweep.definition import list_jobs
from bench.solvers.highs import load
from tests.bench.lpfiles.test_portable import INF, LPS, small
from tests.helpers import TINY

CASES = LPS | {
    "tiny entries": small([1, 0, 0], [1e-9, 2e-9, -1e-10], [(1, INF)], [(0, INF)] * 3),
    "negative zeros": small([-0.0, 1], [0, 1], [(-0.0, 0.0)], [(-0.0, 0.0), (-1, -0.0)]),
    "only a constant": small([0], [1], [(0, INF)], [(0, INF)], constant=0.1),
}
SWEEPS = [
    Sweep(N=3, limit=1, formulations=["mclp", "pldr", "ldr", "newsvendor"], **TINY),
    Sweep(N=3, limit=1, formulations="mclp", cvar=0.9, **TINY),
    *(
        Sweep(model=model, periods=2, limit=1)
        for model in ("revenue", "dual-sourcing", "transshipment", "assemble-to-order")
    ),
]


def ours(lp, on_progress=None):
    HighsStyle.of(lp).write(file := io.BytesIO(), on_progress)
    return file.getvalue()


def by_highs(lp, folder):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    load(highs, lp)
    highs.writeModel(str(folder / "model.mps"))
    return (folder / "model.mps").read_bytes().replace(b"\r\n", b"\n")


@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_row_and_bound_is_written_as_highs_does(name, tmp_path, monkeypatch):
    monkeypatch.setattr("bench.lpfiles.writing._CHUNK", 5)
    fractions = []
    assert ours(CASES[name], fractions.append) == by_highs(CASES[name], tmp_path)
    assert fractions == sorted(fractions) and fractions[-1] == 1


@pytest.mark.parametrize("job", [job for sweep in SWEEPS for job in list_jobs(sweep)], ids=lambda job: job.formulation)
def test_every_family_is_written_as_highs_does(job, tmp_path):
    lp = job.build().lp
    assert ours(lp) == by_highs(lp, tmp_path)


def test_numbers_of_every_size_are_written_as_highs_does(tmp_path):
    rng = np.random.default_rng(0)
    cost = np.append(rng.normal(size=500) * 10.0 ** rng.integers(-300, 19, 500), 10.0 ** np.arange(-6, 20))
    lp = replace(small(np.ones(len(cost)), [], [], [(0, INF)] * len(cost)), cost=cost)
    assert ours(lp) == by_highs(lp, tmp_path)


def test_an_entry_that_highs_refuses_is_written():
    assert b"c0        r0        10000000000000000\n" in ours(small([1], [1e16], [(1, INF)], [(0, INF)]))
