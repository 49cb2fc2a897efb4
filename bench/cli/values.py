"""Readers for the values of flags."""

import re

import click

ROUTES = ("structured", "direct")
SAMPLINGS = ("random", "lhs", "sobol")
SUITES = ("small", "medium", "large", "huge")
TABLE_FORMATS = ("text", "markdown", "latex", "csv")

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_MEGABYTES = {"kb": 1e-3, "mb": 1, "gb": 1e3, "tb": 1e6, "m": 1, "g": 1e3, "t": 1e6}
_MEGABYTES |= {"mib": 2**20 / 1e6, "gib": 2**30 / 1e6, "tib": 2**40 / 1e6}


def names(text: str) -> list[str]:
    """Read a list separated by commas."""
    entries = [entry.strip() for entry in text.split(",")]
    if not all(entries):
        raise click.BadParameter(f"{text!r} has an empty entry")
    return entries


def whole_number(text: str) -> int:
    """Read an integer, written out or in the form 1e6."""
    try:
        return int(text)
    except ValueError:
        if re.fullmatch(r"\d+(\.\d+)?e\d{1,2}", text) and float(text).is_integer():
            return int(float(text))
        raise click.BadParameter(f"{text!r} is not a whole number") from None


def whole_numbers(text: str) -> list[int]:
    """Read integers separated by commas."""
    return [whole_number(entry) for entry in names(text)]


def samplings(text: str) -> list[str]:
    """Read methods of sampling, separated by commas."""
    return [click.Choice(SAMPLINGS).convert(entry, None, None) for entry in names(text)]


def tolerances(text: str) -> list[float]:
    """Read numbers separated by commas."""
    try:
        return [float(entry) for entry in names(text)]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number such as 1e-6, or a list such as 1e-4,1e-8") from None


def assignment(text: str) -> tuple[str, str]:
    """Read NAME=VALUE. The value may hold further equals signs."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise click.BadParameter(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def seconds(text: str) -> float:
    """Read a time such as 90, 10m or 3h, in seconds."""
    return _quantity(text, _SECONDS, "a time such as 90, 10m or 3h")


def megabytes(text: str) -> float:
    """Read a size such as 500MB or 8GiB, in megabytes."""
    return _quantity(text, _MEGABYTES, "a size with its unit, such as 500MB or 8GB")


def percentage(text: str) -> float:
    """Read a share such as 10%, as 0.1. The sign is required, since 10 and 0.1 could each mean either."""
    return _quantity(text, {"%": 0.01}, "a percentage with its sign, such as 10%")


def _quantity(text: str, units: dict[str, int] | dict[str, float], expected: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*(?:e-?\d+)?|\.\d+)\s*([a-z%]*)", text.strip().lower())
    if not match or match[2] not in units:
        raise click.BadParameter(f"{text!r} is not {expected}")
    return float(match[1]) * units[match[2]]
