import json
import sys

import pytest

from bench.solvers.programs.solver_file import read_programs

PROTOCOL = ["{mps}", "{primal}", "{dual}", "{report}"]


@pytest.fixture
def solver_file(tmp_path):
    """Write solvers.toml from keywords, each the keys of one solver. Returns its path."""

    def write(**solvers):
        lines = [
            line
            for name, keys in solvers.items()
            for line in [f"[{json.dumps(name)}]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
        ]
        (tmp_path / "solvers.toml").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "solvers.toml"

    return write


@pytest.fixture
def script(tmp_path):
    """Write a Python script that has `mps`, `primal`, `dual` and `report` as paths. Returns its solver's keys."""

    def write(body, *more_words, name="my solver.py"):
        start = "import os, sys, pathlib\nmps, primal, dual, report = map(pathlib.Path, sys.argv[1:5])\n"
        (tmp_path / name).write_text(start + body, encoding="utf-8")
        return {"command": [sys.executable, "-IS", name, *PROTOCOL, *more_words]}

    return write


@pytest.fixture
def defined(solver_file):
    """Define one solver from its keys, and return its adapter."""
    return lambda keys: read_programs(solver_file(mine=keys))["mine"]
