from pathlib import Path

import pytest

from bench import solve
from bench.lpfiles.lp.reader import read_lp
from instances.errors import InputError, UnsupportedModelError

INF = float("inf")
WRITTEN = sorted((Path(__file__).parent / "written").glob("*.lp"))
GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
KEYWORDS = ["name", "end", "free", "min", "max", "st", "bounds", "bin", "gen", "sos", "inf", "infinity", "nan"]
NAMES = [*KEYWORDS, "x[0]", "x[0,1]", "x[a-b]", "x[New York]", "x(1_2)", "x(a-b)", "e1", "inflow", "größe", "x#1"]


def read(text):
    return read_lp(text.encode().splitlines(keepends=True))


def model(objective="x + 2 y", rows="c: x + y >= 1", rest=""):
    """A file with the objective in line 2, the rows from line 4, and then the rest."""
    return f"Minimize\n {objective}\nSubject To\n {rows}\n{rest}\nEnd\n"


@pytest.mark.parametrize("path", WRITTEN, ids=lambda path: path.stem)
def test_each_writers_file_has_the_optimum_of_the_model_it_was_given(path):
    # max 3a + 2b − c + d − 2f + g/2 + 10 with b − f = 1, a ≤ 4, c ≥ −5, d = 2, a + b ≤ 6 and a − b + g ≤ 2.5.
    # Gurobi finds 31.25 for the model in memory. PuLP's and linopy's files do not hold the constant.
    optimum = 21.25 if path.stem.startswith(("pulp", "linopy")) else 31.25
    lp = read_lp([path.read_bytes()]).lp
    assert solve(lp).objective == pytest.approx(optimum)
    bounds = set(zip(lp.column_lower, lp.column_upper, strict=True))
    assert bounds >= {(0, 4), (-INF, INF), (-5, -1), (2, 2), (-INF, 7), (-4, INF)}


def test_subscripts_and_lazy_constraints_give_the_optima_worked_by_hand():
    subscripts = "Maximize\n 3 x[0] + 2 x[1] + 15 Constant\nSubject To\n cap[0]: x[0] + x[1] <= 4\n"
    assert solve(read(subscripts + "Bounds\n Constant = 1\nEnd\n").lp).objective == pytest.approx(27)
    lazy = "Maximize\n obj: 3 x + 2 y\nSubject To\n lab: x + 3 y <= 9\nLazy Constraints\n cap: x + y <= 4\n"
    assert solve(read(lazy + "Bounds\n x <= 3\nEnd\n").lp).objective == pytest.approx(11)


@pytest.mark.parametrize(
    ("term", "name", "cost"),
    [
        ("x/2", "x/2", 1),
        ("1/2x", "/2x", 1),
        ("2(x)", "(x)", 2),
        ("(1/2)x", "(1/2)x", 1),
        ("x/y", "x/y", 1),
        ("2×x", "×x", 2),
    ],
)
def test_a_name_that_looks_like_arithmetic_is_a_column_with_a_warning(term, name, cost):
    parsed = read(model(f"{term} + 3 y"))
    assert parsed.lp.cost.tolist() == [cost, 3, 0]
    assert len(parsed.warnings) == 1 and f"'{name}' in line 2 was read as a column's name" in parsed.warnings[0]


@pytest.mark.parametrize("name", [*NAMES, "km/h", "x[1/2]", "x(1/2)", "x(y)"])
def test_an_ordinary_name_gets_no_warning(name):
    assert not read(model(f"2 {name} + y", f"c: x + y + {name} >= 1")).warnings


@pytest.mark.parametrize("name", NAMES)
def test_any_name_is_a_name_in_every_place(name):
    rows = f"{name}: {name} - y <= 4\n {name} + y >= 1\n {name} >= -9\n c:\n {name}\n + y = 2"
    parsed = read(model(f"{name} + 2 y", rows, f"Bounds\n {name} free\n {name} <= 5\nGenerals\n {name}\n y"))
    assert parsed.lp.cost.tolist() == [1, 2]
    assert parsed.lp.matrix.toarray().tolist() == [[1, -1], [1, 1], [1, 0], [1, 1]]
    assert (parsed.lp.column_lower.tolist(), parsed.lp.column_upper.tolist()) == ([-INF, 0], [5, INF])
    assert parsed.integer_columns == 2


