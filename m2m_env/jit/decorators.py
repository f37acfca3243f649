"""How hot loops are compiled.

Kernels do not allocate: callers hand them their working memory. That lets them be compiled without
reference counting, which otherwise dominates calls that pass groups of arrays. They do not check
bounds or types either, so every value from a user is validated before it reaches one.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numba

from m2m_env.errors import InputError
from m2m_env.jit.cache import cache_key, load_or_compile
from m2m_env.jit.clock import off_the_clock
from m2m_env.jit.numba_internals import LEAN_OPTIONS, PUBLIC_OPTIONS, find_inner_maker
from m2m_env.jit.pipelines import find_pipelines
from m2m_env.jit.speedups import has_gil
from m2m_env.jit.structs import remembered_type_of, type_of

Function = TypeVar("Function", bound=Callable[..., Any])

_make_inner = find_inner_maker()
_OPTIONS = LEAN_OPTIONS if _make_inner else PUBLIC_OPTIONS
_PIPELINE = {"pipeline_class": find_pipelines().kernel} if _make_inner else {}
_KERNEL_LOCK = threading.RLock()
"""Kernels fill the distance tables that all threads share. Where Python has no GIL, this lock keeps them apart."""


def kernel(function: Function, nogil: bool = False, calls: str | None = None) -> Function:
    """Compile and cache a function that Python calls, always with arguments of the same types. Kernels may too.

    Matching the types costs more than most kernels do, so only the first call does. With bounds
    checking on, every call does; that is how the tests show that the types never change.
    `calls` names a further module for the cache key, which the function calls into without importing it.
    """
    entry = None

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        nonlocal entry
        if entry is None:
            if numba.config.DISABLE_JIT:
                raise InputError(
                    "NUMBA_DISABLE_JIT is not supported: the simulator exists only as compiled code; unset it"
                )
            with off_the_clock():
                key = cache_key(
                    repr((_OPTIONS, _PIPELINE)), function.__module__, calls or function.__module__
                )
                options = {**_OPTIONS, **_PIPELINE, "nogil": nogil}
                types = tuple(map(type_of, args))
                entry = _entry(load_or_compile(function, key, options, types), types, nogil)
        return entry(*args)

    # numba reads this attribute, so that other kernels can call the function too.
    as_inner = _Inner(function, forceinline=False)
    vars(call).update(_inner=as_inner, _numba_type_=as_inner._numba_type_)
    return call  # type: ignore[return-value]


def _entry(dispatcher: Any, types: tuple[Any, ...], nogil: bool) -> Callable[..., Any]:
    """The function that Python calls. It skips numba's dispatch on types, unless bounds checking is on."""
    compiled = dispatcher.compile(types)

    def checked(*args: Any) -> Any:
        if (given := tuple(map(remembered_type_of, args))) != types:
            raise TypeError(f"{dispatcher.__name__} was called with two sets of types: {types} and {given}")
        return compiled(*args)

    entry = checked if numba.config.BOUNDSCHECK else compiled

    def locked(*args: Any) -> Any:
        with _KERNEL_LOCK:
            return entry(*args)

    return entry if has_gil() or nogil else locked


class _Inner:
    """A function that only kernels call. Its dispatcher is made when numba first compiles one of its callers."""

    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        self._function, self._forceinline = function, forceinline

    @functools.cached_property
    def _numba_type_(self) -> Any:
        if _make_inner:
            self._dispatcher = _make_inner(self._function, self._forceinline)
        else:
            self._dispatcher = numba.njit(**PUBLIC_OPTIONS)(self._function)
        return numba.typeof(self._dispatcher)


def inner(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled into them."""
    return _Inner(function, forceinline=False)  # type: ignore[return-value]


def inline(function: Function) -> Function:
    """Like `inner`, but always inlined. It is for a few lines in an innermost loop."""
    return _Inner(function, forceinline=True)  # type: ignore[return-value]


def returns_array(function: Function) -> Function:
    """Like `inline`, for a line that returns an array. Without reference counting, numba must paste it into callers."""
    return numba.njit(inline="always")(function)
