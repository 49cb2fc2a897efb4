"""Run a release's own tests against this checkout, to see that what worked then still does.

Other arguments go to pytest, as in `.venv/bin/python scripts/released_tests.py --release bb126fe tests/bench/cli -x`.
Imports of internal names follow them through moves and renames. A test that uses one that is gone is skipped, and
counted. A test may still fail over a reworded message or a changed internal, so read each failure.
"""

import argparse
import ast
import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import traceback
from collections.abc import Generator
from pathlib import Path
from typing import Any, NoReturn

import pytest

ROOT = Path(__file__).resolve().parents[1]
LATEST_RELEASE = "e6fa4f4"
PACKAGES = ("bench", "formulations", "instances")
_OF_THE_REPOSITORY = ("tests/scripts", "tests/test_dependencies.py", "tests/test_published.py")  # not of the product
_INTERNAL = re.compile(rf"({'|'.join(PACKAGES)})(\.\w+)+")
_MISSING = re.compile(rf"(module|named|from) '{_INTERNAL.pattern}'|'Gone'|\.Gone object")
_SKIPPED = "uses an internal name that is gone"


class Gone:
    """Stands for an internal name that the checkout lacks, and skips the test that uses it."""

    def __call__(self, *_: object, **__: object) -> NoReturn:
        pytest.skip(_SKIPPED, allow_module_level=True)

    __iter__ = __getitem__ = __call__

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # pytest probes for these while it collects
            raise AttributeError(name)
        self()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call() -> Generator[None, None, None]:
    """Skip a test that reaches into an internal module or class for a name that it no longer has."""
    try:
        return (yield)
    except (AttributeError, ImportError, TypeError) as error:
        # Raised in the product's own code, such an error is a fault.
        frames = [Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__)]
        in_product = any(frame.is_relative_to(path) for frame in frames for path in _product_folders())
        if (_MISSING.search(str(error)) or _is_of_an_internal_class(error)) and not in_product:
            pytest.skip(_SKIPPED)
        raise


pytest_runtest_setup = pytest_runtest_call


def _is_of_an_internal_class(error: Exception) -> bool:
    """Whether `error` is about the attributes of an object whose class is ours, and not among the public names."""
    kind = type(getattr(error, "obj", None))
    is_ours = kind.__module__.partition(".")[0] in PACKAGES
    return is_ours and not any(kind.__name__ in getattr(sys.modules.get(each), "__all__", ()) for each in PACKAGES)


def _product_folders() -> list[str]:
    return [path for package in PACKAGES for path in getattr(sys.modules.get(package), "__path__", ())]


class Source:
    """The dotted names of the modules in a tree, and of what they define and import."""

    def __init__(self, root: Path) -> None:
        self.modules: set[str] = set()
        self.defined: set[str] = set()
        self.imported: set[str] = set()
        self.docstrings: dict[str, str | None] = {}  # by which a renamed module, function or class is known
        for path in (path for package in PACKAGES for path in (root / package).rglob("*.py")):
            module = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            self.modules.add(module)
            tree = ast.parse(path.read_bytes())
            self.docstrings[module] = ast.get_docstring(tree)
            for node in tree.body:
                if isinstance(node, ast.Import | ast.ImportFrom):
                    self.imported |= {f"{module}.{each.asname or each.name}" for each in node.names}
                elif isinstance(node, ast.FunctionDef | ast.ClassDef):
                    self.defined.add(f"{module}.{node.name}")
                    self.docstrings[f"{module}.{node.name}"] = ast.get_docstring(node)
                elif isinstance(node, ast.Assign | ast.AnnAssign):
                    names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
                    self.defined |= {f"{module}.{each.id}" for each in names if isinstance(each.ctx, ast.Store)}


def present_name(name: str, release: Source, checkout: Source) -> str | None:
    """Where the checkout has what the release called `name`. None if it is gone, or could be in several places."""
    is_module = name in release.modules
    if not is_module and name.count(".") == 1:
        return name  # a public name must not move
    known = checkout.modules if is_module else checkout.defined
    if name in known or (not is_module and name in checkout.imported):
        return name
    # A name that the release had too is something else, however alike.
    new = known - (release.modules if is_module else release.defined) if name not in release.imported else known
    docstring = release.docstrings.get(name)
    clues = [[each for each in new if docstring and checkout.docstrings.get(each) == docstring]]
    clues += [[each for each in new if each.split(".")[-n:] == name.split(".")[-n:]] for n in (3, 2, 1)]
    return next((matches[0] for matches in clues if len(matches) == 1), None)


def redirected(text: bytes, release: Source, checkout: Source) -> bytes:
    """A test file with its imports, and the targets that it patches by name, as the checkout has them."""
    gone = "__import__('released_tests').Gone()"

    def statement(module: str, alias: ast.alias) -> str:
        name, bound = present_name(f"{module}.{alias.name}", release, checkout), alias.asname or alias.name
        return "from {} import {} as {}".format(*name.rsplit(".", 1), bound) if name else f"{bound} = {gone}"

    changes: list[tuple[ast.stmt | ast.expr, str]] = []
    released_names = release.modules | release.defined | release.imported
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom) and node.module in release.modules:
            changes.append((node, "; ".join(statement(str(node.module), alias) for alias in node.names)))
        elif isinstance(node, ast.Constant) and node.value in released_names and _INTERNAL.fullmatch(str(node.value)):
            name = present_name(str(node.value), release, checkout)
            changes.append((node, repr(name) if name else f"{gone}()"))
    lines = text.splitlines(keepends=True)
    for node, code in sorted(changes, key=lambda change: (change[0].lineno, change[0].col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        line = lines[first][: node.col_offset] + code.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [line, *[b"\n"] * (last - first)]  # so that failures give the release's line numbers
    return b"".join(lines)


def unpack(commit: str, folder: Path) -> None:
    """Put a release in `folder` without its packages, and point its tests to the checkout's."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"git cannot unpack {commit!r}; give a commit of this repository")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)  # Python has it from 3.11.4
        tar.extractall(folder)
    release, checkout = Source(folder), Source(ROOT)
    for path in (*(folder / "tests").rglob("*.py"), *(folder / "scripts").rglob("*.py")):
        path.write_bytes(redirected(path.read_bytes(), release, checkout))
    for package in PACKAGES:
        shutil.rmtree(folder / package)
    (folder / "scripts" / "released_tests.py").unlink(missing_ok=True)  # or it would hide this one


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--release", default=LATEST_RELEASE, metavar="COMMIT", help="default: %(default)s")
    own, for_pytest = parser.parse_known_args()
    with tempfile.TemporaryDirectory(prefix="truncbench-released-") as scratch:
        unpack(own.release, Path(scratch))
        shutil.copy(__file__, scratch)  # for `Gone` and the hooks
        ignored = [f"--ignore={path}" for path in _OF_THE_REPOSITORY]
        command = [sys.executable, "-m", "pytest", "-p", "released_tests", "--quiet", "-rfEs", *ignored, *for_pytest]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join([scratch, str(ROOT)])}
        return subprocess.call(command, cwd=scratch, env=environment)


if __name__ == "__main__":
    sys.exit(main())