@pytest.mark.parametrize("name", KEYWORDS)
def test_a_keyword_may_be_the_whole_objective(name):
    assert read(model(name, f"c: y + {name} >= 1")).lp.cost.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("objective", "cost", "constant"),
    [
        ("", [0, 0], 0),
        ("obj:", [0, 0], 0),
        ("obj : 3", [0, 0], 3),
        ("3 + x + 4", [1, 0], 7),
        ("2x+.5y-1e1", [2, 0.5], -10),
        ("x + x - - y \\ + y", [2, 1], 0),
        ("2 * x +\n 1E+1\n y", [2, 10], 0),
        ("x + [ ]/2", [1, 0], 0),
    ],
)
def test_forms_of_the_objective(objective, cost, constant):
    lp = read(model(objective)).lp
    assert (lp.cost.tolist(), lp.constant) == (cost, constant)


@pytest.mark.parametrize(
    ("row", "entries", "lower", "upper"),
    [
        ("2x+3y<=4", [2, 3], -INF, 4),
        ("c: x =< 1", [1, 0], -INF, 1),
        ("1: x => - 1", [1, 0], -1, INF),
        ("c: x + y + x == 1", [2, 1], 1, 1),
        ("c: x\n - y\n >\n 1", [1, -1], 1, INF),
        ("c: -1 <= x + y <= 3", [1, 1], -1, 3),
        ("c: 3 >= -2 x >= -inf", [-2, 0], -INF, 3),
        ("c: >= -1", [0, 0], -1, INF),
        ("c: 0 >= -1", [0, 0], -1, INF),
        pytest.param("c: x" + " + y" * 25_000 + " <= 1", [1, 25_000], -INF, 1, id="long"),
    ],
)
def test_forms_of_a_row(row, entries, lower, upper):
    lp = read(model(rows=row)).lp
    assert (lp.matrix.toarray().tolist(), *lp.row_lower, *lp.row_upper) == ([entries], lower, upper)


@pytest.mark.parametrize(
    ("rest", "lower", "upper"),
    [
        ("Bounds\n x FREE", -INF, INF),
        ("Bounds\n x <= -1", 0, -1),
        ("bound -1 <= x", -1, INF),
        ("Bounds\n 2 >= x >= 1", 1, 2),
        ("Bounds\n 3 = x", 3, 3),
        ("Bounds\n -INFINITY<=x<=+Inf", -INF, INF),
        ("Binary\n x", 0, 1),
        ("Binary\n x\nBounds\n x >= 1", 1, 1),
        ("bin\ngen\nsemi-continuous\nsos\nGeneral Constraints", 0, INF),
    ],
)
def test_forms_of_a_bound(rest, lower, upper):
    lp = read(model(rest=rest)).lp
    assert (lp.column_lower.tolist(), lp.column_upper.tolist()) == ([lower, 0], [upper, INF])


def test_names_follow_the_order_of_the_arrays_and_an_unnamed_row_has_its_number_and_line():
    rows = "a[1]: +1 x +1 z <= 4\n\\ a comment\n x\n + y >= 1\n b[New York] : y <= 3\n\n x <= 9"
    names = read_lp([model("y", rows, "Bounds\n café <= 1").encode("latin-1")]).names
    assert [names.row(index) for index in range(4)] == ["a[1]", "#2 (line 6)", "b[New York]", "#4 (line 10)"]
    assert [names.column(index) for index in range(4)] == ["y", "x", "z", "caf\\xe9"]


def test_a_word_with_an_operator_is_a_name_only_in_files_of_writers_that_keep_such_names():
    text = model("a-b + 2 Na+ + 1st", "c: a-b >= 1")
    assert read(text).lp.cost.tolist() == [1, -1, 2, 1]
    parsed = read(GUROBI + text)
    assert parsed.lp.cost.tolist() == [1, 2, 1]
    assert "'a-b'" in parsed.warnings[0]


@pytest.mark.parametrize(
    ("sense", "objective", "constant", "optimum"),
    [("Minimize", "+ 2 x + 5 y", "100", 38), ("Maximize", "- 2 x - 5 y" + "\n + 0 x" * 500, "-1.5e+20", -38)],
    ids=["min", "max"],
)
def test_the_constant_in_glpks_comment_is_left_out_with_a_warning(sense, objective, constant, optimum):
    rows = "Subject To\n need: + x + y >= 10\n cap: + x <= 4\n\nEnd\n"
    parsed = read(f"\\* Problem: p *\\\n\n{sense}\n cost: {objective}\n\\* constant term = {constant} *\\\n\n{rows}")
    assert solve(parsed.lp).objective == pytest.approx(optimum)
    (warning,) = parsed.warnings
    assert f"constant of {constant} is only in a comment, and was left out" in warning


