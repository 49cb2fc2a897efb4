"""Every edit that can change a function's result changes its hash, and no other does."""

import pickle
import subprocess
import sys

import pytest

from bench.system.fingerprint import Fingerprint
from bench.system.user_code import Parcel, run_file
from instances import InputError

FILE = """
import dataclasses, functools
import numpy as np, pandas as pd
from scipy import stats
import helpers
from helpers import twice

PAD, UNUSED, WORDS = 1.5, 7, {"a", "b", "c"}
TABLE, FRAME, LAW = np.arange(3), pd.DataFrame({"x": [4, 5]}), stats.gamma(25)

@dataclasses.dataclass
class Rule:
    weight: float = 11
    @property
    def value(self):
        return self.weight + 12

@functools.cache
def cached(n):
    return 13 if n == 0 else cached(n - 1)

def maker(shift):
    def order(scale=14):
        '''A docstring.'''
        # A comment.
        parts = [PAD * each for each in TABLE]
        parts += [FRAME.x.sum(), LAW.mean(), Rule().value, cached(1)]
        return sum(parts) + twice(helpers.BASE) + shift + len(WORDS)
    order.level = 19
    return order

function = functools.partial(maker(15), scale=16)
"""
HELPERS = "BASE = 17\ndef twice(x):\n    return 18 * x\n"


def loaded(folder, old="", new=""):
    (folder / "mine.py").write_text(FILE.replace(old, new))
    (folder / "helpers.py").write_text(HELPERS.replace(old, new))
    return run_file(folder / "mine.py")["function"]


@pytest.mark.parametrize("old", ["1.5", "(3", "[4", "25", "11", "12", "13", "14", "15", "16", "17", "18", "19"])
def test_an_edit_to_anything_that_it_uses_counts(tmp_path, old):
    assert Fingerprint(loaded(tmp_path)).digest != Fingerprint(loaded(tmp_path, old, old + "1")).digest


@pytest.mark.parametrize(("old", "new"), [("A docstring", "Other"), ("# A comment.", "\n\n#"), (", 7,", ", 8,")])
def test_other_edits_do_not(tmp_path, old, new):
    assert Fingerprint(loaded(tmp_path)).digest == Fingerprint(loaded(tmp_path, old, new)).digest


def test_another_process_finds_the_same_hash_and_runs_the_parcel_without_the_files(tmp_path):
    function = loaded(tmp_path)
    digest = Fingerprint(function).digest
    code = (
        "import pickle, pathlib, sys; from bench.system import fingerprint, user_code;"
        "folder = pathlib.Path(sys.argv[1]);"
        "print(fingerprint.Fingerprint(user_code.run_file(folder / 'mine.py')['function']).digest);"
        "[each.unlink() for each in folder.iterdir()]; print(pickle.load(sys.stdin.buffer).value())"
    )
    sent = pickle.dumps(Parcel.of(digest, function))
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path], input=sent).decode().split()
    assert printed == [digest, str(4.5 + 9 + 25 + 23 + 13 + 18 * 17 + 15 + 3)]


def test_a_users_module_that_a_function_imports_late_is_refused(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    assert Fingerprint(loaded(tmp_path, "# A comment.", "import json, scipy.stats")).digest
    with pytest.raises(InputError, match=r"mine\.py, line 25: import your own modules at the top"):
        Fingerprint(loaded(tmp_path, "# A comment.", "from helpers import BASE"))
