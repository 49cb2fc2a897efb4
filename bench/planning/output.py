"""A plan as text, CSV or JSON."""

import json
from typing import Any

import pandas as pd

from bench.planning.planner import Plan
from bench.planning.reading import extent_in_words, length_in_words, summary_text
from bench.planning.whole_units import NEARLY_WHOLE
from bench.results.reporting.render import Table, csv_text, fixed, number, one_line, render
from instances.risk import RiskMeasure

_RULES = {
    "plan": "This plan",
    "whole_units": "This plan in whole units",
    "mean_demand": "Order up to mean demand",
    "newsvendor": "Order each product on its own",
}
_ON_ITS_OWN = (
    "On its own, a product is ordered by the newsvendor rule: up to where one more unit no longer pays on average, "
    "with no thought of capacity or substitution."
)


def format_plan(plan: Plan, form: str) -> str:
    """A plan in the `form` "json" or "csv", or else as tables to read."""
    if form == "json":
        return json.dumps(plan.to_dict(), indent=2, allow_nan=False) + "\n"
    if form == "csv":
        # One row per product. The overall figures repeat, so that the file stays one table.
        overall = {name: getattr(plan, name) for name in ("lower_bound", "expected_cost", "cvar", "risk_cost", "gap")}
        overall |= {f"saving_over_{name}": saving for name, saving in plan.baselines["saving"].items()}
        for name, rule in (plan.holdout["rules"] if plan.holdout else {}).items():
            overall[f"holdout_cost_of_{name}"] = rule["risk_cost"]
        if plan.whole_units:
            overall |= {
                f"whole_{name}": pd.Series(value, plan.products.index) for name, value in plan.whole_units.items()
            }
        return csv_text(plan.products.join(plan.flows.add_prefix("serves_")).assign(**overall).reset_index())
    tables = [_orders(plan), _substitutions(plan), _costs(plan), *([_holdout(plan)] if plan.holdout else [])]
    return summary_text(plan.read) + "\n" + render([table for table in tables if len(table.cells)])


def remarks_beside_csv(plan: Plan) -> str:
    """What was read, and the notes, for which a CSV has no place."""
    return summary_text(plan.read) + "".join(f"{one_line(note)}\n" for note in _notes_on_the_result(plan))


def _notes_on_the_result(plan: Plan) -> list[str]:
    return [note for note in plan.notes if note not in plan.read["notes"]]


def _scenarios(capacity: dict[str, Any] | None, demand: dict[str, Any], paired: bool) -> str:
    """The scenarios in words, as in "12 weeks of capacity × 12 of demand"."""
    if capacity is None:
        return f"{length_in_words(demand)} of demand"
    if paired:
        return f"{length_in_words(demand)} of paired capacity and demand"
    demand_length = f"{demand['rows']:,}" if capacity["period"] == demand["period"] else length_in_words(demand)
    return f"{length_in_words(capacity)} of capacity × {demand_length} of demand"


def _quantity(value: float, plan: Plan) -> str:
    """A quantity, with as many decimals as suit the plan's largest order."""
    largest = plan.products["order_up_to"].max()
    return fixed(value, 1 if largest >= 10 else 3) if largest >= 0.1 or not value else number(value)


def _whole_units_to_show(plan: Plan) -> dict[str, Any] | None:
    """The order in whole units, unless the exact order is whole already."""
    exact = plan.products["order_quantity"]
    return plan.whole_units if (exact - exact.round()).abs().max() > NEARLY_WHOLE else None


def _orders(plan: Plan) -> Table:
    labels = {"on_hand": "On hand", "order_up_to": "Order up to", "order_quantity": "Order"}
    labels |= {"expected_receipt": "Receipt", "expected_leftover": "Leftover", "expected_shortage": "Shortage"}
    cells = plan.products[list(labels)].map(_quantity, plan=plan).rename(columns=labels)
    cells["Fill rate"] = plan.products["fill_rate"].map("{:.1%}".format)
    scenarios = _scenarios(plan.read["capacity"], plan.read["demand"], plan.paired)
    notes = [f"Receipt, leftover, shortage and fill rate are averages over {scenarios}."]
    if whole := _whole_units_to_show(plan):
        quantities = [f"{quantity:,}" for quantity in whole["order_quantity"].values()]
        cells.insert(list(cells).index("Order") + 1, "Whole units", quantities)
        notes.append(
            f"Ordering the whole units {_cost_of_whole_units(whole, plan)}. The averages are for the exact order."
        )
    return Table("Orders", cells.rename_axis("Product").reset_index(), plan.products, notes)


