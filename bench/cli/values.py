"""Readers for the values of flags."""

import argparse
import re

Commands = argparse._SubParsersAction
TABLE_FORMATS = ("text", "markdown", "latex", "csv")

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_MEGABYTES = {"kb": 1e-3, "mb": 1, "gb": 1e3, "tb": 1e6, "m": 1, "g": 1e3, "t": 1e6}
_MEGABYTES |= {"mib": 2**20 / 1e6, "gib": 2**30 / 1e6, "tib": 2**40 / 1e6}


def names(text: str) -> list[str]:
    parts = [part.strip() for part in text.split(",")]
    if not all(parts):
        raise argparse.ArgumentTypeError(f"{text!r} has an empty entry")
    return parts


def whole_number(text: str) -> int:
    """Also in the form 1e6."""
    try:
        return int(text)
    except ValueError:
        if re.fullmatch(r"\d+(\.\d+)?e\d{1,2}", text) and float(text).is_integer():
            return int(float(text))
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None


def whole_numbers(text: str) -> list[int]:
    return [whole_number(part) for part in names(text)]


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def seconds(text: str) -> float:
    return _quantity(text, _SECONDS, "a time such as 90, 10m or 3h")


def megabytes(text: str) -> float:
    return _quantity(text, _MEGABYTES, "a size with its unit, such as 500MB or 8GB")


def _quantity(text: str, units: dict[str, int] | dict[str, float], expected: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*(?:e-?\d+)?|\.\d+)\s*([a-z]*)", text.strip().lower())
    if not match or match[2] not in units:
        raise argparse.ArgumentTypeError(f"{text!r} is not {expected}")
    return float(match[1]) * units[match[2]]
