"""Machine instructions that numba does not offer: memcpy, bit scans and atomic access."""

import os
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from m2m_env.jit.arrays import Records
from m2m_env.jit.decorators import inline
from m2m_env.jit.structs import bytes_of


@intrinsic  # type: ignore[untyped-decorator]
def copy_span(typing_context: Any, target: Any, at: Any, source: Any, first: Any, count: Any) -> Any:
    """`target.flat[at:][:count] = source.flat[first:][:count]`. Bounds are never checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to, of = (
            builder.gep(
                context.make_array(signature.args[i])(context, builder, values[i]).data, [values[i + 1]]
            )
            for i in (0, 2)
        )
        cgutils.raw_memcpy(builder, to, of, values[4], bytes_of(context, source.dtype))

    fits = target.dtype == source.dtype and target.layout == source.layout == "C"
    return (types.void(target, types.intp, source, types.intp, types.intp), generate) if fits else None


@inline
def copy_all(target: Records, source: Records) -> None:
    """`target[:] = source`, for two arrays of one shape."""
    copy_span(target, 0, source, 0, source.size)


@inline
def are_equal(first: Records, second: Records) -> bool:
    """Whether two integer arrays of the same shape are equal."""
    differences, ours, theirs = 0, first.flat, second.flat
    for index in range(first.size):
        differences |= ours[index] ^ theirs[index]
    return differences == 0


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(typing_context: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set. `bits` must not be 0."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


@intrinsic  # type: ignore[untyped-decorator]
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """Read `array[index]` atomically, so that a write by another thread is seen."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_pointer(context, builder, signature, values), "seq_cst", 8)

    return types.int64(array, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def exchange(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """Write `array[index]` atomically, and return its old value. A thread that reads it sees all earlier writes too."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("xchg", _pointer(context, builder, signature, values), values[2], "seq_cst")

    return types.int64(array, types.intp, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def yield_core(typing_context: Any) -> Any:
    """Let any other thread that wants this core have it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        name = "SwitchToThread" if os.name == "nt" else "sched_yield"
        builder.call(
            cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), name), []
        )

    return types.void(), generate
