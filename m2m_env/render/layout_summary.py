"""What was understood of a layout, as text and as a picture."""

import numpy as np
from PIL import Image, ImageColor

from m2m_env.files.maps import map_rows
from m2m_env.grid.cells import CellKind
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Flags, Ints
from m2m_env.layouts.layout import Layout
from m2m_env.render import palette
from m2m_env.render.picture import cell_pixels, ground, ground_legend, swatch, with_legend

KEY = (
    "@ wall  . floor  e storage  s station  i inbound only  o outbound only  r parking  c charger\n"
    "? unreachable; capitals and : lie in dead ends"
)
_HATCH = (120, 120, 120)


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


def _hatching(size: int) -> Flags:
    """Thin diagonal lines that join up from cell to cell, so that they look like no item."""
    rows, columns = np.indices((size, size))
    return (rows + columns) * (2 if size >= 10 else 1) % size < (2 if size >= 10 else 1) * (1 + size // 24)


def marked_picture(layout: Layout) -> Image.Image:
    size = max(3, cell_pixels(layout.grid.shape, 1000))
    pixels, key = np.array(ground(layout.grid, size)), np.array(swatch("white"))
    pixels[np.kron(_dead_ends(layout) != NONE, _hatching(size)).astype(bool)] = _HATCH
    pixels[np.kron(layout.unreachable, np.ones((size, size))).astype(bool)] = ImageColor.getrgb(
        palette.PURPLE
    )
    key[_hatching(len(key)), :3] = _HATCH
    marks = [("dead end", Image.fromarray(key)), ("unreachable", swatch(palette.PURPLE))]
    return with_legend(Image.fromarray(pixels), layout.name, [*ground_legend(layout.grid), *marks])
