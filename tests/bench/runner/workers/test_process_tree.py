"""Limits, measurements and kills cover all that a solver starts."""

import contextlib
import os
import signal
import subprocess
import sys
from concurrent.futures import CancelledError

import psutil
import pytest

from bench import Sweep
from bench.runner.sweep.definition import list_jobs
from bench.runner.workers.worker import Worker
from bench.system import processes
from tests.bench.runner.workers.test_faults import ONE, ONE_FLAGS
from tests.helpers import is_running, solving_pids, stored_rows, wait_until

pytestmark = [pytest.mark.skipif(sys.platform != "linux", reason="needs a subreaper"), pytest.mark.fresh_workers]

# Leaves an orphan in a session of its own, and a plain child.
SCATTER = "(setsid sleep 600 & echo $! > pids); sleep 600 & echo $! >> pids; mv pids left"


def python(code):
    return f"'{sys.executable}' -S -c '{code}'"


def holding(megabytes, seconds=0):
    return python(f'import os, time; held = b"x" * {megabytes}_000_000; time.sleep({seconds}); os._exit(0)')


def left(folder):
    return [int(pid) for pid in (folder / "left").read_text().split()]


@pytest.fixture
def solve(faulty):
    def run(script="", solver="faulty:shell", is_cancelled=lambda: False, **limits):
        (faulty / "script.sh").write_text(script)
        (job,) = list_jobs(Sweep(solvers=solver, **ONE, **limits))
        return worker.run(job, False, is_cancelled)

    with contextlib.closing(Worker()) as worker:
        yield run


def test_peak_memory_is_the_trees_and_this_jobs(solve):
    assert solve(holding(300)).usage.peak_memory_mb == pytest.approx(310, abs=15)
    assert solve(holding(250)).usage.peak_memory_mb == pytest.approx(260, abs=15)
    assert solve("true").usage.peak_memory_mb < 15
    assert solve(solver="faulty:fork").usage.peak_memory_mb < 40


def test_the_memory_limit_holds_for_the_sum_with_orphans(solve):
    outcome = solve(f"(setsid {holding(60, 30)} &); {holding(60, 30)}", memory_limit=100)
    assert outcome.answer.status == "memory_limit"


def test_cpu_time_counts_children_and_orphans_once(solve):
    burn = 'import time\nwhile time.process_time() < 0.2: pass\nopen("burnt", "w")\n'
    wait = "until rm burnt; do sleep 0.05; done"
    script = f"({python(burn)} &); {wait}; ({python(burn + 'time.sleep(600)')} &); {wait}; {python(burn)}"
    assert 0.57 < solve(script).usage.solve_cpu_s < 0.79
    assert solve("true").usage.solve_cpu_s < 0.19


def test_a_job_leaves_nothing_and_programs_hear_signals(solve, faulty):
    assert solve(SCATTER).answer.status == "optimal"
    assert not any(map(is_running, left(faulty)))
    assert solve("sleep 30 & kill $!; wait $!; test $? = 143").answer.status == "optimal"
    assert solve(solver="faulty:delegate").answer.status == "optimal"
    assert solve(solver="faulty:abandon").answer.status == "optimal"
    assert len(solving_pids(faulty)) == 1
    assert not any(map(is_running, left(faulty)))


@pytest.mark.parametrize(("ending", "status"), [("wait", "time_limit"), ("kill -9 $PPID; wait", "crashed")])
def test_nothing_survives_a_limit_or_the_worker(solve, faulty, ending, status):
    assert solve(f"{SCATTER}; {ending}", time_limit=0.2).answer.status == status
    assert not any(map(is_running, left(faulty)))


def test_nothing_survives_a_cancelled_job(solve, faulty):
    with pytest.raises(CancelledError):
        solve(f"{SCATTER}; wait", is_cancelled=(faulty / "left").exists)
    assert not any(map(is_running, left(faulty)))


@pytest.mark.parametrize(
    ("kill", "how"), [(os.killpg, signal.SIGINT), (os.killpg, signal.SIGKILL), (os.kill, signal.SIGKILL)]
)
def test_nothing_survives_the_sweep(faulty, start, tmp_path, kill, how):
    (faulty / "script.sh").write_text(f"{SCATTER}; wait")
    sweep = start("bench", "run", *ONE_FLAGS, "--solver=faulty:shell", "--out", tmp_path / "out")
    wait_until((faulty / "left").exists)
    family = [child.pid for child in psutil.Process(sweep.pid).children(recursive=True)]
    assert set(left(faulty)) < set(family)
    assert os.getpgid(left(faulty)[1]) == sweep.pid  # where Ctrl-Z reaches it
    kill(sweep.pid, how)
    wait_until(lambda: not any(map(is_running, family)), seconds=20)
    assert stored_rows(tmp_path / "out") == 0


def test_the_quick_readings_of_a_process_are_psutils():
    subprocess.run([sys.executable, "-c", "sum(range(3_000_000))"], check=True)
    own = psutil.Process()
    waited = own.cpu_times().children_user + own.cpu_times().children_system
    assert waited > 0 and processes.waited_cpu_seconds(own.pid) == pytest.approx(waited)
    assert processes.resident_bytes(own.pid) == pytest.approx(own.memory_info().rss, rel=0.05)
    assert processes.waited_cpu_seconds(2**30) == processes.resident_bytes(2**30) == 0  # no such process
