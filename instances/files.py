"""Reading a user's file whole, up to a stated size."""

from pathlib import Path

from instances.errors import InputError


def limited_bytes(path: Path, limit: int, way_out: str = "") -> bytes:
    """The file's bytes, or an `InputError` if it cannot be read or has more than `limit` of them."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB" + (way_out and f"; {way_out}"))
    return data
