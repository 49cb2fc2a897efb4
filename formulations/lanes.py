"""A vector of doubles for Numba kernels, so that one line of a kernel works on `WIDTH` scenarios at once.

Numba turns only an innermost loop into SIMD instructions, and then keeps running sums in memory. Written with `Lanes`,
a kernel keeps them in registers, and is about twice as fast. LLVM maps the vector to whatever the processor has.
Each lane is rounded as scalar code would be, under the kernel's own `fastmath` flags.

In a compiled function, +, − and * work on lanes and numbers, and so do the functions here. No index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16

Lanes = Any  # for annotations; the values exist only in compiled code
_intrinsic: Callable[[Callable[..., Any]], Any] = intrinsic  # Numba's own annotation miscounts the arguments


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


def _lanewise(operation: Callable[[Any, Any, Any], Any]) -> Any:
    """Make a function of two lanes or numbers from `operation(builder, left, right)`, which emits its instructions."""

    def typed(_typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vectors = (_as_vector(context, builder, *each) for each in zip(values, signature.args, strict=True))
            return operation(builder, *vectors)

        return _LANES(left, right), generate

    return _intrinsic(typed)


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any, column: Any) -> Any:
    """A pointer to the `WIDTH` numbers of a matrix that start at this row and column."""
    matrix = context.make_array(array_type)(context, builder, array)
    first = cgutils.get_item_pointer(context, builder, array_type, matrix, [row, column])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(array_type.dtype), WIDTH).as_pointer())


def _is_matrix_of(array: Any, *dtypes: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 2 and array.layout == "C" and array.dtype in dtypes


@_intrinsic
def load(_typing: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH], from a C-ordered matrix in single or double precision."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = builder.load(_address(context, builder, array, *values), align=4)
        return vector if array.dtype == types.float64 else builder.fpext(vector, _VECTOR)

    is_fit = _is_matrix_of(array, types.float32, types.float64)
    return (_LANES(array, types.intp, types.intp), generate) if is_fit else None


@_intrinsic
def store(_typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """array[row, column : column + WIDTH] = value, in a C-ordered matrix of doubles."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        *place, stored = values
        builder.store(_as_vector(context, builder, stored, value), _address(context, builder, array, *place), align=8)

    return (types.void(array, types.intp, types.intp, value), generate) if _is_matrix_of(array, types.float64) else None


minimum = _lanewise(lambda builder, left, right: builder.select(builder.fcmp_ordered("<", left, right), left, right))
# 1 in the lanes where left ≤ right, and 0 in the others.
is_at_most = _lanewise(lambda builder, left, right: builder.uitofp(builder.fcmp_ordered("<=", left, right), _VECTOR))


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    function = _lanewise(lambda builder, left, right: getattr(builder, instruction)(left, right))

    def for_lanes(left: Any, right: Any) -> Any:
        return (lambda left, right: function(left, right)) if _LANES in (left, right) else None

    overload(python_operator, strict=False)(for_lanes)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
