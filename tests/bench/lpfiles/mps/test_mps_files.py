"""Files whose meaning is known by hand."""

import io
import re
from pathlib import Path

import numpy as np
import pytest

from bench import solve
from bench.lpfiles.reading import read_program
from instances.errors import InputError, UnsupportedModelError

HERE = Path(__file__).parent
INF = np.inf
FREE = """NAME t
ROWS
 N cost
 L cap
 G lab
 E eq
COLUMNS
 x cost -3 cap 1
 x lab 1
 y cost -2 cap 1
 y lab 3 eq 1
RHS
 rhs cap 4 lab 9
 rhs eq 2
RANGES
 rng eq -1
BOUNDS
 UP bnd x 3
ENDATA
"""
FIXED = """NAME          MY PLAN
ROWS
 N  MY COST
 L  CAP 1
 G  LAB  1
 E  EQ 1
COLUMNS
    MAKE A    MY COST             -3   CAP 1                1
    MAKE A    LAB  1               1
    MAKE B    MY COST             -2   CAP 1                1
    MAKE B    LAB  1               3   EQ 1                 1
RHS
    RHS 1     CAP 1                4   LAB  1               9
    RHS 1     EQ 1                 2
RANGES
    RNG 1     EQ 1                -1
BOUNDS
 UP BND 1     MAKE A               3
ENDATA
"""
MEANING = {
    "cost": [-3, -2],
    "matrix": [[1, 1], [1, 3], [0, 1]],
    "row_lower": [-INF, 9, 1],
    "row_upper": [4, INF, 2],
    "column_lower": [0, 0],
    "column_upper": [3, INF],
    "constant": 0,
    "sense": "min",
}
edit = FREE.replace
MARKED = edit(" y cost", " m 'MARKER' 'INTORG'\n y cost").replace("RHS", " m 'MARKER' 'INTEND'\nRHS")
BLANK = FIXED.replace("MAKE A    LAB", "          LAB").replace("MAKE B    LAB", "          LAB")
TWO_OBJECTIVES = (
    edit(" L cap", " N other\n L cap").replace("x lab 1", "x lab 1 other 5").replace("eq 2", "eq 2 other 7")
)


def read(text, **options):
    return read_program(io.BytesIO(text.encode()), "mps", **options)


def meaning(lp):
    arrays = {name: np.asarray(getattr(lp, name)).tolist() for name in MEANING if name != "matrix"}
    return arrays | {"matrix": lp.matrix.toarray().tolist()}


def added(section):
    return edit("ENDATA", f"{section}\nENDATA")


@pytest.fixture(autouse=True, params=[2**20, 40], ids=["one block", "many blocks"])
def block_size(request, monkeypatch):
    monkeypatch.setattr("bench.lpfiles.text._BLOCK", request.param)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("column_called_name", 17),
        ("row_called_rhs", -11),
        ("numeric_names", -11),
        ("fixed_d_exponent", -11),
        ("fixed_maximise", 11),
        ("ranges_before_rhs", 6),
        ("indented_sense", 11),
        ("two_bound_sets", 38),
        ("blank_name", 38),
    ],
)
def test_awkward_files_have_their_optimum(name, optimum):
    assert solve(read((HERE / "cases" / f"{name}.mps").read_text()).lp).objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("name", "error", "words"),
    [
        ("fixed_integer_bound", UnsupportedModelError, "1 integer"),
        ("fixed_decimal_comma", InputError, "line 14: .*2,5"),
        ("rhs_without_value", InputError, "line 12: a value is missing"),
    ],
)
def test_unsound_files_are_refused(name, error, words):
    with pytest.raises(error, match=words):
        read((HERE / "cases" / f"{name}.mps").read_text())


@pytest.mark.parametrize("path", sorted((HERE / "written").iterdir()), ids=lambda path: path.stem)
def test_what_other_programs_wrote_has_the_optimum_of_their_model(path):
    # max 3a + 2b − c + d + 10 with 2 ≤ a + b ≤ 4, c − a = −7, a + 3b ≤ 9, a ≤ 3, c free and −5 ≤ d ≤ −1,
    # which is 24 at (3, 1, −4, −1). PuLP does not write the constant.
    optimum = 14 if path.stem.startswith("pulp") else 24
    assert solve(read(path.read_text("utf-8")).lp).objective == pytest.approx(optimum)


