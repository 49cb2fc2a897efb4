"""One HTML file that needs no network and no script."""

import base64
import os
from collections import Counter
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd

from bench.checking.answer import HEURISTIC
from bench.checking.ceilings import TOLERANCE
from bench.results.reporting import runs
from bench.results.reporting.by_lp import times_by_lp
from bench.results.reporting.catalogue import by_model
from bench.results.reporting.contests import Contest, contests
from bench.results.reporting.failures import failures, warnings
from bench.results.reporting.figures import Chart, performance_profile, time_against_size
from bench.results.reporting.labels import accuracy_notes, groups, solver_label
from bench.results.reporting.ranking import DEFAULT_SHIFT, ranking
from bench.results.reporting.ranking_chart import ranking_chart
from bench.results.reporting.render import MISSING, Table, number
from bench.results.reporting.tables import main_tables
from bench.results.verdicts import RESIDUAL_COLUMNS, accuracy_of, solved
from bench.system.atomic import write_atomically
from instances.errors import InputError

_MOST_LPS = 500
_PROVENANCE = ["solver", "solver_version", "route", "cpu", "platform", "package_version", "threads", "jobs"]


class Section(NamedTuple):
    """A heading, a leading paragraph, and the tables and figures under them."""

    heading: str
    lead: str
    parts: list[Table | Chart]


def write_report(
    results: pd.DataFrame,
    out: str | os.PathLike[str],
    *,
    figures: str | os.PathLike[str] | None = None,
    shift: float = DEFAULT_SHIFT,
) -> None:
    """Write the report to `out`, and each of its figures as PDF, SVG and PNG into the folder `figures`.

    `shift` is that of the rankings' geometric means, in seconds.
    """
    path = Path(out)
    if results.empty:
        raise InputError("there are no rows to report on")
    if path.is_dir() or path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out must name an .html file, not {path}")
    try:
        for folder in (path.parent, Path(figures or path.parent)):
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {error.filename}: {error.strerror}") from None

    sections = _sections(results, shift)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.tests["table"] = lambda part: isinstance(part, Table)
    environment.filters["svg"] = lambda chart: base64.b64encode(chart.saved("svg")).decode()
    template = environment.from_string(
        resources.files("bench.results.reporting").joinpath("report.html.jinja").read_text("utf-8")
    )
    with write_atomically(path) as temporary:
        temporary.write_text(template.render(sections=sections, facts=_facts(results)), encoding="utf-8")
    if figures:
        seen: Counter[str] = Counter()  # two models in one folder may have figures of the same name
        for chart in (part for section in sections for part in section.parts if isinstance(part, Chart)):
            seen[chart.name] += 1
            name = chart.name + (f"-{seen[chart.name]}" if seen[chart.name] > 1 else "")
            for form in ("pdf", "svg", "png"):
                Path(figures, f"{name}.{form}").write_bytes(chart.saved(form))


def _comparison(contest: Contest, shift: float) -> list[Table | Chart | None]:
    table = ranking(contest, shift)
    times = times_by_lp(contest, _MOST_LPS, ranked=list(table.data["solver"]))
    return [table, ranking_chart(contest, shift, table), performance_profile(contest), times]


def _sections(results: pd.DataFrame, shift: float) -> list[Section]:
    comparisons = [
        part
        for contest in contests(results)
        if contest.runs["competitor"].nunique() != 1
        for part in _comparison(contest, shift)
    ]
    failed, level = failures(results), accuracy_of(results)
    answer = f"an answer that is solved at accuracy {level:g}" if level else "a verified answer"
    verification = (
        "An answer is verified when its primal residual, dual residual and duality gap, recomputed from the LP's "
        f"own arrays, are all at most {TOLERANCE:g} in relative terms, or when it is feasible and meets a "
        "certified optimum, and when nothing contradicts it. A multi-period row on the structured route is "
        "verified when its bounds are within the gap that was asked for. "
    ) + (" ".join(accuracy_notes(results)) or "Nothing else counts as solved.")
    models = [(model, rows) for model, rows in by_model(results) if model]
    introduction = " ".join(dict.fromkeys(model.introduction for model, _ in models if model.introduction))
    own_figures = [chart for model, rows in models for chart in model.figures(rows)]
    sections: list[tuple[str, str, list[Table | Chart | None]]] = [
        ("Results", introduction, [*main_tables(results), *own_figures]),
        ("Solvers compared", "", comparisons),
        ("Time and size", "", [time_against_size(results)]),
        (
            "Failures",
            "" if failed else f"None: every {'LP' if (results['status'] == HEURISTIC).any() else 'run'} gave {answer}.",
            [failed, runs.conflicts(results), warnings(results)],
        ),
        ("Provenance", verification, [_provenance(results)]),
    ]
    return [Section(heading, lead, [*filter(None, parts)]) for heading, lead, parts in sections if lead or any(parts)]


def _facts(results: pd.DataFrame) -> dict[str, str]:
    is_solved, is_verified, level = solved(results), results["verified"].eq(True), accuracy_of(results)
    worst = results.loc[is_verified, RESIDUAL_COLUMNS].max(axis=None)
    largest = results.loc[is_solved, "columns"].max()
    seconds, heuristics = results["solve_s"].sum(), int((results["status"] == HEURISTIC).sum())
    unit, scale = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return {
        "runs verified": f"{is_verified.sum():,} of {len(results) - heuristics:,}",
        **({"orders with no LP, only simulated": f"{heuristics:,}"} if heuristics else {}),
        **({f"solved at accuracy {level:g}": f"{is_solved.sum():,} of {len(results):,}"} if level else {}),
        "columns in the largest LP solved": MISSING if pd.isna(largest) else f"{largest:,.0f}",
        "worst verified residual": MISSING if pd.isna(worst) else f"{worst:.1e}",
        "spent solving": f"{number(seconds / scale)} {unit}",
    }


def _provenance(results: pd.DataFrame) -> Table:
    lines = []
    for key, rows in groups(results, _PROVENANCE):
        days = rows["finished_at"].dropna().agg(["min", "max"]).dropna().map(lambda moment: f"{moment:%Y-%m-%d}")
        lines.append(
            {
                "Solver": solver_label(key),
                "Route": key["route"],
                "Machine": ", ".join(filter(None, [key["cpu"], key["platform"]])),
                "Threads": str(key["threads"]),
                "Jobs": str(key["jobs"]),
                "truncbench": key["package_version"] or MISSING,
                "Runs": f"{len(rows):,}",
                "Date (UTC)": " to ".join(dict.fromkeys(days)),
            }
        )
    notes = ["Threads are per solve. Jobs is the number of solves that could run at a time."]
    return Table("Where the rows come from", pd.DataFrame(lines), pd.DataFrame(lines), notes)
