"""Copying and comparing within kernels, without the slicing and the checks that would cost more than the copy."""

from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

from m2m_env.core.codes import Records
from m2m_env.core.compiled import inline
from m2m_env.core.groups import bytes_of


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
    """For two arrays of integers of one shape."""
    differences, ours, theirs = 0, first.flat, second.flat
    for index in range(first.size):
        differences |= ours[index] ^ theirs[index]
    return differences == 0
