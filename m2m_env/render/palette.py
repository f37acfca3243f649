"""Colours that stay distinct under colour blindness: Okabe and Ito's set, on neutral ground."""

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
