"""How hot loops are compiled.

Kernels do not allocate: callers hand them their working memory. That lets them be compiled without
reference counting, which otherwise dominates calls that pass groups of arrays. They do not check
bounds or types either, so every value from a user is validated before it reaches one.

Some of that speed comes from numba's internals. Where those have changed, its public interface is used.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numba

from m2m_env.core.cache import cache_key, load_or_compile
from m2m_env.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_PUBLIC = {"error_model": "numpy"}
_LEAN = {**_PUBLIC, "_nrt": False, "no_cfunc_wrapper": True}
_LEAN_INNER = {**_LEAN, "nopython": True, "no_cpython_wrapper": True}


def _find_inner_dispatcher() -> Any:
    """The class of the functions that only kernels call, or None if numba's internals no longer allow it."""
    try:
        from numba.core.registry import CPUDispatcher

        class Inner(CPUDispatcher):  # type: ignore[misc]
            """Has no entry from Python, and takes signed integers as 64 bits wide, so that it compiles once."""

            def __call__(self, *args: Any) -> Any:
                raise TypeError(f"{self.py_func.__name__} can be called from kernels only")

            def get_call_template(self, args: Any, kws: Any) -> Any:
                wide = [
                    numba.int64 if isinstance(arg, numba.types.Integer) and arg.signed else arg
                    for arg in args
                ]
                return super().get_call_template(tuple(wide), kws)

        Inner(lambda: None, targetoptions=dict(_LEAN_INNER))
        known = all(hasattr(Inner.targetdescr.options, name) for name in (*_LEAN_INNER, "forceinline"))
        return Inner if known and hasattr(CPUDispatcher, "get_call_template") else None
    except (ImportError, AttributeError, TypeError):
        return None


_Inner = _find_inner_dispatcher()
_OPTIONS = _LEAN if _Inner else _PUBLIC


def kernel(function: Function) -> Function:
    """Compile and cache a function that Python calls, always with arguments of the same types.

    Matching the types costs more than most kernels do, so only the first call does. With bounds
    checking on, every call does; that is how the tests show that the types never change.
    """
    key, entry = cache_key(function.__module__, repr(_OPTIONS)), None

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        nonlocal entry
        if entry is None:
            if numba.config.DISABLE_JIT:
                raise InputError(
                    "NUMBA_DISABLE_JIT is not supported: the simulator exists only as compiled code; unset it"
                )
            entry = _entry(load_or_compile(function, key, _OPTIONS, tuple(map(numba.typeof, args))))
        return entry(*args)

    return call  # type: ignore[return-value]


def _entry(dispatcher: Any) -> Callable[..., Any]:
    def checked(*args: Any) -> Any:
        result = dispatcher(*args)
        if len(dispatcher.signatures) > 1:
            raise TypeError(
                f"{dispatcher.__name__} was called with two sets of types: {dispatcher.signatures}"
            )
        return result

    if numba.config.BOUNDSCHECK:
        return checked
    try:
        return dispatcher.overloads[dispatcher.signatures[0]].entry_point
    except (AttributeError, KeyError):
        return dispatcher


def inner(function: Function, forceinline: bool = False) -> Function:
    """Mark a function that only kernels call. It is compiled into them."""
    if _Inner is None:
        return numba.njit(**_PUBLIC)(function)
    return _Inner(function, targetoptions={**_LEAN_INNER, "forceinline": forceinline})


def inline(function: Function) -> Function:
    """Like `inner`, for a few lines in an innermost loop."""
    return inner(function, forceinline=True)
