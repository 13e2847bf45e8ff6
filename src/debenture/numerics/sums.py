"""Sums over lanes, vectorised by hand.

LLVM would vectorise a sum only if it were free to reorder it, and it does not always choose the
same order. A fixed one keeps every digit the same from run to run.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

VECTOR = 8


def _emit_dot(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector, count = ir.VectorType(ir.DoubleType(), VECTOR), arguments[2]
    rows = [
        builder.bitcast(context.make_array(kind)(context, builder, row).data, vector.as_pointer())
        for kind, row in zip(signature.args[:2], arguments, strict=False)
    ]
    running = cgutils.alloca_once_value(builder, vector(None))
    with cgutils.for_range(builder, builder.sdiv(count, count.type(VECTOR))) as loop:
        left, right = (builder.load(builder.gep(row, [loop.index]), align=8) for row in rows)
        builder.store(builder.fadd(builder.load(running), builder.fmul(left, right)), running)
    sums = builder.load(running)
    parts = [builder.extract_element(sums, ir.IntType(32)(lane)) for lane in range(VECTOR)]
    while len(parts) > 1:
        parts = [builder.fadd(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


# dot(left, right, count): of two contiguous rows of floats, over a multiple of VECTOR lanes.
dot = intrinsic(
    lambda typing_context, left, right, count: (types.float64(left, right, types.int64), _emit_dot)
)
