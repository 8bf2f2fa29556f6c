"""The colours that the figures and the dashboard share."""

import numpy as np
from numpy.typing import NDArray

BLUE, ORANGE, INK, GREY = "#1f6fd0", "#e0731a", "#1c2733", "#74808d"
GREEN, PURPLE, RED = "#1d9a6c", "#8f56c9", "#c9364f"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
PENALTY_COLOURS = (GREY, ORANGE, PURPLE, GREEN)
# For a rising series of values.
SERIES_COLOURS = ("#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#8fc43a", "#c9b81c")
# For each helicity: its sign, its word in a name, its label and its colour.
HANDS = ((1, "plus", "left (+)", BLUE), (-1, "minus", "right (−)", ORANGE))
_LOOKS = {"silver": "#d5dae2", "gold": "#f0c04e", "copper": "#e08d5c", "aluminium": "#c3cbd6"}
_LOOKS |= {"ito": "#5fc9a8", "titania": "#d9a6e0", "silicon": "#76808f", "carbon": "#4a4f57"}


def look_of(material_name: str) -> str:
    """The colour in which a material is drawn. A table's author, as in gold-olmon, is ignored.

    A mixture looks like its matrix.
    """
    material_name = next(iter(material_name.rpartition(" in ")[2].split()), "")
    return _LOOKS.get(material_name.split("-")[0], "#9db8cf")


def rgb(colour: str) -> NDArray[np.float64]:
    """The three shares of one such as "#1f6fd0"."""
    return np.array(list(bytes.fromhex(colour[1:]))) / 255
