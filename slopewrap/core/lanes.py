"""SIMD vectors for kernels: eight numbers, called lanes, that one instruction works on.

Numba vectorises only long, simple loops by itself. Lanes have the precision of the array that they are loaded
from. They take + - * /, with one another or with a plain number. LLVM splits them on a narrower processor.

Each intrinsic below takes Numba's types of its arguments, and returns its signature and a function that emits
its LLVM code.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

LANES = 8
Lanes = Any  # for the annotations of kernels, since Python has no such value

_intrinsic: Any = extending.intrinsic
_INT = ir.IntType(32)
_FLAGS = ["contract", "nsz"]  # a product and a sum may fuse, but sums keep their order


class _LanesType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        assert isinstance(dtype, types.Float)
        self.dtype = dtype
        super().__init__(f"lanes of {dtype}")


@extending.register_model(_LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        number = manager.lookup(lanes_type.dtype).get_value_type()
        super().__init__(manager, lanes_type, ir.VectorType(number, LANES))


def _convert(context: Any, builder: Any, value: Any, source: types.Type, target: _LanesType) -> Any:
    """Emit the conversion of a number, or of lanes in any precision, to lanes of the target's precision."""
    if source == target:
        return value
    vector = context.get_value_type(target)
    if isinstance(source, _LanesType):
        resize = builder.fpext if target.dtype == types.float64 else builder.fptrunc
        return resize(value, vector)
    number = context.cast(builder, value, source, target.dtype)
    in_first_lane = builder.insert_element(vector(None), number, _INT(0))
    return builder.shuffle_vector(in_first_lane, in_first_lane, ir.VectorType(_INT, LANES)(None))


def _binary(emit: Callable[..., Any]) -> Any:
    """Make an intrinsic of two operands. The result has the precision of the first that is lanes."""

    @_intrinsic
    def function(_typing: Any, left: types.Type, right: types.Type) -> Any:
        result = left if isinstance(left, _LanesType) else right
        assert isinstance(result, _LanesType)

        def code(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            a = _convert(context, builder, values[0], left, result)
            b = _convert(context, builder, values[1], right, result)
            return emit(builder, a, b)

        return result(left, right), code

    return function


def _unary(name: str) -> Any:
    """Make an intrinsic that applies LLVM's function of this name to each lane."""

    @_intrinsic
    def function(_typing: Any, lanes: _LanesType) -> Any:
        def code(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            vector = context.get_value_type(lanes)
            symbol = f"llvm.{name}.v{LANES}f{lanes.dtype.bitwidth}"
            callee = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector]), symbol)
            return builder.call(callee, values)

        return lanes(lanes), code

    return function


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    function = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))

    @extending.overload(symbol, strict=False)
    def _overload(a: types.Type, b: types.Type) -> Any:
        if isinstance(a, _LanesType) or isinstance(b, _LanesType):
            return lambda a, b: function(a, b)
        return None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")

# Where the first operand is NaN, each gives the second.
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
sqrt = _unary("sqrt")
floor = _unary("floor")


@_intrinsic
def add_product(_typing: Any, total: _LanesType, factor: types.Type, lanes: _LanesType) -> Any:
    """Return total + factor * lanes. The factor is a number or lanes, and takes the total's precision."""

    def code(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        factors = _convert(context, builder, values[1], factor, total)
        product = builder.fmul(factors, values[2], flags=_FLAGS)
        return builder.fadd(values[0], product, flags=_FLAGS)

    return total(total, factor, lanes), code


@_intrinsic
def zeros(_typing: Any, array: types.Array) -> Any:
    """Return lanes of zeros, in the precision of the array."""
    result = _LanesType(array.dtype)

    def code(context: Any, _builder: Any, _signature: Any, _values: Any) -> Any:
        return context.get_value_type(result)(None)

    return result(array), code


@_intrinsic
def lane(_typing: Any, lanes: _LanesType, index: types.Integer) -> Any:
    """Return the number in one lane."""

    def code(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return lanes.dtype(lanes, types.intp), code


def _address(context: Any, builder: Any, array_type: types.Array, array: Any, *indices: Any) -> Any:
    fields = context.make_array(array_type)(context, builder, array)
    first = cgutils.get_item_pointer(context, builder, array_type, fields, indices)
    return builder.bitcast(first, context.get_value_type(_LanesType(array_type.dtype)).as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args[0], *values), align=4)


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    builder.store(values[-1], _address(context, builder, signature.args[0], *values[:-1]), align=4)


# Loads and stores check no bounds. The caller sees to it that all eight numbers exist.


@_intrinsic
def load(_typing: Any, array: types.Array, row: types.Integer, column: types.Integer) -> Any:
    """Return array[row, column : column + LANES]."""
    return _LanesType(array.dtype)(array, types.intp, types.intp), _emit_load


@_intrinsic
def store(_typing: Any, array: types.Array, row: types.Integer, column: types.Integer, lanes: Lanes) -> Any:
    """Write the lanes to array[row, column : column + LANES], which has their precision."""
    return types.void(array, types.intp, types.intp, _LanesType(array.dtype)), _emit_store


@_intrinsic
def load_flat(_typing: Any, array: types.Array, index: types.Integer) -> Any:
    """Return array[index : index + LANES]."""
    return _LanesType(array.dtype)(array, types.intp), _emit_load


@_intrinsic
def store_flat(_typing: Any, array: types.Array, index: types.Integer, lanes: Lanes) -> Any:
    """Write the lanes to array[index : index + LANES], which has their precision."""
    return types.void(array, types.intp, _LanesType(array.dtype)), _emit_store
