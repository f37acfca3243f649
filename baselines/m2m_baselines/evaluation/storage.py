"""Versioned JSON files, written so that a crash never leaves half of one."""

import json
import os
from pathlib import Path
from typing import Any

from m2m_env.errors import InputError
from m2m_env.files.outputs import write_atomically

VERSION = 1


def json_text(kind: str, content: dict[str, Any]) -> str:
    return json.dumps({"format": kind, "version": VERSION, **content}, allow_nan=False) + "\n"


def write_json(path: str | os.PathLike[str], kind: str, content: dict[str, Any]) -> None:
    write_atomically(path, json_text(kind, content).encode())


def read_json(path: str | os.PathLike[str], kind: str) -> dict[str, Any]:
    try:
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is cut off or is not JSON: {error}") from None
    if not isinstance(content, dict) or content.pop("format", None) != kind:
        raise InputError(f"{path} is not an {kind} file")
    if (version := content.pop("version", None)) != VERSION:
        raise InputError(f"{path} has version {version!r}; this release reads version {VERSION}")
    return content
