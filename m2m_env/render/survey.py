"""What was understood of a layout, as text and as a picture."""

import numpy as np
from PIL import Image

from m2m_env.core.codes import NONE, CellKind, Flags, Ints
from m2m_env.core.floor import Floor
from m2m_env.files.maps import map_rows
from m2m_env.layouts.layout import Layout
from m2m_env.render import palette
from m2m_env.render.picture import cell_pixels, ground, ground_legend, swatch, with_legend

KEY = (
    "@ wall  . floor  e storage  s station  i inbound only  o outbound only  r parking\n"
    "? unreachable; capitals and : lie in dead ends"
)


def _dead_ends(layout: Layout) -> Ints:
    return Floor.of(layout.reachable_grid).aisles.dead_end.reshape(layout.grid.shape)


def facts(layout: Layout) -> dict[str, str]:
    labels = _dead_ends(layout)
    _, sizes = np.unique(labels[labels != NONE], return_counts=True)
    counts = {name: layout.count(CellKind(kind)) for kind, name in palette.GROUND_NAMES.items()}
    return {
        "size": "{} rows by {} columns".format(*layout.grid.shape),
        "free cells": f"{layout.n_free:,}",
        **{name: f"{count:,}" for name, count in counts.items() if count},
        "unreachable cells": f"{layout.unreachable.sum():,}",
        "dead ends": f"{len(sizes):,}" + (f", up to {sizes.max()} cells each" if len(sizes) else ""),
    }


def marked_text(layout: Layout) -> str:
    cells = np.array([list(row) for row in map_rows(layout.grid)])
    cells = np.where(_dead_ends(layout) != NONE, np.char.upper(np.char.replace(cells, ".", ":")), cells)
    return "\n".join("".join(row) for row in np.where(layout.unreachable, "?", cells))


def marked_picture(layout: Layout) -> Image.Image:
    size = max(3, cell_pixels(layout.grid.shape, 1000))
    pixels = np.array(ground(layout.grid, size))
    dot = np.pad(np.ones((size - size // 3 * 2,) * 2, bool), size // 3)
    marks: dict[str, tuple[Flags, Flags, str]] = {
        "dead end": (_dead_ends(layout) != NONE, dot, palette.ORANGE),
        "unreachable": (layout.unreachable, np.ones_like(dot), palette.PURPLE),
    }
    for cells, shape, colour in marks.values():
        pixels[np.kron(cells, shape).astype(bool)] = list(bytes.fromhex(colour[1:]))
    entries = [
        *ground_legend(layout.grid),
        *((name, swatch(colour)) for name, (_, _, colour) in marks.items()),
    ]
    return with_legend(Image.fromarray(pixels), layout.name, entries)
