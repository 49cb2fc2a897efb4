import contextlib
import functools
import gc
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from bench import solvers
from bench.jobs.job import solver_version
from tests.helpers import run_bench
from tests.spare_workers import SpareWorkers, surroundings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection goes through all modules and all tests again


@pytest.fixture(scope="session")
def spare_workers():
    with contextlib.closing(SpareWorkers()) as spares:
        yield spares


@pytest.fixture(autouse=True)
def reused_workers(request, spare_workers):
    """Let sweeps in this process borrow the workers of earlier ones, unless the test is marked `fresh_workers`."""
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("fresh_workers"):
            patch.setattr("bench.runner.workers.worker.JobProcess", spare_workers.lend)
        usual = surroundings()
        yield
    spare_workers.end_all(but=usual)


@pytest.fixture
def cli(capfd):
    """Run `bench` in this process. Returns the exit status, standard output and standard error."""

    def run(*arguments):
        status = run_bench(arguments)
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def refused(cli):
    """Run a command that is a user's mistake, check that it gets one line and status 2, and return the line."""

    def run(*arguments):
        status, out, err = cli(*arguments)
        assert (status, out) == (2, ""), err
        assert len(err.splitlines()) == 1, err
        return err

    return run


PROGRAMS = {"highs": "PyPI's highsbox", "clp": "Debian's coinor-clp", "glpsol": "Debian's glpk-utils"}


def is_installed(name):
    return bool(shutil.which(name) or (name == "highs" and importlib.util.find_spec("highsbox")))


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """Give the path of the program highs, clp or glpsol, or skip the test."""

    def find(name):
        if not is_installed(name):
            pytest.skip(f"the {name} program is not installed")
        if path := shutil.which(name):
            return path
        # highsbox's program does not find its own library.
        folder = Path(importlib.util.find_spec("highsbox").origin).with_name("highs_dist")
        wrapper = tmp_path_factory.mktemp("highsbox") / "highs"
        wrapper.write_text(f'#!/bin/sh\nLD_LIBRARY_PATH="{folder}/lib:{folder}/lib64" exec "{folder}/bin/highs" "$@"\n')
        wrapper.chmod(0o755)
        return str(wrapper)

    return functools.cache(find)


def pytest_terminal_summary(terminalreporter):
    for name, package in PROGRAMS.items():
        if not is_installed(name):
            terminalreporter.write_line(f"The tests of the {name} program are skipped; {package} has it.")


@pytest.fixture
def faulty(tmp_path, monkeypatch):
    """Install tests/faulty_solver.py as another package would. Returns the folder where it leaves process ids."""
    folder = tmp_path / "faulty"
    (folder / "faulty-1.dist-info").mkdir(parents=True)
    (folder / "faulty-1.dist-info" / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1\n")
    (folder / "faulty-1.dist-info" / "entry_points.txt").write_text(
        "[truncbench.solvers]\nfaulty = faulty_solver:Faulty\n"
    )
    shutil.copy(Path(__file__).with_name("faulty_solver.py"), folder)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("FAULTY_FOLDER", str(folder))
    caches = (solvers._adapters, solvers.find_solver, solver_version)
    for cache in caches:
        cache.cache_clear()
    yield folder
    for cache in caches:
        cache.cache_clear()


@pytest.fixture
def start():
    """Start `python -m ...` in a process group of its own, and leave nothing running afterwards."""
    started = []

    def run(*arguments, **options):
        command = [sys.executable, "-m", *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen(command, start_new_session=True, **options))
        return started[-1]

    # A suite started in the background ignores SIGINT. A child would inherit that, but inherits no handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield run
    signal.signal(signal.SIGINT, before)
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
