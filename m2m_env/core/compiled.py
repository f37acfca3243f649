"""How hot loops are compiled and cached.

numba keys its cache on a function's own file, so it goes stale when a callee, a constant or a
NamedTuple changes elsewhere. Here the key covers every project source that the kernel's module
imports, directly or not, and the bounds-checking switch. numba's global settings stay untouched.

Kernels do not allocate: callers hand them their working memory. That lets them be compiled without
reference counting, which otherwise dominates calls that pass groups of arrays. They do not check
bounds either, so every array from a user is validated before it reaches one.
"""

import contextlib
import functools
import hashlib
import importlib.util
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PROJECT_IMPORT = re.compile(rb"^(?:from|import) (m2m_[\w.]+)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile and cache a function that Python calls, always with arguments of the same types.

    Matching the types costs more than most kernels do, so only the first call does. With bounds
    checking on, every call does; that is how the tests show that the types never change.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no writable cache folder: compile uncached
        compiled._cache = _SourceKeyedCache(function)
    if numba.config.BOUNDSCHECK:
        return compiled
    entry = None

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        nonlocal entry
        if entry is not None:
            return entry(*args)
        result = compiled(*args)
        entry = compiled.overloads[compiled.signatures[0]].entry_point
        return result

    return call  # type: ignore[return-value]


def inner(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled into them."""
    return _Inner(function, forceinline=False)


def inline(function: Function) -> Function:
    """Like `inner`, for a few lines in an innermost loop."""
    return _Inner(function, forceinline=True)


class _Inner(CPUDispatcher):  # type: ignore[misc]
    """Has no entry from Python, and takes signed integers as 64 bits wide, so that it compiles once."""

    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        options = {**_OPTIONS, "nopython": True, "no_cpython_wrapper": True, "forceinline": forceinline}
        super().__init__(function, targetoptions=options)

    def __call__(self, *args: Any) -> Any:
        raise TypeError(f"{self.py_func.__name__} can be called from kernels only")

    def get_call_template(self, args: Any, kws: Any) -> Any:
        wide = [numba.int64 if isinstance(arg, numba.types.Integer) and arg.signed else arg for arg in args]
        return super().get_call_template(tuple(wide), kws)


@functools.cache
def _source(module: str) -> bytes:
    package, *parts = module.split(".")
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        raise OSError(f"no source for {module}")
    path = Path(spec.origin).parent.joinpath(*parts)
    return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()


@functools.cache
def _fingerprint(module: str) -> str:
    seen, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name not in seen:
            seen.add(name)
            pending += [found.decode() for found in _PROJECT_IMPORT.findall(_source(name))]
    sources = b"".join(_source(name) for name in sorted(seen))
    return hashlib.sha256(sources + repr(numba.config.BOUNDSCHECK).encode()).hexdigest()[:16]


class _SourceKeyedFiles(CompileResultCacheImpl):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._key = _fingerprint(function.__module__)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self._key}"


class _SourceKeyedCache(FunctionCache):  # type: ignore[misc]
    _impl_class = _SourceKeyedFiles
