"""A worker outlives its temporary folder."""

import contextlib
import shutil

import pytest

from bench import Sweep
from bench.runner.sweep.definition import list_jobs
from bench.runner.workers.worker import Worker
from tests.helpers import ROOT


@pytest.mark.fresh_workers
def test_a_deleted_temporary_folder_costs_no_row(tmp_path, monkeypatch):
    temporary = tmp_path / "temporary"
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    (job,) = list_jobs(Sweep(mps=ROOT / "tests" / "bench" / "checking" / "cases" / "costs_per_byte.lp"))
    deletions = [temporary]

    def delete_once():
        if deletions:
            shutil.rmtree(deletions.pop())
        return False

    with contextlib.closing(Worker()) as worker:
        during = worker.run(job, keep_log=True, is_cancelled=delete_once)
        assert not deletions
        shutil.rmtree(temporary)
        after = worker.run(job, keep_log=True, is_cancelled=lambda: False)
    for outcome in (during, after):
        assert outcome.answer.status == "optimal" and "HiGHS" in outcome.log
