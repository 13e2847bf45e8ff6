"""Kernels that are compiled apart from their caller, and only once something needs them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
from numba.core import types
from numba.core.types.containers import Tuple
from numba.extending import intrinsic


class Deferred(NamedTuple):
    address: Callable[[], int]  # compiles the function, or loads it from the cache
    call: Any  # for compiled code: call(address, arguments). It checks the arguments' types.


def deferred(compiled: Any, *examples: object) -> Deferred:
    """For an `entry_point` that returns nothing, raises nothing and takes arguments like these."""
    kinds = tuple(map(numba.typeof, examples))

    def address() -> int:
        compiled.compile(kinds)
        code = compiled.overloads[kinds]
        return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        callee = builder.inttoptr(
            values[0], convention.get_function_type(types.none, kinds).as_pointer()
        )
        arguments = [builder.extract_value(values[1], place) for place in range(len(kinds))]
        convention.call_function(builder, callee, types.none, kinds, arguments)
        return context.get_dummy_value()

    signature = types.none(types.intp, Tuple(kinds))
    return Deferred(address, intrinsic(lambda context, address, arguments: (signature, emit)))