FORMS = {
    "free": (FREE, {}),
    "fixed": (FIXED, {}),
    "fixed, no sets": (FIXED.replace("RHS 1", "     ").replace("BND 1", "     "), {}),
    "fixed, blank columns": (BLANK, {}),
    "fixed, blank columns, no spaces": (
        re.sub(r"(?<=[A-Z])(?<!UP) (?=[A-Z1])", "_", BLANK).replace("LAB  1", "LAB__1"),
        {},
    ),
    "fixed, long last number": (FIXED.replace("1               1\n", "1    1.000000000000e+00\n"), {}),
    "fixed, by letters": (FIXED.replace("MAKE A", "ÄÖÜß A"), {}),
    "fixed, by bytes": (FIXED.replace("MAKE A", "ÄÖ A"), {}),
    "no sets": (edit(" rhs ", " ").replace(" bnd ", " ").replace(" rng ", " "), {}),
    "lower case": (FREE.lower(), {}),
    "tabs": (edit(" ", "\t"), {}),
    "nothing indented": (edit("\n ", "\n"), {}),
    "all indented": (edit("\n", "\n "), {}),
    "comments": (edit(" x lab 1", "* RHS\n\n x lab 1 $ one hour"), {}),
    "no last line end": (FREE.strip(), {}),
    "lazy rows": (edit(" E eq", "LAZYCONS\n E eq"), {}),
    "empty sections": (added("SOS\nQUADOBJ\n x x 0"), {}),
    "a bound said twice": (added(" UP bnd x 3"), {}),
    **{number: (edit("x 3\n", f"x {number}\n"), {}) for number in ("+3.", ".3D+01", "30e-1", "0x1.8p1")},
    **{number: (edit("x 3\n", f"x {number}\n"), {"column_upper": [INF, INF]}) for number in ("1e20", "Infinity")},
    "tiny entry": (edit("x lab 1", "x lab 1e-30"), {"matrix": [[1, 1], [1e-30, 3], [0, 1]]}),
    "constant": (edit("eq 2", "eq 2 cost 5"), {"constant": -5}),
    "second N row": (TWO_OBJECTIVES, {}),
    "OBJNAME": (TWO_OBJECTIVES.replace("ROWS", "OBJNAME\n other\nROWS"), {"cost": [5, 0], "constant": -7}),
    "OBJNAME RHS": (edit("cost", "RHS").replace("ROWS", "OBJNAME\n RHS\nROWS"), {}),
    **{
        sense: (edit("ROWS", f"{sense}\nROWS"), {"sense": "max"})
        for sense in ("OBJSENSE\nMAX", "objsense maximise", "OBJSENSE:MAX", "OBJSENS\n MAX", "*SENSE:Maximize")
    },
    "range up": (edit("eq -1", "eq 1"), {"row_lower": [-INF, 9, 2], "row_upper": [4, INF, 3]}),
    "range on L and G": (edit("eq -1", "cap -1 lab -2"), {"row_lower": [3, 9, 2], "row_upper": [4, 11, 2]}),
    "endless range": (edit("eq -1", "eq -1e30"), {"row_lower": [-INF, 9, -INF]}),
    "MI": (added(" MI bnd x"), {"column_lower": [-INF, 0]}),
    **{
        line: (edit("UP bnd x 3", line), {"column_lower": [-INF, 0], "column_upper": [INF, INF]})
        for line in ("FR bnd x", "FR x", "FR bnd x 0", "FR x 0")
    },
}


@pytest.mark.parametrize(("text", "changes"), FORMS.values(), ids=list(FORMS))
def test_odd_forms_mean_what_they_say(text, changes):
    lp, warnings, *_ = read(text)
    assert (meaning(lp), warnings) == (MEANING | changes, [])


@pytest.mark.parametrize(
    "name",
    [
        *("name", "RHS", "ROWS", "ENDATA", "BOUNDS", "MARKER", "'MARKER'", "OBJSENSE", "OBJNAME", "CSECTION"),
        *("QSECTION", "SOS", "MAX", "UP", "N", "1", "3", "1e5", "inf", "x[0,1]", "$a", "*a", "größe", "a\u00a0b"),
    ],
)
def test_any_name_is_a_name(name):
    everywhere = FREE
    for old in ("x", "cap", "rhs", "rng", "bnd"):
        everywhere = everywhere.replace(f" {old}", f" {name}")
    without_sets = edit(" rhs ", " ").replace(" rng ", " ").replace(" eq", f" {name}")
    assert meaning(read(everywhere).lp) == meaning(read(without_sets).lp) == MEANING


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        (FIXED, ["CAP 1", "LAB  1", "EQ 1"], ["MAKE A", "MAKE B"]),
        (TWO_OBJECTIVES.replace(" y", " größe"), ["cap", "lab", "eq"], ["x", "größe"]),
        (added(" UP bnd z 1\n UP bnd a 1\n LO bnd z 1"), ["cap", "lab", "eq"], ["x", "y", "z", "a"]),
        ("ROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n", [], ["x"]),
    ],
    ids=["spaces", "N rows", "only in BOUNDS", "no rows"],
)
def test_names_follow_the_order_of_the_arrays(text, rows, columns):
    lp, *_, names = read(text)
    assert [names.row(index) for index in range(lp.size.rows)] == rows
    assert [names.column(index) for index in range(lp.size.columns)] == columns


