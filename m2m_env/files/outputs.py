"""Writing files whole or not at all, and never over an input."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from m2m_env.errors import InputError

_inputs: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


@contextlib.contextmanager
def protecting_inputs() -> Iterator[None]:
    """Meanwhile, a file that has been noted as an input cannot be written, under any of its names."""
    token = _inputs.set([])
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: str | os.PathLike[str]) -> None:
    if (inputs := _inputs.get()) is not None and Path(path) not in inputs:
        inputs.append(Path(path))


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, rather than after the work whose result goes to `path`."""
    if Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    for source in _inputs.get() or ():
        with contextlib.suppress(OSError):
            if source.samefile(path):
                raise InputError(
                    f"cannot write {path}: it would overwrite the input {source}; choose another name"
                )
    probe = Path(f"{path}.{uuid.uuid4().hex[:8]}")
    try:
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    check_writable(path)
    draft = Path(f"{path}.{uuid.uuid4().hex[:8]}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
