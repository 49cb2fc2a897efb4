"""The cost sheet: units in headers, extra columns, and words in place of numbers."""

import numpy as np
import pytest

from instances import InputError
from tests.bench.planning.sheets.tables import COSTS


def with_column(header, cells, costs=COSTS):
    return "".join(f"{line},{cell}\n" for line, cell in zip(costs.splitlines(), [header, *cells], strict=True))


WITHOUT_STOCK = "".join(line.rpartition(",")[0] + "\n" for line in COSTS.splitlines())


@pytest.mark.parametrize(
    "unit", ["(per 100)", "%", "(% of price)", "[€/1000]", "('000)", "(k€)", "(cents)", "(per dozen)", "(per year)"]
)
def test_a_unit_that_changes_the_meaning_is_refused(read, unit):
    with pytest.raises(InputError, match=r"row 1, column ['\"]Holding cost"):
        read(COSTS.replace("holding_cost", f"Holding cost {unit}"))


@pytest.mark.parametrize("unit", ["(€)", "[USD/unit]", "(2025)", "(per 1 unit)", "(per week)"])
def test_a_unit_that_does_not_is_accepted(read, unit):
    found = read(COSTS.replace("holding_cost", f"Holding cost {unit}"))
    assert found.problem.holding_cost.tolist() == [-3, -2.5] and not found.notes


def test_costs_in_different_units_get_a_note(read):
    costs = COSTS.replace("order_cost", "Order cost ($/t)").replace("receipt_cost", "Receipt cost ($/kg)")
    assert "'Order cost ($/t)' and 'Receipt cost ($/kg)'" in read(costs).notes[0]
    assert "nothing was converted" in read(COSTS.replace("on_hand", "On hand (pallets)")).notes[0]
    assert not read(COSTS.replace("_cost", " cost (€/m3)").replace("on_hand", "On hand (m3)")).notes
    assert not read(COSTS.replace("on_hand", "On hand (31/03/2025)")).notes


@pytest.mark.parametrize("header", ["On hand qty", "Stock", "on_hnad", "Opening inventory", "QOH"])
@pytest.mark.parametrize("cells", [[10, 0], ["10 pcs", "0 pcs"]])
def test_stock_under_another_name_is_not_ignored(read, header, cells):
    costs = with_column(header, cells, WITHOUT_STOCK)
    with pytest.raises(InputError, match="did you mean 'on_hand'"):
        read(costs)
    assert read(costs, ignore=[header]).problem.on_hand.tolist() == [0, 0]


def test_extra_columns_are_left_out_and_listed(read):
    found = read(with_column("Safety stock", [5, 9], with_column("List price", [60, 45])))
    assert found.problem.on_hand.tolist() == [10, 0] and not found.notes
    assert found.logs["products"].to_dict()["left_out"][0]["what"] == "columns 'List price' and 'Safety stock'"
    assert "If that is in column 'Voorraad'" in read(with_column("Voorraad", [10, 0], WITHOUT_STOCK)).notes[0]


@pytest.mark.parametrize("cell", ["", "-", "–"])
def test_no_figure_for_stock_is_none(read, cell):
    assert read(with_column("on_hand", [cell, 4], WITHOUT_STOCK)).problem.on_hand.tolist() == [0, 4]


def test_no_for_a_downgrade_cost_bars_every_way_across_that_step(read):
    costs = COSTS.replace("36,,0", "36,No,0") + "C,1,1,1,9,2,0\nD,1,1,1,9,no,0\n"
    inf = np.inf
    expected = [[0, 1.5, inf, inf], [inf, 0, inf, inf], [inf, inf, 0, 2], [inf, inf, inf, 0]]
    assert read(costs, demand="A,B,C,D\n1,2,3,4\n").problem.substitution_cost.tolist() == expected


def test_a_product_cannot_be_ignored(read):
    with pytest.raises(InputError, match="remove it from"):
        read(ignore=["B"])