def test_a_stray_word_that_makes_a_file_fixed_format_gets_a_warning():
    text = "ROWS\n N  c\n L  a\nCOLUMNS\n    x 4       c         -1\n    x         a         1\nENDATA\n"
    assert "only line 5" in read(text).warnings[0]


@pytest.mark.parametrize(
    ("text", "changes", "words"),
    [
        (edit("rhs eq", "other eq"), {}, "RHS has 2 sets"),
        (added(" UP other x 3\n LO other x 1"), {"column_lower": [1, 0]}, "all were applied"),
        (edit("x 3\n", "x -3\n"), {"column_upper": [-3, INF]}, "below the lower"),
        (FIXED.replace("A               3", "A              -3"), {"column_upper": [-3, INF]}, "below the lower"),
        (edit("eq -1", "eq -1 cost 2"), {}, "range on an N row"),
        ("My model\n" + FREE, {}, "before ROWS"),
        (FREE + " UP bnd y 1\n", {}, "after ENDATA"),
        ("*SENSE:Maximize\nOBJSENSE MIN\n" + FREE, {}, "contradicts"),
    ],
    ids=range(8),
)
def test_doubtful_forms_get_a_warning(text, changes, words):
    lp, (warning,), *_ = read(text)
    assert meaning(lp) == MEANING | changes
    assert words in warning


@pytest.mark.parametrize(
    ("text", "section", "first", "solvers_differ"),
    [
        (edit("RANGES", " other cap 5\nRANGES"), "RHS", "rhs", False),
        (edit("RANGES", " other cap 5 cost 1\nRANGES"), "RHS", "rhs", True),
        (edit(" rhs eq 2", " other cap 5\n rhs eq 2"), "RHS", "rhs", False),
        (edit(" rhs eq 2", " eq 2\n other cap 5\n lab 1"), "RHS", "rhs", False),
        (edit("BOUNDS", " other eq 4\nBOUNDS"), "RANGES", "rng", False),
        (edit("BOUNDS", " other eq 4 cap 1\nBOUNDS"), "RANGES", "rng", True),
        (added(" UP other x 7"), "BOUNDS", "bnd", False),
        (added(" FR other x"), "BOUNDS", "bnd", True),
        (added(" UP other x 7\n BV other y\n UP other z 1"), "BOUNDS", "bnd", True),
    ],
    ids=range(9),
)
def test_of_sets_that_conflict_only_the_first_applies(text, section, first, solvers_differ):
    lp, (warning,), *_ = read(text)
    assert meaning(lp) == MEANING
    assert re.match(f"{section} has . sets that conflict, so only the first, '{first}'", warning)
    assert ("HiGHS and Gurobi" in warning) == solvers_differ


