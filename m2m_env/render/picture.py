"""An observation as an image. It needs no display."""

import functools

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from m2m_env.grid.cells import CellKind, Move
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.render import palette
from m2m_env.render.items import describe_charge, visible_items
from m2m_env.sim.goals import all_goals
from m2m_env.state.codes import TASK, Observation, TaskKind

_LINE = 16  # pixels for a line of the legend
_MIN_WIDTH = 320
_SMALLEST_ROBOT = 4  # pixels, under which it is a dot in a colour that shows among walls
_SMALLEST_DETAIL = 8  # pixels, under which a robot shows neither its heading nor its charge
_LEGEND = ("robot", "loaded", "held", "stock by SKU", "inbound item", "to start", "to destination")


@functools.cache
def _font(size: int) -> ImageFont.ImageFont | ImageFont.FreeTypeFont:
    return ImageFont.load_default(size)


def _sku_colour(sku: int) -> str:
    return palette.GREEN if sku == NONE else palette.SKU_COLOURS[sku % len(palette.SKU_COLOURS)]


@functools.lru_cache(maxsize=4096)
def _sprite(shape: str, sku: int, size: int) -> Image.Image:
    """Drawn large and shrunk, for smooth edges."""
    if size < _SMALLEST_ROBOT and shape in _LEGEND[:3]:
        return Image.new("RGBA", (size, size), palette.VERMILION)
    image = Image.new("RGBA", (64, 64), (255, 255, 255, 0))
    pen, colour = ImageDraw.Draw(image), _sku_colour(sku)
    if shape == "stock by SKU":
        pen.rectangle((4, 4, 59, 59), colour)
    elif shape == "inbound item":
        pen.polygon([(32, 2), (62, 60), (2, 60)], colour)
    else:
        pen.ellipse((2, 2, 61, 61), colour if shape == "loaded" else "white", palette.BLACK, 11)
    if shape == "held":
        pen.line([(8, 8), (56, 56), (32, 32), (56, 8), (8, 56)], palette.VERMILION, 11)
    if shape == "stock by SKU" and size >= 12 and sku < 100:
        pen.text(
            (32, 33),
            str(sku),
            "white" if colour in (palette.BLUE, palette.GREEN, palette.VERMILION) else "black",
            _font(44),
            "mm",
        )
    return image.resize((size, size), Image.Resampling.LANCZOS)


@functools.lru_cache(maxsize=64)
def _arrow(heading: int, size: int) -> Image.Image:
    """A wedge that points the way that a robot faces."""
    image = Image.new("RGBA", (64, 64), (255, 255, 255, 0))
    ImageDraw.Draw(image).polygon([(32, 0), (50, 34), (14, 34)], palette.BLACK)
    return image.rotate(-90 * (heading - Move.UP)).resize((size, size), Image.Resampling.LANCZOS)


