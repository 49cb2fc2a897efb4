"""Teaches Numba to compile the operations of `lanes.py` to SIMD instructions.

LLVM maps the vector to whatever the processor has. Each lane is rounded as scalar code would be, under the kernel's own
`fastmath` flags.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from formulations.lanes import WIDTH, is_at_most, load, minimum, store


@functools.cache
def check() -> None:
    """Raise unless every operation compiles to what NumPy computes. Any release of Numba could change that."""
    doubles = np.arange(3.0 * (WIDTH + 3)).reshape(3, -1) * 5 % 13  # whole numbers, which no flag rounds differently
    singles = (doubles * 3 % 7).astype(np.float32)
    found, expected = doubles.copy(), doubles.copy()
    njit(_use_every_operation)(found, singles)
    _use_every_operation(expected, singles)
    if not np.array_equal(found, expected):
        raise ArithmeticError("its vector instructions give wrong numbers")


def _use_every_operation(doubles: np.ndarray, singles: np.ndarray) -> None:
    left, right = load(doubles, 1, 3), load(singles, 2, 1)
    store(doubles, 2, 2, minimum(left, 5.0) * right - (2.0 + is_at_most(left, right)))


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
register_model(_LanesType)(lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, _VECTOR))


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    """Lanes as they are, or a number in every lane."""
    if numba_type == _LANES:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    in_first_lane = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(in_first_lane, in_first_lane, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to the `WIDTH` numbers at the matrix, row and column that are a call's first three arguments."""
    array_type = signature.args[0]
    matrix = context.make_array(array_type)(context, builder, values[0])
    place = [context.cast(builder, values[each], signature.args[each], types.intp) for each in (1, 2)]
    first = cgutils.get_item_pointer(context, builder, array_type, matrix, place)
    return builder.bitcast(first, ir.VectorType(context.get_data_type(array_type.dtype), WIDTH).as_pointer())


def _is_matrix_of(array: Any, *dtypes: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 2 and array.layout == "C" and array.dtype in dtypes


@type_callable(load)
def _type_of_load(_context: Any) -> Any:
    return lambda array, row, column: _LANES if _is_matrix_of(array, types.float32, types.float64) else None


@lower_builtin(load, types.Array, types.Integer, types.Integer)
def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = builder.load(_address(context, builder, signature, values), align=4)
    return vector if signature.args[0].dtype == types.float64 else builder.fpext(vector, _VECTOR)


@type_callable(store)
def _type_of_store(_context: Any) -> Any:
    return lambda array, row, column, value: types.void if _is_matrix_of(array, types.float64) else None


@lower_builtin(store, types.Array, types.Integer, types.Integer, types.Any)
def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = _as_vector(context, builder, values[3], signature.args[3])
    builder.store(vector, _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _define(function: Callable[..., Any], instructions: Callable[[Any, Any, Any], Any]) -> None:
    """Define a function of lanes, or of lanes and a number. `instructions(builder, left, right)` emits its code."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = (_as_vector(context, builder, *each) for each in zip(values, signature.args, strict=True))
        return instructions(builder, *vectors)

    type_callable(function)(lambda _context: lambda left, right: _LANES if _LANES in (left, right) else None)
    for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *operands)(emit)


_define(operator.add, lambda builder, left, right: builder.fadd(left, right))
_define(operator.sub, lambda builder, left, right: builder.fsub(left, right))
_define(operator.mul, lambda builder, left, right: builder.fmul(left, right))
_define(minimum, lambda builder, left, right: builder.select(builder.fcmp_ordered("<", left, right), left, right))
_define(is_at_most, lambda builder, left, right: builder.uitofp(builder.fcmp_ordered("<=", left, right), _VECTOR))