MALFORMED = [
    (edit("G lab", "X lab"), 5, "type"),
    (edit("G lab", "G cap"), 5, "defined twice"),
    (edit("x lab 1", "x lab"), 9, "missing"),
    (edit("x lab 1", "x lab 1 eq"), 9, "missing"),
    (edit("x lab 1", "x lab 1 eq 1 cap 1"), 9, "one or two rows"),
    (edit("x lab 1", "x cap 2"), 9, "second value"),
    (edit("x lab 1", "x cost 2"), 9, "second value"),
    (edit("x lab 1", "x Lab 1"), 9, "'Lab' is not defined"),
    *((edit("x lab 1", f"x lab {word}"), 9, "number") for word in ("1,5", "1_0", "nan", "1e", "1.2.3", "--1", "１")),
    (edit("x lab 1", "x lab 1e999"), 9, "infinite"),
    (edit("x lab 1", "m 'MARKER' 'INTOGR'"), 9, "INTORG"),
    (edit("cost -3", "cost 1e20"), 8, "infinite"),
    (edit("y lab 3 eq 1", "x eq 1"), 11, "appeared before"),
    (edit(" x lab 1", " RHS"), 12, "second RHS"),
    (edit(" x lab 1", " ENDATA"), 12, "after ENDATA"),
    (edit("RANGES", "RANGE"), 15, "known section"),
    (edit("rhs eq 2", "rhs cap 5"), 14, "another right-hand side"),
    (edit("lab 9", "lab 1e30"), 13, "infinite"),
    (edit("eq 2", "eq 1e30"), 16, "no finite"),
    (edit("eq 2", "eq 2 cost inf"), 14, "infinite"),
    (edit(" rhs", " eq").replace("eq eq 2", "eq 2"), 14, "missing after the set"),
    (edit("UP bnd x 3", "UP bnd 3"), 18, "no column"),
    (edit("UP bnd x 3", "UP bnd x"), 18, "missing"),
    (edit("UP bnd x 3", "UB bnd x 3"), 18, "type of bound"),
    (edit("UP bnd x 3", "LO bnd x inf"), 18, "infinite"),
    (edit(" y", " 0").replace("UP bnd x 3", "FR x 0"), 18, "a set or a column"),
    (added(" UP x 4"), 19, "another upper bound"),
    (added(" UP other y 4\n UP other y 5"), 20, "another upper bound"),
    (added(" FR bnd x"), 19, "another upper bound"),
    (edit("ENDATA\n", ""), 18, "without ENDATA"),
    (edit("ROWS", "OBJSENSE MAXX\nROWS"), 2, "MAX or MIN"),
    (edit("ROWS", "OBJ SENSE MAX\nROWS"), 2, "expected a section"),
    (edit("ROWS", "OBJSENSE MAX\nOBJSENSE MIN\nROWS"), 3, "contradicts"),
    (edit("ROWS", "OBJNAME cap\nROWS"), 2, "not an N row"),
    ("words\n" * 200, 101, "expected a section"),
    (FIXED.replace("MAKE A    LAB  1               1", "MAKE A"), 9, "missing"),
    (BLANK.replace("MAKE A    MY", "          MY"), 8, "first column's name is missing"),
    (BLANK.replace("LAB  1               1", "CAP 1                2"), 9, "second value"),
    (BLANK.replace("BND 1     MAKE A", "BND 1           "), 18, "no column"),
    (edit("x lab 1", "             lab       1"), 9, "missing"),
    (FIXED.replace("MAKE A    LAB  1 ", "MAKE A   LAB  1  "), 9, "out of line"),
    (FIXED.replace("RNG 1     EQ 1", "RNG 1     EQ 2"), 16, "'EQ 2' is not defined"),
    # One column "x a 1" with one entry, or a column x with two.
    ("ROWS\n N  c\n L  a\nCOLUMNS\n    x a 1     c         -1\nENDATA\n", 5, "one LP in free format and another"),
]


@pytest.mark.parametrize(("text", "line", "words"), MALFORMED, ids=range(len(MALFORMED)))
def test_a_malformed_file_is_refused_with_its_line(text, line, words):
    with pytest.raises(InputError, match=f"^line {line}: .*{words}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (added("QUADOBJ\n x x 2"), "quadratic"),
        (added("QCMATRIX cap\n x x 2"), "quadratic"),
        (FREE + "NAME t\nQMATRIX\n x x 2\nENDATA\n", "quadratic"),
        (added("SOS\n S1 s\n x 1"), "SOS"),
        (edit(" y cost", " S1 s 'MARKER' 'SOSORG'\n y cost"), "SOS"),
        (added("INDICATORS\n IF cap y 1"), "indicator"),
        (added("CSECTION k 0.0 QUAD\n x\n y"), "cones"),
        (added(" SC bnd y 4"), "semi-continuous"),
        (FIXED.replace(" UP", " SC"), "semi-continuous"),
        (edit("N cost", "N cost 1 1 0 0"), "several objectives"),
    ],
    ids=range(10),
)
def test_what_is_not_linear_cannot_be_relaxed(text, words):
    with pytest.raises(UnsupportedModelError, match=words):
        read(text, relax=True)


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        (added(" BV bnd y"), 0, 1),
        (added(" LI bnd y 2\n UI bnd y 5"), 2, 5),
        (MARKED, 0, 1),
        (MARKED.replace("ENDATA", " LO bnd y 2\nENDATA"), 2, INF),
    ],
    ids=range(4),
)
def test_integer_columns_are_refused_or_relaxed_to_their_bounds(text, lower, upper):
    with pytest.raises(UnsupportedModelError, match="1 integer"):
        read(text)
    assert meaning(read(text, relax=True).lp) == MEANING | {"column_lower": [0, lower], "column_upper": [3, upper]}
