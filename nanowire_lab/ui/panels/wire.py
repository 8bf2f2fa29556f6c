"""The controls for the wire: its cross-section, a random start, or a plain helix or rod."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import isclose

from nanowire_lab.files.units import NM_PER_UNIT
from nanowire_lab.optimisation.random_wires import START_SHAPES
from nanowire_lab.scattering.models import model_of, stretched
from nanowire_lab.structure.cross_sections import (
    POLYGONS,
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)
from nanowire_lab.structure.dimensions import DIAMETER, LENGTH, PITCH, RADIUS, TURNS
from nanowire_lab.structure.naming import shape_name
from nanowire_lab.structure.shapes import rod
from nanowire_lab.structure.sizing import with_section
from nanowire_lab.ui.panels.sizes import dimension_access, dimension_slider, suited_scale
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.tasks import MY_SAMPLE
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import button, entry, menu, named, row, slider
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.scale import Scale

# A new rod is so many diameters long, as those of a colloid are. Its slider ends at the second.
_ROD_DIAMETERS, _LONGEST_ROD_NM = 3, 400


def _aspect_ratio(place: Workplace) -> list[Control]:
    def stretch(ratio: float) -> None:
        place.session.change(stretched(place.design, ratio))

    def by_rule(rule: Callable[[complex, CrossSection], float]) -> Callable[[], None]:
        return lambda: stretch(
            rule(place.design.relative_permittivity(), place.design.cross_section)
        )

    def describe() -> str:
        # Another shape's resonance takes too long to find anew at each step of a run.
        if place.session.running and place.design.cross_section.shape != "ellipse":
            return "Width over thickness"
        resonance = place.design.resonance_thz
        where = f"resonates at {resonance:.0f} THz" if resonance else "no resonance in the data"
        return f"Width over thickness · {where}"

    access = lambda: place.design.aspect_ratio, stretch
    best_tip = "The ratio that makes the polarisation tensor traceless"
    return [
        slider("ratio", "Aspect ratio", Scale(1, 50), access, describe),
        row(
            "ratio-rules",
            button("At resonance", "b/a = −Re ε", by_rule(resonant_aspect_ratio)),
            button("Best for chirality", best_tip, by_rule(best_aspect_ratio)),
        ),
    ]


def cross_section_controls(place: Workplace) -> list[Control]:
    """Its size and its shape."""
    session, sections = place.session, {name: CrossSection(name) for name in ("ellipse", *POLYGONS)}

    def shapes() -> dict[str, str]:
        if place.design.cross_section.shape == "outline":
            sections["outline"] = place.design.cross_section
        return named(*sections)

    def set_shape(shape: str) -> None:
        keeps_diameter = model_of(place.design).is_sized_by_diameter
        ratio = None if keeps_diameter or shape == "outline" else "best"
        session.change(
            with_section(
                place.design,
                cross_section=sections[shape],
                aspect_ratio=ratio,
                keeps_diameter=keeps_diameter,
            )
        )

    def set_corners(radius: float) -> None:
        session.change_fields(
            cross_section=replace(place.design.cross_section, corner_radius=radius)
        )

    return [
        *_aspect_ratio(place),
        dimension_slider(place, DIAMETER),
        slider(
            "thickness",
            "Mean radius",
            Scale(0.5, 40),
            place.field("thickness_nm"),
            "√(ab): that of a circle of the same area",
            unit="nm",
        ).only(lambda: not place.design.cross_section.is_round),
        menu("section", "Shape", shapes, (lambda: place.design.cross_section.shape, set_shape)),
        slider(
            "corners",
            "Corner radius",
            Scale(0.1, 0.95, 0.05),
            (lambda: place.design.cross_section.corner_radius, set_corners),
            "As a share of the inscribed circle's",
            is_live=False,
        ).only(lambda: place.design.cross_section.shape != "ellipse"),
    ]


def start_controls(place: Workplace) -> list[Control]:
    """The wire's length, and the random start."""
    session = place.session

    def shape() -> str:
        return session.run.shape or "as opened"

    def restart(seed: int, kind: str = "") -> None:
        kinds = [each for each in (kind, shape(), "helix") if each in START_SHAPES]
        session.new_start(kinds[0], seed)

    def length(text: str) -> float:
        sizes = {unit: nm / place.design.wavelength_nm for unit, nm in NM_PER_UNIT.items()}
        return quantities.in_units({"lambda": 1} | sizes)(text)

    def set_seed(text: str) -> None:
        restart(quantities.whole(quantities.number(text)))  # type: ignore[arg-type]

    return [
        slider(
            "length",
            "Length",
            Scale(0.25, 12, 0.01),
            (lambda: place.design.length_wavelengths, session.set_length),
            lambda: f"{place.design.wire.length_nm:.0f} nm along the wire",
            unit="λ",
            parse=length,
        ),
        button(
            "Resize the wire for the new wavelength",
            "A change of wavelength alone keeps the wire's size in nm",
            session.rescale,
            "rescale",
        ).only(lambda: not isclose(session.run.sized_for_nm, place.design.wavelength_nm)),
        row(
            "start",
            menu(
                "shape",
                "Shape",
                lambda: named(*START_SHAPES, shape()),
                (shape, lambda kind: restart(session.run.seed, kind)),
            ),
            entry("seed", "Seed", "0", (lambda: str(session.run.seed), set_seed)),
        ),
        button(
            "New start", "A random wire from the next seed", lambda: restart(session.run.seed + 1)
        ),
    ]


def shape_controls(place: Workplace) -> list[Control]:
    """For a helix or a rod. The pitch's sign is the hand, which has a menu of its own."""
    signed_pitch, set_pitch = dimension_access(place, PITCH)

    def is_helix() -> bool:
        return signed_pitch() is not None

    def hand() -> int:
        return -1 if signed_pitch() < 0 else 1

    def form() -> str:
        return shape_name(place.design).split()[-1].replace("wire", "as opened")

    def set_form(name: str) -> None:
        """In the size that suits the diameter, and without the other wires."""
        if name == form():
            return
        design, usual = place.design, MY_SAMPLE.first()
        wire = rod(_ROD_DIAMETERS * usual.diameter_nm) if name == "rod" else usual.wire
        settings = replace(design.settings, knots=None, length_nm=None)
        wire = wire.scaled(design.outer_diameter_nm / usual.diameter_nm)
        place.session.open(
            replace(design, wire=wire, others=(), settings=settings, steps=0, note="")
        )

    pitch = lambda: abs(signed_pitch()), lambda nm: set_pitch(hand() * nm)
    hands = hand, lambda sign: set_pitch(sign * abs(signed_pitch()))
    rod_lengths = partial(suited_scale, usual=LENGTH.usual._replace(high=_LONGEST_ROD_NM))
    return [
        row(
            "form-and-hand",
            menu("wire-form", "Shape", lambda: named("helix", "rod", form()), (form, set_form)),
            menu("hand", "", {"right-handed": 1, "left-handed": -1}, hands).only(is_helix),
        ),
        slider(
            "rod-length",
            "Length",
            lambda: rod_lengths(place.design),
            dimension_access(place, LENGTH),
            unit="nm",
        ).only(lambda: form() == "rod"),
        dimension_slider(place, RADIUS),
        dimension_slider(place, PITCH, pitch),
        dimension_slider(place, TURNS),
    ]