def cell_pixels(shape: tuple[int, ...], width: int) -> int:
    return max(1, min(32, width // max(shape)))


def ground(grid: Ints, size: int) -> Image.Image:
    colours = np.array([ImageColor.getrgb(palette.GROUND[kind]) for kind in CellKind], np.uint8)
    return Image.fromarray(colours[grid].repeat(size, axis=0).repeat(size, axis=1))


def with_legend(floor: Image.Image, title: str, entries: list[tuple[str, Image.Image]]) -> Image.Image:
    width, places, x, y = max(floor.width, _MIN_WIDTH), [], 4, floor.height + _LINE + 4
    for name, _ in entries:
        length = 24 + int(_font(11).getlength(name))
        if x + length > width:
            x, y = 4, y + _LINE
        places.append((x, y))
        x += length
    image = Image.new("RGB", (width + width % 2, (y + _LINE + 1) // 2 * 2), "white")  # video needs even sizes
    image.paste(floor)
    pen = ImageDraw.Draw(image)
    pen.text((4, floor.height + 2), " ".join(title.split()), "black", _font(12))
    for (name, symbol), (x, y) in zip(entries, places, strict=True):
        image.paste(symbol, (x, y), symbol)
        pen.text((x + 15, y - 1), name, "black", _font(11))
    return image


def swatch(colour: str) -> Image.Image:
    image = Image.new("RGBA", (12, 12), colour)
    ImageDraw.Draw(image).rectangle((0, 0, 11, 11), outline="#999999")
    return image


def ground_legend(grid: Ints) -> list[tuple[str, Image.Image]]:
    return [
        (name, swatch(palette.GROUND[kind])) for kind, name in palette.GROUND_NAMES.items() if kind in grid
    ]


def _stroke(colour: str) -> Image.Image:
    image = Image.new("RGBA", (12, 12), "white")
    ImageDraw.Draw(image).line((0, 6, 12, 6), colour, 2)
    return image


def _draw_battery(pen: ImageDraw.ImageDraw, left: int, top: int, size: int, share: float) -> None:
    """A bar along the bottom of a cell, which is filled as far as the battery is."""
    top, bottom, is_low = top + size - max(4, size // 4), top + size - 1, share <= palette.LOW_CHARGE
    pen.rectangle(
        (left, top, left + size - 1, bottom), "white", palette.VERMILION if is_low else palette.BLACK
    )
    if filled := round(share * (size - 2)):
        pen.rectangle(
            (left + 1, top + 1, left + filled, bottom - 1), palette.VERMILION if is_low else palette.GREEN
        )


def _battery_symbol(share: float) -> Image.Image:
    image = Image.new("RGBA", (12, 12), "white")
    _draw_battery(ImageDraw.Draw(image), 0, -4, 12, share)
    return image


def draw(obs: Observation, title: str = "", width: int = 800) -> Image.Image:
    grid = obs["grid"]
    size, columns = cell_pixels(grid.shape, width), grid.shape[1]
    image = ground(grid, size)
    pen = ImageDraw.Draw(image)

    def corner(cell: int, offset: int = 0) -> tuple[int, int]:
        return cell % columns * size + offset, cell // columns * size + offset

    def stamp(shape: str, sku: int, cell: int) -> None:
        image.paste(sprite := _sprite(shape, sku, size), corner(cell), sprite)

    items = visible_items(obs)
    for cell in np.flatnonzero(items != NONE).tolist():
        stamp(
            "stock by SKU" if grid.flat[cell] == CellKind.STORAGE else "inbound item",
            int(items[cell]),
            cell,
        )
    for task in np.setdiff1d(np.flatnonzero(obs["task_kind"] == TaskKind.TRANSFER), obs["robot_task"]):
        stamp("inbound item", NONE, int(obs["task_start"][task]))
    robots = list(
        zip(
            *(obs[name].tolist() for name in ("robot_cell", "robot_task", "robot_wait")),
            all_goals(obs, obs["allocation"]).tolist(),
            strict=True,
        )
    )
    has_lines = len(robots) <= palette.MOST_LINES
    is_relocating = obs["task_kind"][obs["allocation"][:, 0, TASK]] == TaskKind.RELOCATION
    for (cell, carried, _, goal), relocates in zip(robots, is_relocating, strict=True):
        if goal != NONE and has_lines:
            colour = (
                palette.RELOCATION if relocates else palette.SKY if carried == NONE else palette.VERMILION
            )
            pen.line([corner(cell, size // 2), corner(goal, size // 2)], colour, 1 + size // 16)
            pen.rectangle([corner(goal), corner(goal, size - 1)], outline=colour)
    for cell, carried, wait, _ in robots:
        stamp(
            "held" if wait else "robot" if carried == NONE else "loaded",
            NONE if carried == NONE else int(obs["task_sku"][carried]),
            cell,
        )

    headings = obs.get("robot_heading", ()) if size >= _SMALLEST_DETAIL else ()
    for (cell, *_), heading in zip(robots, headings, strict=False):
        image.paste(arrow := _arrow(int(heading), size), corner(cell), arrow)
    if "battery" in obs and size >= _SMALLEST_DETAIL:
        for (cell, *_), charge in zip(robots, obs["robot_charge"].tolist(), strict=True):
            _draw_battery(pen, *corner(cell), size, charge / obs["battery"][0])
    symbols = [
        *(_sprite(shape, 105, 12) for shape in _LEGEND[:5]),
        _stroke(palette.SKY),
        _stroke(palette.VERMILION),
    ]
    entries = [
        *zip(_LEGEND, symbols if has_lines else symbols[:5], strict=False),
    ]
    if len(headings):
        entries.append(("heading", Image.alpha_composite(symbols[0], _arrow(Move.RIGHT, 12))))
    if has_lines and TaskKind.RELOCATION in obs["task_kind"]:
        entries.append(("relocation", _stroke(palette.RELOCATION)))
    if "battery" in obs and size >= _SMALLEST_DETAIL:
        entries += [("charge", _battery_symbol(0.7)), ("low charge", _battery_symbol(palette.LOW_CHARGE))]
    parts = [f"step {int(obs['time'][0]):,}", *describe_charge(obs), *[title] * bool(title)]
    return with_legend(image, " | ".join(parts), [*entries, *ground_legend(grid)])
