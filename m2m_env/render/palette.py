"""Colours that stay distinct under colour blindness: Okabe and Ito's set, on neutral ground."""

import colorsys

BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK, YELLOW = DISTINCT = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#000000",
    "#f0e442",
)

_MUTED = ("#332288", "#999933", "#882255", "#888888", "#44aa99", "#663300", "#aa4499", "#117733")
"""Mostly from Paul Tol's muted set, for plots with more lines than the first set has colours."""


def line_colour(index: int) -> str:
    """A colour of its own for each line of a plot."""
    if index < len(known := DISTINCT + _MUTED):
        return known[index]
    return "#" + "".join(
        f"{round(255 * part):02x}" for part in colorsys.hsv_to_rgb(index * 0.382 % 1, 0.7, 0.8)
    )


GROUND = {  # by CellKind
    0: "#ffffff",
    1: "#4d4d4d",
    2: "#e8e3d6",
    3: "#d3e5f3",
    4: "#f2f2f2",
    5: "#cfe9df",
    6: "#f3dccd",
    7: "#f7e96b",
}
GROUND_NAMES = {
    1: "wall",
    2: "storage",
    3: "station",
    4: "parking",
    5: "inbound station",
    6: "outbound station",
    7: "charger",
}
SKU_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW)
"""SKUs take these in turn. Where cells are large enough, an item also shows its number."""

RELOCATION = _MUTED[0]
LOW_CHARGE = 0.2
"""A battery's bar changes its colour at this share of a full one."""

MOST_LINES = 500
"""A larger fleet is drawn without the lines to its goals, which would hide the floor."""
