import pytest

from bench import Answer
from bench.solvers.engine import Engine
from released_tests import Gone, Source, present_name, pytest_runtest_call, redirected


def source(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return Source(root)


def test_internal_names_are_followed_or_skipped_and_public_ones_must_stay(tmp_path):
    release = source(tmp_path / "old", {"bench/__init__.py": "", "bench/a/b.py": "moved = 1\nlost = 2"})
    checkout = source(tmp_path / "new", {"bench/__init__.py": "", "bench/c.py": "moved = plan = 1"})
    text = b"from bench import plan\nfrom bench.a.b import (\n    moved,\n    lost,\n)\npatch('bench.a.b.moved')\n"
    lines = redirected(text, release, checkout).decode().splitlines()
    assert lines[0] == "from bench import plan as plan"
    assert lines[1] == "from bench.c import moved as moved; lost = __import__('released_tests').Gone()"
    assert lines[5] == "patch('bench.c.moved')"
    with pytest.raises(pytest.skip.Exception):
        Gone().anything()


def test_a_renamed_name_is_known_by_its_docstring_and_not_taken_for_a_namesake(tmp_path):
    old = {"bench/a.py": '"A."\ndef f():\n "F."\ndef g(): ...', "bench/b.py": "def g(): ..."}
    new = {"bench/c.py": '"A."\ndef h():\n "F."', "bench/b.py": "def g(): ..."}
    release, checkout = source(tmp_path / "old", old), source(tmp_path / "new", new)
    found = [present_name(name, release, checkout) for name in ("bench.a", "bench.a.f", "bench.a.g")]
    assert found == ["bench.c", "bench.c.h", None]


@pytest.mark.parametrize(
    ("error", "outcome"),
    [
        (AttributeError("module 'bench.sheets.dates' has no attribute 'old'"), pytest.skip.Exception),
        (ModuleNotFoundError("No module named 'bench.old'"), pytest.skip.Exception),
        (AttributeError("module 'bench' has no attribute 'plan'"), AttributeError),
        (AttributeError("no attribute 'old'", obj=Engine()), pytest.skip.Exception),
        (AttributeError("no attribute 'gap'", obj=Answer("optimal")), AttributeError),
    ],
)
def test_a_missing_internal_skips_a_test_and_a_missing_public_name_fails_it(error, outcome):
    next(hook := pytest_runtest_call())
    with pytest.raises(BaseException) as raised:
        hook.throw(error)
    assert raised.type is outcome
