"""Our best designs. Each one's note is the command that found it."""

from pathlib import Path

from nanowire_lab.errors import check_choice
from nanowire_lab.files.designs import load
from nanowire_lab.structure.design import Design

_FOLDER = Path(__file__).with_name("designs")


def gallery_names() -> list[str]:
    """The names that `gallery` takes, the paper's ribbons, real wires, and polarisers."""
    names = sorted(path.stem for path in _FOLDER.glob("*.json"))
    return sorted(
        names,
        key=lambda name: (
            name.startswith("polariser"),
            name.count("-") > 1,
            not name.startswith("silver"),
        ),
    )


def gallery(name: str) -> Design:
    """Such as "silver-600", or the full-wave "silver-400-20nm"."""
    check_choice("the gallery design", name, gallery_names())
    return load(_FOLDER / f"{name}.json")
