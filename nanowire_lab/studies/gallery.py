"""The gallery's designs. Each one's note is the command that found it."""

from pathlib import Path

from nanowire_lab.errors import check_choice
from nanowire_lab.files.designs import load
from nanowire_lab.structure.design import Design

_FOLDER = Path(__file__).with_name("designs")
# The paper's model's, the full-wave model's free wires, and its arrays.
RIBBONS, REAL_WIRES, POLARISERS = KINDS = ("ribbons", "real wires", "polarisers")


def _kind_of(name: str) -> str:
    if name.startswith("polariser"):
        return POLARISERS
    return REAL_WIRES if name.count("-") > 1 else RIBBONS


def gallery_names(kind: str | None = None) -> list[str]:
    """The names that `gallery` takes: all of them, or those of one kind. Silver comes first."""
    names = sorted(path.stem for path in _FOLDER.glob("*.json"))
    names.sort(key=lambda name: (KINDS.index(_kind_of(name)), not name.startswith("silver")))
    return [name for name in names if kind in (None, _kind_of(name))]


def gallery(name: str) -> Design:
    """Such as "silver-600", or the full-wave "silver-400-20nm"."""
    check_choice("the gallery design", name, gallery_names())
    return load(_FOLDER / f"{name}.json")