def _cost_of_whole_units(whole: dict[str, Any], plan: Plan) -> str:
    """What whole units do to the cost, as in "adds 0.40 (0.01%) to the average cost"."""
    extra, measure = whole["risk_cost"] - plan.risk_cost, "CVaR" if plan.cvar else "average cost"
    if _money(whole["risk_cost"], plan) == _money(plan.risk_cost, plan):
        return f"gives the same {measure}"
    amount = _share(abs(extra), plan.risk_cost, plan)
    # Where a gap remains, the search for whole units can come upon a better order.
    return f"adds {amount} to the {measure}" if extra > 0 else f"takes {amount} off the {measure}"


def _substitutions(plan: Plan) -> Table:
    lines = [
        {"Product": product, "Serves demand for": served, "Average units": _quantity(units, plan)}
        for (product, served), units in plan.flows.stack().items()
        if product != served and _quantity(units, plan) != _quantity(0, plan)
    ]
    return Table("Substitution", pd.DataFrame(lines), plan.flows)


def _costs(plan: Plan) -> Table:
    own = {"expected_cost": plan.expected_cost, "risk_cost": plan.risk_cost}
    lines = _cost_lines(plan, {"plan": own})
    lines += [
        {"": "Floor: no plan can cost less", _measure(plan): _money(plan.lower_bound, plan)},
        {"": "Gap: the most still to gain", _measure(plan): _share(plan.gap, plan.risk_cost, plan)},
    ]
    if whole := _whole_units_to_show(plan):
        lines += _cost_lines(plan, {"whole_units": whole})
    lines += _cost_lines(plan, plan.baselines.to_dict("index"))
    advice = "The next table tests that." if plan.holdout else "Test that with --holdout 0.3."
    notes = [
        f"The savings are in sample: the plan was fitted to these same rows, and may save less on new ones. {advice}",
        _ON_ITS_OWN,
        *([_cvar_in_words(plan.cvar)] if plan.cvar else []),
        *_notes_on_the_result(plan),
    ]
    return Table("Costs for one period", pd.DataFrame(lines).fillna(""), plan.baselines, notes)


def _holdout(plan: Plan) -> Table:
    assert plan.holdout
    fitted, costed = plan.holdout["fitted_on"], plan.holdout["costed_on"]
    notes = [
        f"{role.capitalize()}: fitted to {extent_in_words(fitted[role])}; costed on {extent_in_words(costed[role])}."
        for role in ("capacity", "demand")
        if fitted[role]
    ]
    notes.append("All three rules saw only the earlier rows here. The orders above use all rows.")
    rules = plan.holdout["rules"]
    if min(rule["saving"] for rule in rules.values()) < 0:
        notes.append("A negative saving means that the simpler rule did better on the later rows.")
    return Table("Costs on later rows", pd.DataFrame(_cost_lines(plan, rules)).fillna(""), pd.DataFrame(rules).T, notes)


def _cost_lines(plan: Plan, rules: dict[str, dict[str, float]]) -> list[dict[str, str]]:
    """A line for each rule, with its costs and what the plan saves over it."""
    saving = f"Plan saves, in {'CVaR' if plan.cvar else 'average cost'}"
    return [
        {
            "": _RULES[name],
            "Average cost": _money(rule["expected_cost"], plan),
            _measure(plan): _money(rule["risk_cost"], plan),
            saving: _share(rule["saving"], rule["risk_cost"], plan) if name in plan.baselines.index else "",
        }
        for name, rule in rules.items()
    ]


def _measure(plan: Plan) -> str:
    return f"CVaR {plan.cvar}" if plan.cvar else "Average cost"


def _cvar_in_words(cvar: str) -> str:
    mix = RiskMeasure.parse(cvar).mix
    terms = [
        (f"{weight:g} × " if len(mix) > 1 else "")
        + "the average cost"
        + (f" of the worst {100 * (1 - level):.6g}% of outcomes" if level else "")
        for level, weight in mix
    ]
    return f"CVaR {cvar} is {' + '.join(terms)}."


def _money(value: float, plan: Plan) -> str:
    return fixed(value) if abs(plan.risk_cost) >= 10 else number(value, 4)


def _share(amount: float, whole: float, plan: Plan) -> str:
    return _money(amount, plan) + (f" ({amount / abs(whole):.2%})" if whole else "")
