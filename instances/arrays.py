"""Array types, and the conversion that every user-supplied array goes through."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]


def checked_array(
    name: str,
    values: ArrayLike,
    shape: tuple[int | None, ...],
    *,
    minimum: float | None = None,
    allow_infinite: bool = False,
) -> Floats:
    """Return a read-only float copy of `values`, or raise an `InputError` that names them.

    `None` in `shape` stands for any length from one up. A single number fills a fixed shape.
    """
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold only numbers, in rows of equal length") from None
    fixed = [length for length in shape if length is not None]
    if array.ndim == 0 and len(fixed) == len(shape):
        array = np.full(fixed, array)
    fits = array.ndim == len(shape) and all(
        got > 0 if wanted is None else got == wanted for got, wanted in zip(array.shape, shape, strict=True)
    )
    if not fits:
        wanted_text = " × ".join("one or more" if length is None else str(length) for length in shape)
        got_text = " × ".join(map(str, array.shape)) or "a single number"
        raise InputError(f"{name} must have {wanted_text or 'a single'} value(s), but has {got_text}")
    if np.isnan(array).any() or (not allow_infinite and np.isinf(array).any()):
        raise InputError(f"{name} has a missing or infinite value")
    if minimum is not None and (array < minimum).any():
        raise InputError(f"{name} must be at least {minimum:g}, but has {array.min():g}")
    array.flags.writeable = False
    return array


def checked_probabilities(name: str, values: ArrayLike | None, count: int) -> Floats:
    """`count` probabilities, equal unless given."""
    if values is None:
        return np.full(count, 1 / count)
    probabilities = checked_array(name, values, (count,), minimum=0)
    if abs(probabilities.sum() - 1) > 1e-6:
        raise InputError(f"{name} must add up to 1, not {probabilities.sum():.7g}")
    return probabilities / probabilities.sum()
