"""A plan as text, CSV or JSON."""

import json

import pandas as pd

from bench.planning.planner import Plan
from bench.reporting.render import Table, csv_text, fixed, number, render

_BASELINES = {"mean_demand": "Ordering up to mean demand", "newsvendor": "Newsvendor for each product"}


def format_plan(plan: Plan, form: str) -> str:
    """A plan in the `form` "json" or "csv", or else as tables to read."""
    if form == "json":
        return json.dumps(plan.to_dict(), indent=2, allow_nan=False) + "\n"
    if form == "csv":
        # One row per product. The overall figures repeat, so that the file stays one table.
        overall = {name: getattr(plan, name) for name in ("lower_bound", "expected_cost", "cvar", "risk_cost", "gap")}
        overall |= {f"saving_over_{name}": saving for name, saving in plan.baselines["saving"].items()}
        return csv_text(plan.products.join(plan.flows.add_prefix("serves_")).assign(**overall).reset_index())
    return render([table for table in (_orders(plan), _substitutions(plan), _costs(plan)) if len(table.cells)])


def _quantity(value: float, plan: Plan) -> str:
    """A quantity, with as many decimals as suit the plan's largest order."""
    largest = plan.products["order_up_to"].max()
    return fixed(value, 1 if largest >= 10 else 3) if largest >= 0.1 or not value else number(value)


def _orders(plan: Plan) -> Table:
    labels = {"on_hand": "On hand", "order_up_to": "Order up to", "order_quantity": "Order"}
    labels |= {"expected_receipt": "Receipt", "expected_leftover": "Leftover", "expected_shortage": "Shortage"}
    cells = plan.products[list(labels)].map(_quantity, plan=plan).rename(columns=labels)
    cells["Fill rate"] = plan.products["fill_rate"].map("{:.1%}".format)
    note = f"Receipt, leftover, shortage and fill rate are averages over {plan.scenarios:,} scenarios."
    return Table("Orders", cells.rename_axis("Product").reset_index(), plan.products, [note])


def _substitutions(plan: Plan) -> Table:
    lines = [
        {"Product": product, "Serves demand for": served, "Average units": _quantity(units, plan)}
        for (product, served), units in plan.flows.stack().items()
        if product != served and _quantity(units, plan) != _quantity(0, plan)
    ]
    return Table("Substitution", pd.DataFrame(lines), plan.flows)


def _costs(plan: Plan) -> Table:
    def money(value: float) -> str:
        return fixed(value) if abs(plan.risk_cost) >= 10 else number(value, 4)

    def share(amount: float, whole: float) -> str:
        return money(amount) + (f" ({amount / abs(whole):.2%})" if whole else "")

    measure = f"CVaR {plan.cvar}" if plan.cvar else "Expected cost"
    lines = [
        {"": "This plan", "Expected cost": money(plan.expected_cost), measure: money(plan.risk_cost)},
        {"": "Lower bound for any plan", measure: money(plan.lower_bound)},
        {"": "Gap", measure: share(plan.gap, plan.risk_cost)},
    ]
    for name, row in plan.baselines.iterrows():
        line = {"": _BASELINES[name], "Expected cost": money(row["expected_cost"]), measure: money(row["risk_cost"])}
        lines.append(line | {"The plan saves": share(row["saving"], row["risk_cost"])})
    return Table("Costs", pd.DataFrame(lines).fillna(""), plan.baselines, plan.notes)
