"""Random problems, written in each section's form, give the LP that plain loops build."""

import itertools
import math
import random
from pathlib import Path

import numpy as np
import pytest

from bench.lpfiles.smps.finding import find_problems
from bench.lpfiles.smps.reader import read_smps
from formulations.twostage.extensive import build_extensive

Data = dict[tuple[str, str], float]  # by the fields that come before the value in a stoch file
Block = list[tuple[float, Data]]
X, Y, EARLY, LATE = ["x0", "x1"], ["y0", "y1", "y2"], ["a"], ["r0", "r1"]


def write_core_and_time(rng: random.Random, folder: Path, core: Data, types: dict[str, str]) -> None:
    rows, columns = EARLY + LATE, X + Y
    time = [f" x0 {rng.choice(['obj', 'a'])} P1", " y0 r0 P2"]
    if rng.random() < 0.5:
        rows, columns = ["r0", "a", "r1"], ["y0", "x0", "y1", "y2", "x1"]
        time = [" P1", " P2", "ROWS", " obj P1", *(f" {row} P{1 + (row in LATE)}" for row in rows), "COLUMNS"]
        time += [f" {column} P{1 + (column in Y)}" for column in columns]
    lines = ["NAME", "ROWS", " N obj", *(f" {types[row]} {row}" for row in rows), "COLUMNS"]
    for name in [*columns, "RHS"]:
        lines += ["RHS"] * (name == "RHS")
        lines += [f" {name} {row} {core[name, row]}" for row in ["obj", *rows] if core[name, row] or row == "obj"]
    lines += ["BOUNDS", *(f" {kind} {column} {core[kind, column]}" for kind in ("LO B", "UP B") for column in Y)]
    (folder / "p.cor").write_text("\n".join([*lines, "ENDATA"]))
    (folder / "p.tim").write_text("\n".join(["TIME", "PERIODS", *time, "ENDATA"]))


def write_stoch(rng: random.Random, folder: Path, core: Data, form: str) -> list[Block]:
    places = [(name, row) for name in [*X, *Y, "RHS"] for row in LATE] + [(name, "obj") for name in [*Y, "RHS"]]
    places += [(kind, column) for kind in ("LO B", "UP B") for column in Y]
    rng.shuffle(places)
    lines, blocks = ["STOCH"], []
    for index in range(1 if form == "SCENARIOS" else 3):
        section, adds = rng.choice(form.split()), rng.random() < 0.3
        lines.append(f"{section} DISCRETE {'ADD' if adds else rng.choice(['', 'REPLACE'])}")
        own = [places.pop() for _ in range(1 if section == "INDEP" else 5)]
        block: Block = []
        for outcome, chance in enumerate(rng.choice([[1.0], [0.25, 0.75], [0.5, 0.125, 0.375]])):
            parent = rng.randrange(-1, outcome) if section == "SCENARIOS" else 0 if outcome else -1
            changes = {place: rng.randint(-3, 3) for place in rng.sample(own, rng.randint(1, len(own)))}
            if section == "BLOCKS":
                lines.append(f" BL b{index} P2 {chance}")
            elif section == "SCENARIOS":
                lines.append(f" SC s{outcome} {'ROOT' if parent < 0 else f's{parent}'} {chance} P2")
            ending = f" {rng.choice(['', 'P2'])} {chance}" if section == "INDEP" else ""
            previous = None
            for (name, row), value in sorted(changes.items()):
                if name == previous and " " not in name:
                    lines[-1], previous = f"{lines[-1]} {row} {value}", None
                else:
                    lines.append(f" {name} {row} {value}{ending}")
                    previous = name
            values = {place: value + adds * core[place] for place, value in changes.items()}
            block.append((chance, (block[parent][1] if parent >= 0 else {}) | values))
        blocks.append(block)
    (folder / "p.sto").write_text("\n".join([*lines, "ENDATA"]))
    return blocks


@pytest.mark.parametrize("form", ["INDEP", "BLOCKS", "INDEP BLOCKS", "SCENARIOS"])
@pytest.mark.parametrize("seed", range(15))
def test_random_problems(tmp_path: Path, form: str, seed: int) -> None:
    rng = random.Random(f"{form} {seed}")
    core: Data = {(name, row): rng.randint(-2, 2) for name in [*X, *Y, "RHS"] for row in ["obj", *EARLY, *LATE]}
    core |= {(y, "a"): 0 for y in Y} | {("LO B", y): -rng.randint(0, 4) for y in Y} | {("UP B", y): 5 for y in Y}
    types = {row: rng.choice("LGE") for row in EARLY + LATE}
    write_core_and_time(rng, tmp_path, core, types)
    scenarios = list(itertools.product(*write_stoch(rng, tmp_path, core, form)))

    matrix = np.zeros((1 + 2 * len(scenarios), 2 + 3 * len(scenarios)))
    matrix[0, :2] = [core[x, "a"] for x in X]
    cost, sides, constant = [core[x, "obj"] for x in X], [(types["a"], core["RHS", "a"])], 0.0
    lower, upper = [0.0, 0.0], [math.inf, math.inf]
    for s, outcomes in enumerate(scenarios):
        weight = math.prod(chance for chance, _ in outcomes)
        data = core | {place: value for _, values in outcomes for place, value in values.items()}
        constant -= weight * data["RHS", "obj"]
        cost += [weight * data[y, "obj"] for y in Y]
        lower += [data["LO B", y] for y in Y]
        upper += [data["UP B", y] for y in Y]
        for i, row in enumerate(LATE):
            sides.append((types[row], data["RHS", row]))
            for j, column in enumerate(X + Y):
                matrix[1 + 2 * s + i, j + 3 * s * (column in Y)] = data[column, row]

    problem, _ = read_smps(find_problems(tmp_path)[0], relax=False)
    lp = build_extensive(problem, problem.all_scenarios())
    assert lp.matrix.toarray().tolist() == matrix.tolist()
    assert (lp.cost.tolist(), lp.constant) == (cost, constant)
    assert (lp.column_lower.tolist(), lp.column_upper.tolist()) == (lower, upper)
    assert lp.row_lower.tolist() == [-math.inf if kind == "L" else side for kind, side in sides]
    assert lp.row_upper.tolist() == [math.inf if kind == "G" else side for kind, side in sides]
