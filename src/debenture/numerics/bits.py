"""Single instructions on the bits of a number, for use in kernels."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _instruction(source: Any, target: Any, build: Callable[[Any, Any, Any], Any]) -> Any:
    """`build` is given LLVM's builder, the argument, and the type of the result."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, arguments[0], context.get_value_type(target))

    return intrinsic(lambda typing_context, x: (target(source), emit))


def _cast(builder: Any, value: Any, kind: Any) -> Any:
    return builder.bitcast(value, kind)


def _count_zeros(builder: Any, value: Any, kind: Any) -> Any:
    return builder.cttz(value, cgutils.false_bit)


float_bits = _instruction(types.float64, types.uint64, _cast)
float_from_bits = _instruction(types.uint64, types.float64, _cast)
single_bits = _instruction(types.float32, types.int32, _cast)
single_from_bits = _instruction(types.int32, types.float32, _cast)
trailing_zeros = _instruction(types.uint64, types.uint64, _count_zeros)
reverse_bits = _instruction(
    types.uint64, types.uint64, lambda builder, value, kind: builder.bitreverse(value)
)
