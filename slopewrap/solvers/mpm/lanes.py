"""Eight single-precision numbers that kernels work on in one instruction. Numba would not join them itself.

They take + - * /, with one another or with a plain number. LLVM splits them on a narrower processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

WIDTH = 8
intrinsic: Any = extending.intrinsic
Lanes = Any
_INT = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@extending.register_model(_LanesType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float32), _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, WIDTH)(None))


def _of_two(emit: Callable[..., Any]) -> Any:
    @intrinsic
    def function(_: Any, first: Any, second: Any) -> Any:
        def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
            rows = zip(values, (first, second), strict=True)
            return emit(builder, *(_spread(context, builder, *row) for row in rows))

        return _LANES(first, second), code

    return function


def _of_one(name: str) -> Any:
    @intrinsic
    def function(_: Any, own: Any) -> Any:
        def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
            kind = ir.FunctionType(_VECTOR, [_VECTOR])
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32"), values
            )

        return _LANES(_LANES), code

    return function


def _define(symbol: Any, instruction: str) -> None:
    function = _of_two(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract", "nsz"]))

    @extending.overload(symbol, strict=False)
    def _(a: Any, b: Any) -> Any:
        return (lambda a, b: function(a, b)) if _LANES in (a, b) else None


for _symbol, _instruction in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_symbol, _instruction)

# Where the first is NaN, each gives the second.
least = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
most = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
sqrt = _of_one("sqrt")
floor = _of_one("floor")


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    own = context.make_array(kind)(context, builder, array)
    return builder.bitcast(
        cgutils.get_item_pointer(context, builder, kind, own, [row, column]), _VECTOR.as_pointer()
    )


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH]"""

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _LANES(array, types.intp, types.intp), code


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, own: Any) -> Any:
    def code(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, array, *values[:3]), align=4)

    return types.void(array, types.intp, types.intp, _LANES), code


@intrinsic
def lane(_: Any, own: Any, index: Any) -> Any:
    return types.float32(_LANES, types.intp), lambda _, builder, __, values: builder.extract_element(*values)
