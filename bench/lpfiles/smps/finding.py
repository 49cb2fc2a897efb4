"""Finding the three files that make up each SMPS problem."""

import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bench.lpfiles.smps.records import opened
from instances.errors import InputError

_NAME = re.compile(r"(.+)\.(core?|mps|time?|sto|stoch?|smps)(?:\.(?:gz|bz2|xz|zip))?", re.IGNORECASE | re.DOTALL)
_ROLES = {"cor": "core", "mps": "core", "tim": "time", "sto": "stoch", "smp": "list"}
_PARTS = {"core": ".cor, .core or .mps", "time": ".tim or .time", "stoch": ".sto, .stoc or .stoch"}


class SmpsFiles(NamedTuple):
    """One problem's files. Its name is the stoch file's stem."""

    name: str
    core: Path
    time: Path
    stoch: Path


def find_problems(path: Path) -> list[SmpsFiles]:
    """List the problems that a core, time or stoch file is part of, that a .smps file lists, or that a folder holds."""
    if not path.exists():
        raise InputError(f"there is no file or folder {path}")
    if path.is_dir():
        if found := _in_tree(path):
            return found
        raise InputError(f"{path} holds no stoch file ({_PARTS['stoch']}) and no .smps file, plain or compressed")
    role = _role(path)
    if role is None:
        raise InputError(f"{path} is not named as an SMPS file ({'; '.join(_PARTS.values())}); list it in a .smps file")
    if role == "list":
        return [_listed(path)]
    if found := _problems_of(path, _files_in(path.parent)):
        return found
    raise InputError(f"no stoch file ({_PARTS['stoch']}) beside {path} goes with it; list all three in a .smps file")


def cores_among(paths: Iterable[Path]) -> set[Path]:
    """Pick out the files that are the core of a stoch file beside them."""
    given = set(paths)
    cores: set[Path] = set()
    for folder in {path.parent for path in given}:
        with suppress(InputError):
            files = _files_in(folder)
            for stoch in (file for file in files if _role(file) == "stoch"):
                options = _candidates(stoch, "core", files)
                cores.update(path for path in files if _role(path) == "core" and _stem(path) == _stem(stoch))
                cores.update(options if len({_stem(path) for path in options}) == 1 else ())
    return cores & given


def content_hash(files: SmpsFiles) -> str | None:
    """Hash the three files' texts, whatever their compression. None if one cannot be read."""
    digest = hashlib.sha256()
    try:
        for path in (files.core, files.time, files.stoch):
            with opened(path) as text:
                digest.update(text.sha256().encode())
    except InputError:
        return None
    return digest.hexdigest()


def _role(path: Path) -> str | None:
    match = _NAME.fullmatch(path.name)
    return _ROLES[match[2][:3].lower()] if match else None


def _stem(path: Path) -> str:
    match = _NAME.fullmatch(path.name)
    return match[1] if match else path.stem


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if _role(path) and path.name[0] != "." and not path.is_dir())
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}") from None


def _in_tree(top: Path) -> list[SmpsFiles]:
    """List the problems of .smps files, and of the stoch files that none of them names."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot list {error.filename}: {error.strerror}")

    folders = []
    for parent, children, _ in os.walk(top, onerror=refuse):
        children[:] = [name for name in children if not name.startswith(".")]
        folders.append(_files_in(Path(parent)))
    found = {_listed(path) for files in folders for path in files if _role(path) == "list"}
    taken = {each.stoch.resolve() for each in found}
    for files in folders:
        found |= {_completed(path, files) for path in files if _role(path) == "stoch" and path.resolve() not in taken}
    return sorted(found, key=lambda each: (each.stoch, each))


def _problems_of(given: Path, files: list[Path]) -> list[SmpsFiles]:
    """List the problems that this file is part of. A .smps file beside it settles which files go together."""
    listed = []
    for path in (path for path in files if _role(path) == "list"):
        with suppress(InputError):  # it may be another problem's
            listed.append(_listed(path))
    role, taken = _role(given) or "", {each.stoch for each in listed}
    if role == "stoch":
        stochs = [given]
    else:
        stochs = [path for path in files if _role(path) == "stoch" and given in _candidates(path, role, files)]
        files = [path for path in files if _role(path) != role or path == given]
    found = [each for each in listed if given in each[1:]]
    return found + [_completed(stoch, files) for stoch in stochs if stoch not in taken]


def _candidates(stoch: Path, role: str, files: list[Path]) -> list[Path]:
    """List the core or time files whose stem is the longest start of the stoch file's, or else all of them."""
    name, options = _stem(stoch).lower(), [path for path in files if _role(path) == role]
    # A .mps file beside a .cor file is more likely an export than the core.
    cores = [path for path in options if not path.name[len(_stem(path)) :].lower().startswith(".mps")]
    starts = [path for path in options if re.match(re.escape(_stem(path).lower()) + r"(?![^\W_])", name)]
    if cores and not any(_stem(path) == _stem(time) for path in starts for time in files if _role(time) == "time"):
        if starts and not set(starts) & set(cores):
            return [*starts, *cores]
        starts = [path for path in starts if path in cores]
    longest = max((len(_stem(path)) for path in starts), default=0)
    best = [path for path in starts if len(_stem(path)) == longest] or options
    return [path for path in best if path in cores] or best


def _completed(stoch: Path, files: list[Path]) -> SmpsFiles:
    def partner(role: str) -> Path:
        options = _candidates(stoch, role, files)
        if not options:
            raise InputError(f"{stoch} has no {role} file ({_PARTS[role]}) beside it")
        if len(options) > 1:
            first, second = (path.name for path in options[:2])
            raise InputError(f"the {role} file of {stoch} may be {first} or {second}; list all three in a .smps file")
        return options[0]

    return SmpsFiles(_stem(stoch), partner("core"), partner("time"), stoch)


def _listed(path: Path) -> SmpsFiles:
    """Read a .smps file: three names, a line each. Unless their suffixes differ, the order is as in SmpsFiles."""
    names: list[bytes] = []
    with opened(path) as text:
        for block in text:
            names += [line for line in map(bytes.strip, block.split(b"\n")) if line and line[:1] not in b"*#"]
            if len(names) > len(_PARTS):
                break
    if len(names) != len(_PARTS):
        raise InputError(f"{path} must list three files, one a line: the core, the time file and the stoch file")
    paths = [path.parent / os.fsdecode(name) for name in names]
    if missing := [each for each in paths if not each.is_file()]:
        raise InputError(f"{path} lists {missing[0]}, but there is no such file")
    by_role = {_role(each): each for each in paths}
    core, time, stoch = [by_role[role] for role in _PARTS] if set(by_role) == set(_PARTS) else paths
    return SmpsFiles(_stem(stoch), core, time, stoch)
