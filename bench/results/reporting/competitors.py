"""What competitors are called: a short label for people, and a name for programs."""

from collections import Counter

import pandas as pd

from bench.results.reporting.labels import DEFAULTS, changed_settings, groups, setting_words, solver_label
from bench.results.schema import COMPETITOR_COLUMNS, COMPETITOR_SETTING_COLUMNS, Row
from instances.errors import InputError


def with_competitors(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `competitor`, the name that CSV gives, and `label`, which says only what sets one apart."""
    entrants = list(groups(runs, COMPETITOR_COLUMNS))
    keys = [key for key, _ in entrants]
    varied = [column for column in COMPETITOR_COLUMNS if len({key[column] for key in keys}) > 1]
    shared = shared_settings(runs)
    return pd.concat(
        rows.assign(competitor=_name(key, varied), label=_label(key, varied, shared)) for key, rows in entrants
    )


def labels_of(runs: pd.DataFrame) -> dict[str, str]:
    """Look up each competitor's label by its name, in runs that have both."""
    return dict(zip(runs["competitor"], runs["label"], strict=True))


def shared_settings(runs: pd.DataFrame) -> list[str]:
    """List the settings and options that all of `runs` have, other than defaults."""
    each = [setting_words(changed_settings(key)) for key, _ in groups(runs, COMPETITOR_SETTING_COLUMNS)]
    counts = Counter(word for words in each for word in words)
    return [word for word, count in counts.items() if count == len(each)]


def own_settings(key: Row, shared: list[str]) -> str:
    """List a competitor's settings and options that are neither defaults nor among the `shared`."""
    words = setting_words(changed_settings({column: key[column] for column in COMPETITOR_SETTING_COLUMNS}))
    return ", ".join(word for word in words if word not in shared) or DEFAULTS


def shared_notes(runs: pd.DataFrame) -> list[str]:
    """Say what all competitors have in common, which their labels leave out."""
    solvers = [solver_label(key) for key, _ in groups(runs, ["solver", "solver_version"])]
    routes = [f"{route} route" for route in runs["route"].unique()]
    words = [*(names[0] for names in (solvers, routes) if len(names) == 1), *shared_settings(runs)]
    return [f"All runs: {', '.join(words)}."] if words else []


def competitor_named(text: str, runs: pd.DataFrame) -> str:
    """Find the one competitor that `--baseline` means. `runs` are from `with_competitors`."""
    # A ranking labels those of one formulation, perhaps of one --solver, so its labels can be shorter.
    parts = (rows for extra in ([], ["solver"]) for _, rows in groups(runs, ["model", "formulation", *extra]))
    in_rankings = pd.concat(map(with_competitors, parts))
    names, labels = runs["competitor"], runs["label"]
    asked = {part.strip() for part in text.split(",")}
    with_every_part = [
        rows["competitor"].iloc[0]
        for key, rows in groups(runs, COMPETITOR_COLUMNS)
        if asked <= {key["solver"], solver_label(key), key["route"], *setting_words(key)}
    ]
    tests = [  # the first that any competitor passes decides
        labels == text,
        names == text,
        runs.index.isin(in_rankings.index[in_rankings["label"] == text]),
        runs["solver_version"] == text,
        names.isin(with_every_part),
        labels.str.contains(text, regex=False) | names.str.contains(text, regex=False),
    ]
    matches = next((set(names[test]) for test in tests if test.any()), set())
    if len(matches) == 1:
        return matches.pop()
    choices = "; ".join(f"'{label}'" for label in sorted(set(labels[names.isin(matches or names)])))
    trouble = "several competitors" if matches else "no competitor"
    raise InputError(f"--baseline {text!r} matches {trouble}; give one of these, or a part that only it has: {choices}")


def _name(key: Row, varied: list[str]) -> str:
    """Name a competitor by its solver and the stored columns that vary. Programs match on this, so it must stay."""
    settings = changed_settings({column: key[column] for column in varied})
    route = [key["route"]] if "route" in varied else []
    return ", ".join([solver_label(key), *route, *(f"{column}={value}" for column, value in settings.items())])


def _label(key: Row, varied: list[str], shared: list[str]) -> str:
    settings = {column: key[column] for column in varied}
    if not varied or "solver" in varied or "solver_version" in varied:
        solver, settings = [solver_label(key)], changed_settings(settings)
    else:  # the settings are then all that there is to go by, so a default is spelled out too
        solver = []
    route = [key["route"]] if "route" in varied else []
    return ", ".join([*solver, *route, *(word for word in setting_words(settings) if word not in shared)]) or DEFAULTS
