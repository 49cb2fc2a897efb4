"""Reading the TOML file in which a user defines solvers that are programs."""

import glob
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from bench.solvers import solver_names
from bench.solvers.programs.external import TRIAL_SECONDS, ExternalSolver
from bench.solvers.programs.fingerprints import fingerprint, solver_libraries
from bench.solvers.programs.kinds.base import Kind
from bench.solvers.programs.kinds.clp import ClpKind
from bench.solvers.programs.kinds.command import CommandKind, check_placeholders
from bench.solvers.programs.kinds.glpsol import GlpsolKind
from bench.solvers.programs.kinds.highs import HighsKind
from instances.errors import InputError, InputWarning
from instances.files import limited_bytes

MAX_BYTES = 1_000_000
MISSING = "missing"  # the version of a program that is not there
_KINDS: dict[str, Kind] = {kind.name: kind for kind in (HighsKind(), ClpKind(), GlpsolKind())}
_SHAPES = {"kind": str, "program": str, "command": list, "files": list, "env": dict}
_EXAMPLES = {
    str: 'text in quotes, as in "highs"',
    list: 'a list of words, as in ["a", "b"]',
    dict: '{ NAME = "value" }',
}


def read_programs(path: str | os.PathLike[str], wanted: Collection[str] | None = None) -> dict[str, ExternalSolver]:
    """Check the whole file, and look up the `wanted` programs, by default all. The others are neither run nor read."""
    path = Path(path)
    definitions = _definitions(path)
    for name, definition in definitions.items():
        try:
            _check(name, definition)
        except InputError as error:
            raise InputError(f"{path}, [{name}]: {error}") from None
    if wanted is not None:
        defined = ", ".join(definitions)
        if unknown := [name for name in wanted if name not in definitions and name not in solver_names()]:
            raise InputError(f"unknown solver {unknown[0]!r}; choose from {', '.join(solver_names())}, {defined}")
        if not definitions.keys() & set(wanted):
            warnings.warn(f"--solver names none of the solvers in {path} ({defined})", InputWarning, stacklevel=1)
    folder = path.absolute().parent
    return {
        name: _program(name, each, folder) for name, each in definitions.items() if wanted is None or name in wanted
    }


def _definitions(path: Path) -> dict[str, Any]:
    data = limited_bytes(path, MAX_BYTES)
    try:
        definitions = tomllib.loads(data.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as that") from None
    except tomllib.TOMLDecodeError as error:
        hint = "; put a path with backslashes in single quotes" if b"\\" in data else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    if not definitions:
        raise InputError(f"{path} defines no solver; begin each with a line such as [nightly]")
    return definitions


def _check(name: str, definition: Any) -> None:
    """Raise an `InputError` for a definition that cannot be what the user meant."""
    if not isinstance(definition, dict):
        raise InputError("each solver is a table, which begins with a line such as [nightly]")
    if name in solver_names():
        raise InputError(f"that is the name of a built-in solver; choose another, such as {name}-program")
    if not name.isprintable() or not re.fullmatch(r"[^\s,:=]([^,:=]*[^\s,:=])?", name):
        raise InputError("a name cannot hold a comma, colon or equals sign, or begin or end with a space")
    for key, value in definition.items():
        if key not in _SHAPES:
            hint = f'; write a name with a dot as ["{name}.{key}"]' if isinstance(value, dict) else ""
            raise InputError(f"there is no key {key!r}; choose from {', '.join(_SHAPES)}{hint}")
        texts = [*value, *value.values()] if isinstance(value, dict) else value if isinstance(value, list) else [value]
        if not isinstance(value, _SHAPES[key]) or not all(isinstance(text, str) and "\0" not in text for text in texts):
            raise InputError(f"{key} must be {_EXAMPLES[_SHAPES[key]]}")
    if set(definition) - {"files", "env"} not in ({"kind", "program"}, {"command"}):
        raise InputError("give either kind and program, or command")
    if "command" in definition:
        check_placeholders(definition["command"])
    elif definition["kind"] not in _KINDS:
        raise InputError(f"there is no kind {definition['kind']!r}; choose from {', '.join(_KINDS)}, or give a command")


def _program(name: str, definition: Mapping[str, Any], folder: Path) -> ExternalSolver:
    kind = _KINDS[definition["kind"]] if "kind" in definition else CommandKind()
    first, *arguments = definition.get("command") or [definition["program"]]
    environment = definition.get("env", {})
    # As in a shell, only a bare name is looked for on the PATH.
    located = str(folder / os.path.expanduser(first)) if Path(first).name != first else first  # noqa: PTH111
    executable = shutil.which(located, path=environment.get("PATH"))
    if not executable and sys.platform == "win32":  # Python 3.11 adds the suffix only to a bare name
        executable = shutil.which(f"{located}.exe", path=environment.get("PATH"))

    def output_of(*words: str) -> str:
        return _output(words, folder, environment)

    files, version = [], MISSING
    if executable:
        executable = str(Path(executable).absolute())  # a link stays one, or Python would lose its environment
        files = [Path(executable), *(folder / each for each in solver_libraries(output_of("ldd", executable)))]
        stated = kind.version_arguments and re.search(r"\d+(\.\d+)+", output_of(executable, *kind.version_arguments))
        version = stated[0] if stated else ""
    files += [file for word in arguments for file in _files_named(word, folder)]
    files += [file for pattern in definition.get("files", ()) for file in _files_matching(name, pattern, folder)]
    text = json.dumps(definition, sort_keys=True)
    return ExternalSolver(
        name=name,
        kind=kind,
        words=(executable or located, *arguments),
        folder=folder,
        environment=environment,
        files=tuple(files),
        definition=text,
        fingerprint=fingerprint(files, text),
        stated_version=version,
    )


def _files_named(word: str, folder: Path) -> list[Path]:
    """The file that a word of a command names: a script, as in `--settings=fast.ini`, or a program on the PATH."""
    _, _, value = word.partition("=")
    paths = [folder / word, folder / value, Path(word).name == word and shutil.which(word)]
    return [Path(path) for path in paths if path and os.path.isfile(path)][:1]  # noqa: PTH113


def _files_matching(name: str, pattern: str, folder: Path) -> list[Path]:
    """The files that an entry of `files` names, with * and ** as wildcards."""
    matches = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207, since Path.glob takes no absolute one
    if not (found := [folder / match for match in sorted(matches) if (folder / match).is_file()]):
        raise InputError(f"solver {name}: no file matches {pattern!r} in its files")
    return found


def _output(words: tuple[str, ...], folder: Path, environment: Mapping[str, str]) -> str:
    """What a quick command prints, or nothing if it fails."""
    try:
        ended = subprocess.run(
            words,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            cwd=folder,
            env={**os.environ, **environment},
            timeout=TRIAL_SECONDS,
        )
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return ""
    return "" if ended.returncode else os.fsdecode(ended.stdout)
