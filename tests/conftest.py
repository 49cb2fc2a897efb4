import pytest
from hypothesis import HealthCheck, settings

from bench.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capfd):
    """Run `bench` in this process. Returns the exit status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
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
