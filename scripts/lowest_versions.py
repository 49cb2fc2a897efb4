"""Run the tests with exactly the lowest version of each dependency that pyproject.toml allows, extras included.

Use the oldest Python that the project allows, since old releases have no wheels for later ones.
Other arguments go to pytest, as in `python3.11 scripts/lowest_versions.py tests/bench/solvers -x`.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def lowest_requirements(project: Mapping[str, Any]) -> list[str]:
    """List every requirement with its `>=` made `==`. One without a lower bound, as a test tool, stays open."""
    listed = [
        *project["dependencies"],
        *(each for extra in project["optional-dependencies"].values() for each in extra),
    ]
    lowest = []
    for requirement in listed:
        if not re.match(rf"{re.escape(project['name'])}\s*\[", requirement):  # those extras are listed already
            versions, semicolon, marker = requirement.partition(";")
            lowest.append(versions.replace(">=", "==") + semicolon + marker)
    return lowest


def prepare(folder: Path) -> Path:
    """Make the environment, or bring it in line with pyproject.toml. Returns its Python."""
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    install = [str(python), "-m", "pip", "install", "--quiet", "--editable", str(ROOT), *lowest_requirements(project)]
    if subprocess.call(install):
        sys.exit("pip could not install the lowest versions together; see its message above")
    return python


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--venv", type=Path, metavar="DIR", help="keep the environment here, and use it again")
    own, for_pytest = parser.parse_known_args()
    with tempfile.TemporaryDirectory(prefix="truncbench-lowest-") as scratch:
        python = prepare((own.venv or Path(scratch)).absolute())
        path = os.pathsep.join([str(python.parent), *os.get_exec_path()])
        return subprocess.call([str(python), "-m", "pytest", *for_pytest], cwd=ROOT, env={**os.environ, "PATH": path})


if __name__ == "__main__":
    sys.exit(main())
