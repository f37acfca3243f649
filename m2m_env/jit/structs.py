"""How kernels take a *struct*, which is a `NamedTuple` of arrays, numbers and other structs.

numba would copy such a tuple field by field into every call, which is slow to run and slower to compile. Here a
struct is passed as the address of the Python tuple, and a kernel reads each field where it uses it. Tuples never
change, so this needs no GIL, only a caller that keeps the tuple alive.
"""

import functools
import hashlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_ADDRESS, _WORD = cgutils.voidptr_t, cgutils.intp_t
_WORD_BYTES = _WORD.width // 8
# An array begins with `data`, `nd` and `dimensions`, which NumPy's C interface fixes.
_DATA, _DIMENSIONS = object.__basicsize__, object.__basicsize__ + 2 * _WORD_BYTES
_NUMBER_READERS = {
    types.boolean: ("PyObject_IsTrue", ir.IntType(32)),
    types.int64: ("PyLong_AsLongLong", ir.IntType(64)),
    types.float64: ("PyFloat_AsDouble", ir.DoubleType()),
}


def _is_flat(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.layout == "C"


class Struct(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        for field, kind in fields.items():
            if not (isinstance(kind, Struct) or kind in (*_NUMBER_READERS, types.none) or _is_flat(kind)):
                raise TypeError(f"{name}.{field} is {kind}; kernels take contiguous arrays and plain numbers")
        self.fields = fields
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:12]}")


def type_of(value: Any, of_field: Callable[[Any], Any] | None = None) -> Any:
    """The numba type of a kernel's argument. `numba.typeof` is left as it is, so users' functions still get tuples."""
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return _type_of_struct(type(value).__name__, value._fields, tuple(map(of_field or type_of, value)))  # type: ignore[attr-defined]
    if type(value) is np.ndarray and value.flags.carray:
        return _type_of_array(value.dtype, value.ndim)
    return numba.typeof(value)


_remembered: dict[int, tuple[Any, Any]] = {}


def remembered_type_of(value: Any) -> Any:
    """`type_of` for checking every call. It keeps the last values alive, so that their ids name them."""
    if len(_remembered) > 2000:
        _remembered.clear()
    if (found := _remembered.get(id(value))) is None:
        found = _remembered[id(value)] = value, type_of(value, remembered_type_of)
    return found[1]


@functools.cache
def _type_of_array(dtype: np.dtype[Any], dimensions: int) -> Any:
    """This is cached because a start asks some 700 times, and `numba.typeof` would first import masked arrays."""
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


@functools.cache
def _type_of_struct(name: str, fields: tuple[str, ...], kinds: tuple[Any, ...]) -> Struct:
    return Struct(name, dict(zip(fields, kinds, strict=True)))


register_model(Struct)(models.OpaqueModel)


@unbox(Struct)  # type: ignore[untyped-decorator]
def _take_address(kind: Struct, struct: Any, unboxer: Any) -> Any:
    return NativeValue(unboxer.builder.bitcast(struct, _ADDRESS))


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = Struct

    def generic_resolve(self, kind: Struct, field: str) -> Any:
        return kind.fields.get(field)


def _load(builder: Any, address: Any, offset: int, kind: Any) -> Any:
    value = builder.load(builder.bitcast(builder.gep(address, [_WORD(offset)]), kind.as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@functools.cache
def bytes_of(context: Any, item: Any) -> int:
    return context.get_abi_sizeof(context.get_data_type(item))


def _read_array(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    model, dimensions = context.data_model_manager[kind], _load(builder, array, _DIMENSIONS, _ADDRESS)
    shape = [_load(builder, dimensions, axis * _WORD_BYTES, _WORD) for axis in range(kind.ndim)]
    item_bytes = _WORD(bytes_of(context, kind.dtype))
    count, strides = _WORD(1), []
    for length in reversed(shape):
        strides.append(builder.mul(count, item_bytes))
        count = builder.mul(count, length)
    parts = {
        "nitems": count,
        "itemsize": item_bytes,
        "data": _load(builder, array, _DATA, context.get_data_type(kind.dtype).as_pointer()),
        "shape": cgutils.pack_array(builder, shape, _WORD),
        "strides": cgutils.pack_array(builder, strides[::-1], _WORD),
    }
    value = model.get_value_type()(None)
    for name, part in parts.items():
        value = model.set(builder, value, part, name)
    return value


def _read_number(builder: Any, kind: Any, number: Any) -> Any:
    name, result = _NUMBER_READERS[kind]
    reader = cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, [_ADDRESS]), name)
    value = builder.call(reader, [number], attrs=("readnone", "nounwind"))
    return cgutils.is_true(builder, value) if kind == types.boolean else value


@lower_getattr_generic(Struct)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: Struct, struct: Any, field: str) -> Any:
    offset = tuple.__basicsize__ + list(kind.fields).index(field) * _WORD_BYTES
    member, member_kind = _load(builder, struct, offset, _ADDRESS), kind.fields[field]
    if isinstance(member_kind, Struct) or member_kind == types.none:
        return member
    if isinstance(member_kind, types.Array):
        return _read_array(context, builder, member_kind, member)
    return _read_number(builder, member_kind, member)


@intrinsic  # type: ignore[untyped-decorator]
def struct_at(typing_context: Any, address: Any, like: Any) -> Any:
    """The struct whose `id` is `address`. It must have the same types as `like`, and be kept alive."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], _ADDRESS)

    return like(types.intp, like), generate
