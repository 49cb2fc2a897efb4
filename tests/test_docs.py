"""The docs stay true: their Python runs, their commands parse, and their links lead somewhere."""

import ast
import inspect
import re
import shlex
import shutil

import pytest

import bench
import formulations
import instances
from bench.cli import command_line
from bench.results.schema import SCHEMA
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def name(page):
    return page.name


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_examples_run_and_their_assertions_hold(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    shutil.copytree(ROOT / "results" / "thesis", tmp_path / "results" / "thesis")
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    assert "assert " in code
    exec(compile(code, str(page), "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_commands_parse_and_links_resolve(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and words[0].endswith("bench"):
            _, command, *arguments = words
            parent = command_line.make_context("bench", [])  # click keeps the help flags of the first context it sees
            command_line.commands[command].make_context(command, arguments, parent)  # raises on a mistake
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_result_column_is_explained():
    text = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    assert [column for column in SCHEMA.names if f"`{column}`" not in text] == []


PUBLIC = {
    public: getattr(package, public) for package in (bench, formulations, instances) for public in package.__all__
}


def test_every_public_name_is_listed():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [public for public in PUBLIC if f"`{public}`" not in text] == []


def written_docstring(definition):
    """The docstring in the source. `__doc__` will not do, since a dataclass or named tuple makes one up."""
    (statement,) = ast.parse(inspect.getsource(definition)).body
    return ast.get_docstring(statement)


def test_every_public_name_has_a_docstring():
    assert [public for public, definition in PUBLIC.items() if not written_docstring(definition)] == []