@pytest.mark.parametrize(
    "comment", ["/* note */", "/*note*/", "/* a\n b */", "/*\n*/", "// note", "//note", "# a note"]
)
@pytest.mark.parametrize("line", range(1, 10))
@pytest.mark.parametrize("gap", [" ", "\n"], ids=["after data", "own line"])
def test_a_comment_in_another_style_is_named_wherever_it_is(comment, line, gap):
    lines = model("x + 4", "c: x + y\n >= 1", "Bounds\n x <= 4\n y free").splitlines()
    lines[line - 1] += gap + comment
    with pytest.raises(InputError, match=f"^line {line + gap.count(chr(10))}: .* looks like a comment"):
        read("\n".join(lines) + "\n")


def test_the_signs_of_other_comments_may_be_in_names_and_comments():
    parsed = read(model("a/b + 2 x[a // b] + 3 #1 \\ /* note */", "c: a/b >= 1 \\* note *\\"))
    assert (parsed.lp.cost.tolist(), parsed.warnings) == ([1, 2, 3], [])


def test_pulp_keeps_a_leading_digit_in_a_name_but_no_sign():
    text = "\\* plan *\\\nMinimize\nOBJ: 1st + 2 a-b\nSubject To\n_C1: a -b >= 1\nEnd\n"
    assert read(text).lp.cost.tolist() == [1, 2, -1]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 1, "expected Minimize"),
        ("/* Objective function */\nmin: 2 x;\n", 1, "looks like a comment"),
        (model(rest="* note"), 5, "looks like a comment"),
        (model(rest="\\* one\n two words\n three *\\"), 7, "comment of several lines"),
        (model("x 2 y"), 2, "found '2'"),
        (model("x + 2,5"), 2, "2,5"),
        (model("2 (x + y)"), 2, "punctuation"),
        (model("x−y"), 2, "punctuation"),
        (model("\u00e9", "c: e\u0301 >= 1"), 4, "accents"),
        (model("+1e400 x"), 2, "too large"),
        (model("2e1 + y", "c: e1 >= 1"), 2, "exponent or a column"),
        (model(rows="c: x >= 2,5"), 4, "2,5|,5"),
        (model(rows="c: x + y\n d: x >= 1"), 5, "comparison"),
        (model(rows="c: x >= 1 - y >= 2"), 4, "new line"),
        (model(rows="c: x + 1 >= 3"), 4, "constant on the left-hand side"),
        (model(rows="c: x >= y"), 4, "a number"),
        (model(rows="c: x[0 >= 1"), 4, "comparison"),
        (model(rows="c: 1 <= x >= 0"), 4, "two comparisons"),
        (model(rest="Bounds\n x >= inf"), 6, "infinity"),
        (model(rest="Bounds\n 2 x <= 4"), 6, "a bound"),
        (model(rest="Maximize\n x"), 5, "second objective"),
        (model("x + bin", rest="Generals\nbin\nx"), 6, "heading or a column"),
        (model() + "x <= 1\n", 7, "after End"),
        (model().removesuffix("End\n"), 4, "cut short"),
        (GUROBI + model(rows="c: x+y >= 1"), 5, "one name or arithmetic"),
        (GUROBI + model("-a + x"), 3, "part of the name"),
        (GUROBI + model("a\\b + x"), 3, "backslash"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_malformed_or_ambiguous_file_is_refused_with_its_line(text, line, words):
    with pytest.raises(InputError, match=f"^line {line}: .*({words})"):
        read(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (model("x + [ x ^ 2 ] / 2"), "quadratic"),
        (model(rows="c: [ x * y ] <= 1"), "quadratic"),
        (model(rows="c: y = 1 -> x >= 1"), "indicator"),
        (model(rest="SOS\n s: S1 :: x:1 y:2"), "SOS"),
        (model(rest="Semi-Continuous\n x"), "semi-continuous"),
        (model(rest="General Constraints\n g: x = ABS ( y )"), "general constraints"),
        (model(rest="PWLObj\n x: (0, 0) (1, 2)"), "piecewise-linear"),
        (model(rest="User Cuts\n u: x <= 1"), "user cuts"),
        (model().replace("Minimize", "Minimize multi-objectives"), "multiple objectives"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_what_is_not_linear_is_refused_by_name(text, words):
    with pytest.raises(UnsupportedModelError, match=words):
        read(text)
