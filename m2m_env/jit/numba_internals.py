"""Shortcuts through numba's internals. Each only saves time, and is left out where those have changed."""

import contextlib
import gc
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numba

from m2m_env.jit.pipelines import find_pipelines
from m2m_env.jit.speedups import is_on

PUBLIC_OPTIONS = {"error_model": "numpy"}
LEAN_OPTIONS = {**PUBLIC_OPTIONS, "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS = {**LEAN_OPTIONS, "nopython": True, "no_cpython_wrapper": True}
_CHANGED = (ImportError, AttributeError, TypeError)


def find_inner_maker() -> Callable[[Any, bool], Any] | None:
    """Return a maker of dispatchers for inner functions, or None to use numba's public `njit` for them."""
    if not is_on("shortcuts"):
        return None
    try:
        from numba.core.registry import CPUDispatcher

        class Inner(CPUDispatcher):  # type: ignore[misc]
            """Has no entry from Python, and takes signed integers as 64 bits wide, so that it compiles once."""

            def __call__(self, *args: Any) -> Any:
                raise TypeError(f"{self.py_func.__name__} can be called from kernels only")

            def get_call_template(self, args: Any, kws: Any) -> Any:
                wide = [
                    numba.int64
                    if isinstance(arg, numba.types.Integer) and arg.signed
                    else numba.types.unliteral(arg)
                    for arg in args
                ]
                return super().get_call_template(tuple(wide), kws)

        pipeline = find_pipelines().inner

        def make(function: Any, forceinline: bool) -> Any:
            options = {**_INNER_OPTIONS, "forceinline": forceinline}
            return Inner(function, targetoptions=options, pipeline_class=pipeline)

        make(lambda: None, False)
        known = all(hasattr(Inner.targetdescr.options, name) for name in (*_INNER_OPTIONS, "forceinline"))
        return make if known and hasattr(CPUDispatcher, "get_call_template") else None
    except _CHANGED:
        return None


@contextlib.contextmanager
def quick_compiling() -> Iterator[None]:
    """Work out the type of each operation once, not at every use, and collect no garbage meanwhile."""
    with contextlib.ExitStack() as undo:
        if not is_on("shortcuts"):
            yield
            return
        if gc.isenabled():
            gc.disable()
            undo.callback(gc.enable)
        with contextlib.suppress(*_CHANGED):
            from numba.core.compiler_lock import global_compiler_lock
            from numba.core.types.functions import BaseFunction

            undo.enter_context(global_compiler_lock)
            resolve, known = BaseFunction.get_call_type, dict[Any, Any]()

            def remember(function: Any, context: Any, args: Any, kws: Mapping[str, Any]) -> Any:
                if kws:
                    return resolve(function, context, args, kws)
                if (key := (function, tuple(args))) not in known:
                    known[key] = resolve(function, context, args, kws)
                return known[key]

            BaseFunction.get_call_type = remember  # type: ignore[method-assign, assignment]
            undo.callback(setattr, BaseFunction, "get_call_type", resolve)
        yield


def load_cached(dispatcher: Any, types: tuple[Any, ...]) -> None:
    """Load a kernel without the half second in which numba would first get ready to compile."""
    with contextlib.suppress(*_CHANGED):
        from numba.core.compiler_lock import global_compiler_lock

        with global_compiler_lock:
            if loaded := dispatcher._cache._load_overload(types, dispatcher.targetctx):
                dispatcher.add_overload(loaded)
