"""The parts of a design beyond one bare wire, and the check of each as a user gives it."""

from numbers import Real
from typing import Any, NamedTuple

from nanowire_lab.errors import InputError, brief, check_choice
from nanowire_lab.structure import materials
from nanowire_lab.structure.dimensions import COAT, LAYER, PERIOD, Dimension
from nanowire_lab.structure.materials import Material

LATTICES = ("rectangular", "hexagonal")
MAX_LAYERS, MAX_COATS = 50, 4
# A wire, each of its coats and each strand of those is one body. The work grows with their square.
MAX_BODIES = 24
# Of the thinner end's diameter to the thicker end's. A sharper tip has a field that is singular.
LEAST_TAPER = 0.1


class Layer(NamedTuple):
    """A film on the substrate, or a coat on a wire."""

    material: Material
    thickness_nm: float


def _checked_films(
    films: Any, words: str, most: int, thickness: Dimension, example: str
) -> tuple[Layer, ...]:
    is_list = isinstance(films, tuple | list)
    if is_list and len(films) > most:
        raise InputError(f"there are {len(films)} {words}; allowed: up to {most}")
    if not (is_list and all(isinstance(each, tuple | list) and len(each) == 2 for each in films)):
        raise InputError(
            f"the {words} are {brief(films)}; allowed: up to {most} pairs of a material and a "
            f"thickness in nm, such as [{example}]"
        )
    return tuple(Layer(materials.material(name), thickness.checked(nm)) for name, nm in films)


def checked_layers(layers: Any) -> tuple[Layer, ...]:
    """From pairs of a material and a thickness in nm."""
    return _checked_films(layers, "layers", MAX_LAYERS, LAYER, '("ito", 50)')


def checked_coats(coats: Any) -> tuple[Layer, ...]:
    """Likewise."""
    return _checked_films(coats, "coats", MAX_COATS, COAT, '("gold", 20)')


def checked_period(period_nm: Any, lattice: str) -> tuple[float, float] | None:
    """From one length or two."""
    check_choice("the lattice", lattice, LATTICES)
    if period_nm is None:
        if lattice != LATTICES[0]:
            raise InputError(f"a {lattice} lattice needs a period")
        return None
    lengths = list(period_nm) if hasattr(period_nm, "__len__") else [period_nm]
    both = lengths * 2 if len(lengths) == 1 else lengths
    x, y = PERIOD.bounds._replace(parts=("x", "y")).checked("the period", both, PERIOD.unit)
    if lattice == "hexagonal" and x != y:
        raise InputError(f"a hexagonal lattice has one period, but {x:g} and {y:g} nm are given")
    return x, y


def checked_end_diameter(diameter_nm: float, end_diameter_nm: Any) -> float:
    """Of a taper that does not end in a point."""
    is_number = isinstance(end_diameter_nm, Real) and not isinstance(end_diameter_nm, bool)
    low, high = LEAST_TAPER * diameter_nm, diameter_nm / LEAST_TAPER
    if not (is_number and low * (1 - 1e-9) <= end_diameter_nm <= high * (1 + 1e-9)):
        raise InputError(
            f"the end diameter is {brief(end_diameter_nm)}; allowed: {low:.4g} to {high:.4g} nm. "
            f"A taper cannot end in a point: its thin end needs {LEAST_TAPER:.0%} of the thick "
            "one's diameter"
        )
    return float(end_diameter_nm)


def check_body_count(count: int) -> None:
    """Refuse a cell that would take too long."""
    if count > MAX_BODIES:
        raise InputError(
            f"the cell has {count} bodies, as each wire and each coat counts once for each strand; "
            f"allowed: {MAX_BODIES}"
        )
