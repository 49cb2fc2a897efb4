"""`Study`: the factors, instances and formulations of an experiment on the substitution problem."""

import inspect
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bench.jobs.settings import Selection, whole_number
from instances.design import Design, DesignPoint, Level
from instances.errors import InputError
from instances.substitution.study import STUDY_DESIGN, StudyInstance

_MOST_POINTS = 2_000_000
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """An experiment of your own, for `Sweep(study=...)`, or as `study` in the file of `bench run --study`.

    `factors` gives each factor's levels, which are numbers or text. `instance` takes one level of each by name, and
    returns a `SubstitutionInstance`. Each of `formulations` takes that instance and the settings, and returns an order,
    or a `LinearProgram` with a column block "order". Whatever is left out is as in Gao (2017).
    """

    factors: Mapping[str, Iterable[Level]] | None = None
    instance: Callable[..., Any] = StudyInstance
    formulations: Mapping[str, Callable[[Any, Any], Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not callable(self.instance):
            raise InputError("instance must be a function that takes the factors and returns a SubstitutionInstance")
        for name in ("factors", "formulations"):
            if not isinstance(getattr(self, name) or {}, Mapping):
                raise InputError(f"{name} must be a dictionary by name, not a {type(getattr(self, name)).__name__}")
        factors = self.factors
        if factors is None:
            factors = {name: levels for name, levels in STUDY_DESIGN.factors.items() if self._takes(name)}
        object.__setattr__(self, "factors", {name: _levels(name, levels) for name, levels in factors.items()})
        self._check_factors()
        for name, function in self.formulations.items():
            if not (isinstance(name, str) and _NAME.fullmatch(name)):
                raise InputError(f"a formulation's name is a letter and then letters, digits, - or _, not {name!r}")
            try:
                inspect.signature(function).bind("instance", "settings")
            except (TypeError, ValueError):
                raise InputError(f"the formulation {name} must be a function of (instance, settings)") from None

    def _takes(self, factor: str) -> bool:
        parameters = inspect.signature(self.instance).parameters
        return factor in parameters or any(each.kind is each.VAR_KEYWORD for each in parameters.values())

    def _check_factors(self) -> None:
        factors = _factors_of(self)
        if (count := math.prod(map(len, factors.values()))) > _MOST_POINTS:
            raise InputError(f"the factors make {count:,} instances, past the limit of {_MOST_POINTS:,}")
        is_the_thesiss = self.instance is StudyInstance
        for name, levels in factors.items():
            if is_the_thesiss and (not self._takes(name) or any(isinstance(level, str) for level in levels)):
                known = ", ".join(["N", *STUDY_DESIGN.factors])
                raise InputError(f"the factor {name} needs your own instance=; the thesis's takes numbers for {known}")
            if not self._takes(name):
                raise InputError(f"the function for instance has no parameter for the factor {name!r}")
        for name, parameter in inspect.signature(self.instance).parameters.items():
            is_starred = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            is_needed = parameter.default is parameter.empty and not is_starred
            if is_needed and name not in (*factors, "N"):
                raise InputError(f"the function for instance needs {name}, which is not among the factors")


def load_study(source: "Study | str | os.PathLike[str]") -> Study:
    """Return `source` if it is a study, and else the one that its file defines."""
    if isinstance(source, Study):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"study must be a bench.Study or the path of a file, not a {type(source).__name__}")
    from bench.system.user_code import run_file  # late, since the thesis's study does without

    path = Path(source)
    if not isinstance(study := run_file(path).get("study"), Study):
        last = max(len(path.read_bytes().splitlines()), 1)
        found = "the file ends with no `study`" if study is None else f"`study` is a {type(study).__name__}"
        raise InputError(f"{path.name}, line {last}: {found}; define it as in study = bench.Study(...)")
    return study


def design_points(study: Study, selection: Selection) -> list[DesignPoint]:
    """The points that `selection` picks. N varies slowest, --N replaces its levels, and --limit counts for each N."""
    factors, where = _factors_of(study), dict(selection.where)
    parameter = inspect.signature(study.instance).parameters.get("N")
    if selection.N and not study._takes("N"):
        raise InputError("--N does not go with this study, whose instances take no N; leave it out")
    own_sizes = factors.pop("N", ())
    sizes = selection.N or own_sizes
    if not sizes and parameter and parameter.default is parameter.empty:
        raise InputError(
            "say how many products, as in --N 10" + ("" if selection.study else ", or give files with --mps")
        )
    by_size: list[DesignPoint] = [{}]
    if sizes:
        only = {"N": where.pop("N")} if selection.study and "N" in where else None
        by_size = Design({"N": tuple(sizes)}).points(only)
    others = Design(factors).points(where, selection.limit)
    return [size | point for size in by_size for point in others]


def has_point(study: Study, point: DesignPoint) -> bool:
    """Whether `point` is in the study's design, for some N."""
    factors = {name: levels for name, levels in _factors_of(study).items() if name != "N"}
    others = {name: level for name, level in point.items() if name != "N"}
    # By their text, since the level 2.0 is stored apart from 2.
    return list(others) == list(factors) and all(
        repr(level) in map(repr, factors[name]) for name, level in others.items()
    )


def thesis_instance(point: DesignPoint) -> StudyInstance:
    """Make the thesis's instance. Its levels are floats, as they are in the released run keys."""
    levels = {name: float(level) for name, level in point.items() if name != "N"}
    return StudyInstance(whole_number("N", point["N"], 1), **levels)


def _factors_of(study: Study) -> dict[str, tuple[Level, ...]]:
    return {name: tuple(levels) for name, levels in (study.factors or {}).items()}


def _levels(name: str, given: Any) -> tuple[Level, ...]:
    """Return a factor's distinct levels as plain numbers and text. A single one needs no list."""
    if not isinstance(name, str):
        raise InputError(f"a factor's name is text, not {name!r}")
    several = sorted(given, key=str) if isinstance(given, set) else given
    several = several if isinstance(several, Iterable) and not isinstance(several, str) else [several]
    levels = [level.item() if isinstance(level, np.generic) else level for level in several]
    if not levels:
        raise InputError(f"the factor {name} has no levels")
    for level in levels:
        if not isinstance(level, Level) or level != level:
            remedy = "name such levels, and look them up in your function for instance"
            raise InputError(f"a level of {name} must be a number or text, not {level!r:.40}; {remedy}")
    return tuple(dict.fromkeys(levels))


THESIS = Study()
