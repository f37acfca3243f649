"""Keeping compiled kernels on disk, through numba's public cache.

numba keys its cache on a function's name and its own file, so it goes stale when a callee, a constant
or a NamedTuple changes elsewhere. So a kernel's name carries a key that covers every project source
which its module imports, directly or not, and whatever else decides the machine code. The CPU is part
of that, because the machines of a cluster share their home folders.
"""

import contextlib
import functools
import hashlib
import importlib.util
import logging
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.core import event

from m2m_env.jit.numba_internals import load_cached, quick_compiling

_PROJECT_IMPORT = re.compile(rb"^(?:from|import) (m2m_[\w.]+)", re.MULTILINE)
_QUIET_FUNCTIONS = 10


@functools.cache
def _source(module: str) -> bytes:
    package, *parts = module.split(".")
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        raise OSError(f"no source for {module}")
    path = Path(spec.origin).parent.joinpath(*parts)
    return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()


@functools.cache
def _toolchain() -> str:
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    switches = [
        getattr(numba.config, name, None) for name in ("BOUNDSCHECK", "OPT", "CPU_NAME", "CPU_FEATURES")
    ]
    return repr((binding.get_host_cpu_name(), features, switches, numba.__version__, np.__version__))


@functools.cache
def cache_key(variant: str, *modules: str) -> str | None:
    """A digest of the modules' sources, their imports and the toolchain. It is None if a source cannot be read."""
    seen, pending = set(), list(modules)
    try:
        while pending:
            if (name := pending.pop()) not in seen:
                seen.add(name)
                pending += [found.decode() for found in _PROJECT_IMPORT.findall(_source(name))]
    except (OSError, ValueError):
        return None
    sources = b"".join(_source(name) for name in sorted(seen))
    return hashlib.sha256(sources + (_toolchain() + variant).encode()).hexdigest()[:16]


class _Files:
    """The cache files of one kernel. numba does not detect damage to them, so a checksum is kept beside them."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._pattern, self._checksum = Path(folder), f"*.{name}-*", Path(folder, f"{name}.sum")

    def _digest(self) -> bytes:
        paths = sorted(self._folder.glob(f"{self._pattern}.nb[ic]"))
        return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()

    def are_whole(self) -> bool:
        try:
            return self._checksum.read_bytes() == self._digest()
        except OSError:
            return False

    def seal(self) -> None:
        self._checksum.write_bytes(self._digest())

    def discard(self) -> None:
        for path in self._folder.glob(self._pattern):
            path.unlink(missing_ok=True)


def load_or_compile(
    function: Callable[..., Any], key: str | None, options: Mapping[str, Any], types: tuple[Any, ...]
) -> Any:
    """Return a numba dispatcher that is compiled for `types`. A damaged, full or read-only cache only costs time."""
    dispatcher = None
    if key is not None:
        function.__qualname__ = f"{function.__name__}_{key}"
        # If the function itself does not compile, the attempt without a cache raises the error.
        with contextlib.suppress(Exception):
            dispatcher = numba.njit(cache=True, **options)(function)
            files = _Files(dispatcher.stats.cache_path, function.__qualname__)
            if not files.are_whole():
                files.discard()
            elif "_nrt" in options:
                load_cached(dispatcher, types)
            _compile(dispatcher, types)
            if dispatcher.stats.cache_misses:
                files.seal()
    if dispatcher is None or not dispatcher.signatures:
        dispatcher = numba.njit(**options)(function)
        _compile(dispatcher, types)
    return dispatcher


class _Notice(event.Listener):  # type: ignore[misc]
    """Logs one line to say that compiling is under way, once more than a few small functions have needed it."""

    _functions = 0

    def on_start(self, happening: Any) -> None:
        self._functions += (happening.data["dispatcher"].py_func.__module__ or "").startswith("m2m_")
        if self._functions == _QUIET_FUNCTIONS:
            self._functions += 1
            logging.getLogger(__name__).warning(
                "Compiling m2m-env for this machine. It can take a minute, the first time only."
            )

    def on_end(self, happening: Any) -> None:
        """numba requires this method of a listener."""


_notice = _Notice()


def _compile(dispatcher: Any, types: tuple[Any, ...]) -> None:
    if not dispatcher.signatures:
        with quick_compiling(), event.install_listener("numba:compile", _notice):
            dispatcher.compile(types)
