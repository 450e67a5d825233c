"""Arithmetic on eight numbers at once, for kernels. Numba's own vectors need longer loops to pay."""

from typing import Any

from llvmlite import ir
from numba import extending, types

LANES = 8
intrinsic: Any = extending.intrinsic


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes of {dtype}")


@extending.register_model(_Lanes)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, context.get_value_type(_Lanes(kind.dtype)).as_pointer())


def _like(builder: Any, value: Any, vector: Any) -> Any:
    """A number or lanes, as lanes of the precision of `vector`."""
    if not isinstance(value.type, ir.VectorType):
        first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, ir.IntType(32)(0))
        value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
    if value.type == vector.type:
        return value
    return (builder.fpext if vector.type.element == ir.DoubleType() else builder.fptrunc)(value, vector.type)


@intrinsic
def zeros(_: Any, flat: Any) -> Any:
    """In the precision of an array."""
    kind = _Lanes(flat.dtype)
    return kind(flat), lambda context, *_: context.get_value_type(kind)(None)


@intrinsic
def load(_: Any, flat: Any, index: Any) -> Any:
    """flat[index] and the next seven. The caller sees to it that they exist."""

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, flat, *values), align=4)

    return _Lanes(flat.dtype)(flat, types.intp), code


@intrinsic
def store(_: Any, flat: Any, index: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, flat, *values[:2]), align=4)

    return types.void(flat, types.intp, lanes), code


@intrinsic
def add_times(_: Any, total: Any, factor: Any, lanes: Any) -> Any:
    """total + factor * lanes. The factor is one number, or one for each lane."""

    def code(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        flags = ["contract", "nsz"]
        product = builder.fmul(_like(builder, values[1], values[0]), values[2], flags=flags)
        return builder.fadd(values[0], product, flags=flags)

    return total(total, factor, lanes), code
