"""Writing files whole or not at all."""

import contextlib
import os
import uuid
from pathlib import Path

from m2m_env.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, rather than after the work whose result goes to `path`."""
    if Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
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
