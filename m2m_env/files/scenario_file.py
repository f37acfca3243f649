"""Scenario files: TOML whose keys are `Scenario`'s settings."""

import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from m2m_env.errors import InputError, unknown
from m2m_env.files.lorr import is_instance, read_instance
from m2m_env.files.other_formats import naming_other_formats
from m2m_env.files.suite_scenarios import SCENARIOS, suite_name
from m2m_env.files.text import TextFile, read_text, with_plain_quotes
from m2m_env.layouts.generator import is_built_in

VERSION = 1
_PATHS = ("layout", "tasks", "stock")
_CHOICES = ("arrivals", "s_cells", "date_order", "demand", "stations")


def read_settings(path: str | os.PathLike[str], known: Sequence[str]) -> dict[str, Any]:
    """The settings of a TOML file, a LoRR instance or a benchmark scenario. Paths are relative to the file."""
    if named := suite_name(path):
        return dict(SCENARIOS[named])
    file = read_text(path)
    if is_instance(file):
        return read_instance(file)
    with naming_other_formats(file, "scenario"):
        return _read_toml(file, known)


def _read_toml(file: TextFile, known: Sequence[str]) -> dict[str, Any]:
    try:
        table = tomllib.loads("\n".join(_mend(file)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r" \(at (?:line (\d+), .*|end of document)\)", str(error))
        cause = str(error)[: place.start()] if place else "nested too deeply"
        if place and place[1]:
            raise file.error(int(place[1]), f"this is not TOML: {cause}") from None
        raise file.error(len(file.lines), f"{cause}; the file may be cut off") from None

    settings: dict[str, Any] = {}
    for key, value in table.items():
        name = key.strip().lower().replace("-", "_")
        line = next((n for n, text in enumerate(file.lines, 1) if text.strip(" \t[\"'").startswith(key)), 1)
        if name not in (*known, "version"):
            raise file.error(line, str(unknown("setting", key, known)))
        if name in settings:
            raise file.error(line, f"{name} is set twice")
        if name == "version" and value != VERSION:
            raise file.error(line, f"scenario version {value!r}; this release reads version {VERSION}")
        settings[name] = _read_value(name, value, Path(file.name).parent)
    if not settings:
        raise InputError(f"{file.name}, line 1: there is no `setting = value` line")
    settings.pop("version", None)
    return settings


def _mend(file: TextFile) -> list[str]:
    """Undo what editors do to TOML, and drop a title. Lines keep their numbers."""
    lines = [with_plain_quotes(line).rstrip(" \t;") for line in file.lines]
    for index, line in enumerate(lines):
        if line.strip() and not line.lstrip().startswith("#"):
            first_word = re.split(r"[\s:]", line.strip())[0]
            if not re.search(r"[=\[]", line) and "_" not in first_word and len(line.split()) > 2:
                file.warn(index + 1, "taken as a title; begin it with # to say so")
                lines[index] = ""
            break
    return lines


def _read_value(name: str, value: Any, folder: Path) -> Any:
    if not isinstance(value, str):
        return value
    value = value.strip()
    if name in _CHOICES or (name == "layout" and is_built_in(value.lower())):
        return value.lower()
    return str(folder / value.replace("\\", "/")) if name in _PATHS else value
