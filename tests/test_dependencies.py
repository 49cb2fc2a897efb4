"""pyproject.toml declares the packages that the code imports, and no others."""

import ast
import re
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
OUR_FOLDERS = ("instances", "formulations", "bench", "scripts")
OUR_PACKAGES = {*OUR_FOLDERS, "measurements"}
# Where a distribution's name differs from the one that is imported.
DISTRIBUTION_OF = {"google": "protobuf", "python_calamine": "python-calamine"}
# The one file that may import each extra's packages, so that everything else works without them.
FILE_OF_EXTRA = {
    "gurobi": "bench/solvers/gurobi.py",
    "clarabel": "bench/solvers/clarabel.py",
    "ortools": "bench/solvers/ortools.py",
    "clp": "bench/solvers/clp.py",
    "soplex": "bench/solvers/soplex.py",
    "cluster": "bench/runner/workers/cluster.py",
}
# Scripts that run tests, and so may import what the `dev` extra installs.
DEVELOPERS_SCRIPTS = ("scripts/released_tests.py",)


def declared(requirements):
    return {re.match(r"[\w.-]+", requirement).group().lower() for requirement in requirements}


def imported(path):
    """The third-party distributions that a file imports, at its top or inside a function."""
    modules = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.append(node.module)
    packages = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - OUR_PACKAGES
    return {DISTRIBUTION_OF.get(package, package) for package in packages}


def test_the_required_packages_are_those_imported_outside_the_extras():
    sources = {path for folder in OUR_FOLDERS for path in (ROOT / folder).rglob("*.py")}
    always_used = sources - {ROOT / name for name in (*FILE_OF_EXTRA.values(), *DEVELOPERS_SCRIPTS)}
    assert set().union(*map(imported, always_used)) == declared(PROJECT["dependencies"])


@pytest.mark.parametrize("name", DEVELOPERS_SCRIPTS)
def test_a_developers_script_imports_only_what_the_dev_extra_installs(name):
    assert imported(ROOT / name) <= declared([*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dev"]])


def test_each_extra_adds_what_its_file_imports():
    required = declared(PROJECT["dependencies"])
    extras = {name: declared(listed) for name, listed in PROJECT["optional-dependencies"].items() if name != "dev"}
    assert extras.pop("hipo") == {"highspy"}  # HiGHS loads it, and we import nothing more
    assert {extra: imported(ROOT / name) - required for extra, name in FILE_OF_EXTRA.items()} == extras


@pytest.mark.parametrize(
    ("system", "machine", "takes_later"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True), ("win32", "AMD64", True)],
)
def test_only_intel_macs_are_held_at_the_last_numba_with_wheels_for_them(system, machine, takes_later):
    def allows(name, version):
        return all(
            version in each.specifier
            for each in map(Requirement, PROJECT["dependencies"])
            if each.name == name
            and (not each.marker or each.marker.evaluate({"sys_platform": system, "platform_machine": machine}))
        )

    assert allows("numba", "0.62.1") and allows("llvmlite", "0.45.1")
    assert allows("numba", "0.63.0") == allows("llvmlite", "0.46.0") == takes_later
