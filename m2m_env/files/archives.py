"""Our versioned array archives."""

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from m2m_env.checks import limits
from m2m_env.errors import InputError
from m2m_env.files.outputs import write_atomically


def write_archive(
    path: str | os.PathLike[str], kind: str, version: int, notes: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """A compressed `.npz` with a JSON `header`. It holds no pickle."""
    header = np.frombuffer(
        json.dumps({"format": kind, "version": version, **notes}, default=_plain).encode(), np.uint8
    )
    np.savez_compressed(buffer := io.BytesIO(), header=header, **arrays)
    write_atomically(path, buffer.getvalue())


def _plain(value: object) -> object:
    if not isinstance(value, np.generic | np.ndarray):
        raise InputError(f"{value!r} cannot be saved as a note; give text, numbers, lists or dicts")
    return value.tolist()


def read_archive(
    path: str | os.PathLike[str], kind: str, version: int
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The header and the arrays, of any version up to `version`.

    Sizes are checked before anything is unpacked, and nothing is unpickled.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > limits.MAX_ARCHIVE_BYTES:
                raise InputError(
                    f"{path} unpacks to {size:,} bytes; the limit is {limits.MAX_ARCHIVE_BYTES:,}"
                )
            header = json.loads(_read_array(archive, "header.npy").tobytes())
            if header["format"] != kind:
                raise InputError(f"{path} holds {header['format']!r}, not {kind!r}")
            if header["version"] not in range(1, version + 1):
                known = " or ".join(map(str, range(1, version + 1)))
                raise InputError(
                    f"{path} has version {header['version']!r}; this release reads version {known}"
                )
            return header, {
                name[:-4]: _read_array(archive, name) for name in archive.namelist() if name != "header.npy"
            }
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (
        OSError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        RuntimeError,
    ) as error:
        raise InputError(f"{path} is damaged, cut off or not an {kind} file: {error}") from None


def _read_array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    data = io.BytesIO(archive.read(name))
    np.lib.format.read_magic(data)
    shape, _, dtype = np.lib.format.read_array_header_1_0(data)
    if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize > len(data.getbuffer()):
        raise ValueError(f"{name} is not a whole array of numbers")
    data.seek(0)
    return np.lib.format.read_array(data, allow_pickle=False)


def check_settings(
    path: str | os.PathLike[str], saved: Mapping[str, Any], settings: Mapping[str, Any]
) -> None:
    """A checkpoint can only be taken up with the settings that it was made with."""
    for name, value in settings.items():
        if saved.get(name) != value:
            raise InputError(
                f"{path} was made with {name}={saved.get(name)!r}, not {value!r}; use another folder"
            )
