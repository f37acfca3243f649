"""HTML pages that work offline, and the replay of recordings in one."""

import base64
import gzip
import hashlib
import html
import json
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from m2m_env.checks.limits import MAX_PAGE_CHANGES
from m2m_env.errors import InputError
from m2m_env.files.inferred_events import events_of
from m2m_env.files.recording import Recording
from m2m_env.jit.arrays import Ints
from m2m_env.render import palette
from m2m_env.state.events import EventKind
from m2m_env.state.order_table import order_table

_SCRIPTS = (
    "run.js",
    "view.js",
    "symbols.js",
    "charts.js",
    "words.js",
    "orders.js",
    "between.js",
    "panel.js",
    "replay.js",
)


def _read(name: str) -> str:
    return files(__package__).joinpath("web", name).read_text("utf-8")


def page_bytes(
    recordings: Sequence[Recording],
    title: str = "m2m replay",
    before: str = "",
    after: str = "",
    colours: Sequence[str] = (palette.BLUE, palette.VERMILION),
) -> bytes:
    """A page with the replay of any recordings. `before` and `after` are HTML, with users' text escaped."""
    script = "\n".join(map(_read, _SCRIPTS))
    replay = (
        Template(_read("replay.html")).substitute(data=_data(recordings, colours), script=script)
        if recordings
        else ""
    )
    return (
        Template(_read("page.html"))
        .substitute(
            title=html.escape(title),
            style=_read("page.css"),
            body=before + replay + after,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
        .encode(errors="backslashreplace")
    )


def _data(recordings: Sequence[Recording], colours: Sequence[str]) -> str:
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
            "relocation": palette.RELOCATION,
            "charge": palette.GREEN,
            "runs": colours,
        },
        "groundNames": palette.GROUND_NAMES,
        "lowCharge": palette.LOW_CHARGE,
        "mostLines": palette.MOST_LINES,
        "runs": [_describe(recording) for recording in recordings],
    }
    return json.dumps(data).replace("<", "\\u003c")  # so that no name can end the element


def _describe(recording: Recording) -> dict[str, Any]:
    events = events_of(recording)
    pooled, breakdowns, turns = (
        events[events["kind"] == kind] for kind in (EventKind.POOLED, EventKind.BROKE_DOWN, EventKind.TURNING)
    )
    return {
        "pooled": _pack(
            np.column_stack([pooled[name] for name in ("time", "task", "task_kind", "sku", "value")])
        ),
        "breakdowns": _pack(np.column_stack([breakdowns[name] for name in ("time", "robot", "value")])),
        "turns": _pack(np.column_stack([turns[name] for name in ("time", "robot", "value")])),
        "orders": _pack(np.column_stack(list(order_table(events).values()))),
        "rescues": _pack(events["time"][events["kind"] == EventKind.RAN_EMPTY]),
        "relocated": _pack(events["time"][events["kind"] == EventKind.RELOCATED]),
        "orderNames": recording.order_names,
        "title": recording.title,
        "skuNames": recording.sku_names,
        "shape": recording.first["grid"].shape,
        "sizes": {name: field.size for name, field in recording.first.items()},
        "first": _pack(np.concatenate([field.ravel() for field in recording.first.values()])),
        "gaps": _pack(np.diff(recording.indices, prepend=0)),
        **{name: _pack(getattr(recording, name)) for name in ("counts", "deltas", "completed")},
        "backlog": None if recording.backlog is None else _pack(recording.backlog),
    }


def _pack(values: Ints) -> str:
    return base64.b64encode(gzip.compress(values.astype("<i4").tobytes(), 6, mtime=0)).decode()
