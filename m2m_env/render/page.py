"""Recordings as one HTML page that works offline."""

import base64
import gzip
import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from m2m_env.core.codes import Ints
from m2m_env.core.limits import MAX_PAGE_CHANGES
from m2m_env.errors import InputError
from m2m_env.files.recording import Recording
from m2m_env.render import palette


def page_bytes(recordings: Sequence[Recording]) -> bytes:
    if (changes := sum(len(recording.deltas) for recording in recordings)) > MAX_PAGE_CHANGES:
        raise InputError(
            f"these recordings hold {changes:,} changes; a page takes {MAX_PAGE_CHANGES:,}. Make a GIF of a part"
        )
    data = {
        "colours": {
            "ground": palette.GROUND,
            "sku": palette.SKU_COLOURS,
            "toStart": palette.SKY,
            "toDestination": palette.VERMILION,
        },
        "groundNames": palette.GROUND_NAMES,
        "mostLines": palette.MOST_LINES,
        "runs": [_describe(recording) for recording in recordings],
    }
    names = ("replay.html", "run.js", "view.js", "replay.js")
    template, *scripts = (files(__package__).joinpath(name).read_text("utf-8") for name in names)
    script = "\n".join(scripts)
    return (
        Template(template)
        .substitute(
            data=json.dumps(data).replace("<", "\\u003c"),  # so that no name can end the element
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
        .encode()
    )


def _describe(recording: Recording) -> dict[str, Any]:
    return {
        "title": recording.title,
        "skuNames": recording.sku_names,
        "shape": recording.first["grid"].shape,
        "sizes": {name: field.size for name, field in recording.first.items()},
        "first": _pack(np.concatenate([field.ravel() for field in recording.first.values()])),
        "gaps": _pack(np.diff(recording.indices, prepend=0)),
        **{name: _pack(getattr(recording, name)) for name in ("counts", "deltas", "completed")},
    }


def _pack(values: Ints) -> str:
    return base64.b64encode(gzip.compress(values.astype("<i4").tobytes(), 6, mtime=0)).decode()
