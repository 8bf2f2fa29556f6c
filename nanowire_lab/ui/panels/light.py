"""The controls for the material, the host and the light."""

from collections.abc import Callable, Sequence

import numpy as np

from nanowire_lab.structure import materials
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import HOST, LOSS_FACTOR
from nanowire_lab.structure.light import AVERAGED
from nanowire_lab.structure.materials import HOSTS, LIGHT_SPEED_NM_THZ, METALS, Material
from nanowire_lab.ui.panels.sizes import INFRARED_NM, dimension_slider
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.tasks import PAPER
from nanowire_lab.ui.views.words import light_words
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import Access, entry, menu, named, slider
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.scale import Scale

# The longest vacuum wavelength in nm that goes by each name.
_COLOURS = (
    (380, "ultraviolet", "#b9aecb"),
    (440, "violet", "#7b3fe4"),
    (485, "blue", "#2461f0"),
    (505, "cyan", "#12b5cb"),
    (565, "green", "#23b344"),
    (590, "yellow", "#e8cf12"),
    (625, "orange", "#f58a1f"),
    (760, "red", "#dc2626"),
    (np.inf, "infrared", "#8c6a66"),
)
# Where the sliders end, unless the design lies outside.
_USUAL_THZ, _USUAL_NM = (200, 1200), (350, 1900)
# With a table that reaches into the infrared, a slider goes so far. A constant has no such end.
_LONGEST_NM, _NO_TABLE_NM = 12_000, 1e6
# Samples are also made of these. The first two have data in the infrared.
_OF_SAMPLES = ("gold-olmon", "silver-yang", "platinum in carbon 0.2")
_AXIS_ANGLES = {"-z": 0.0, "−z": 0.0, "+z": 180.0, "z": 180.0}


def _is_same(one: Material, other: Material) -> bool:
    same_table = np.array_equal(one.refractive_index, other.refractive_index)
    return same_table and one.constant == other.constant


def material_menu(
    name: str,
    label: str,
    usual: Sequence[str],
    access: Access,
    none: Callable[[], str] | None = None,
) -> Control:
    """The usual materials, and each other one that it has shown. `none` gives the word for none."""
    read, write = access
    others: dict[str, Material] = {}

    def by_label(key: str) -> Material:
        return others.get(key) or materials.material(key)

    def present() -> str:
        if (material := read()) is None:
            return none() if none else ""
        key = material.name
        while (key in usual or key in others) and not _is_same(by_label(key), material):
            key += "′"
        others[key] = material
        return key

    def options() -> dict[str, str]:
        return named(*([none()] if none else []), *usual, present(), *others)

    def choose(key: str) -> None:
        write(None if none and key == none() else by_label(key))

    return menu(name, label, options, (present, choose))


def _scale(value: float, usual: tuple[float, float], with_data: Sequence[float]) -> Scale:
    decade = 10 ** np.floor(np.log10(value))
    low, high = usual if usual[0] <= value <= usual[1] else (decade / 2, 20 * decade)
    low, high = max(low, min(with_data)), min(high, max(with_data))
    step = float(10 ** min(0, np.floor(np.log10(max(high - low, 1e-9) / 100))))
    return Scale(float(np.ceil(low / step) * step), float(np.floor(high / step) * step), step)


def wavelength_slider(
    place: Workplace, name: str, label: str, access: Access, **options: Callable[[], str]
) -> Control:
    """For a vacuum wavelength, as far as the design's materials have data."""

    def scale() -> Scale:
        with_data = [LIGHT_SPEED_NM_THZ / each for each in place.design.range_thz]
        is_within = _USUAL_NM[0] <= place.design.vacuum_wavelength_nm <= _LONGEST_NM
        if is_within and INFRARED_NM < max(with_data) < _NO_TABLE_NM:
            return Scale(max(_USUAL_NM[0], min(with_data)), min(_LONGEST_NM, 0.99 * max(with_data)))
        return _scale(place.design.vacuum_wavelength_nm, _USUAL_NM, with_data)

    def parse(text: str) -> float:
        return quantities.wavelength_for(place.design.material, text)

    return slider(name, label, scale, access, unit="nm", parse=parse, **options)  # type: ignore[arg-type]


def _colour(design: Design) -> tuple[str, str]:
    """Its name, and how it looks."""
    return next(each[1:] for each in _COLOURS if design.vacuum_wavelength_nm < each[0])


def _frequency(place: Workplace) -> Control:
    """In THz for the paper, which gives it so, and else as a wavelength."""
    is_in_thz = place.desk.task is PAPER

    def tune(frequency_thz: float) -> None:
        place.design.material.permittivity(frequency_thz)
        place.session.set_light(place.design.material, frequency_thz)

    def describe() -> str:
        design, eps = place.design, place.design.permittivity()
        other = (
            f"{design.vacuum_wavelength_nm:.4g} nm"
            if is_in_thz
            else f"{design.frequency_thz:.4g} THz"
        )
        value = f"{eps.real:.4g} + {eps.imag:.2g}i".replace("-", "−")
        return f"{other}, {_colour(design)[0]} · ε = {value}"

    def swatch() -> str:
        return _colour(place.design)[1]

    if not is_in_thz:
        access = lambda: place.design.vacuum_wavelength_nm, lambda nm: tune(LIGHT_SPEED_NM_THZ / nm)
        return wavelength_slider(
            place, "frequency", "Wavelength", access, hint=describe, swatch=swatch
        )
    return slider(
        "frequency",
        "Frequency",
        lambda: _scale(place.design.frequency_thz, _USUAL_THZ, place.design.range_thz),
        (lambda: place.design.frequency_thz, tune),
        describe,
        words=lambda value: f"{value:.5g} THz",
        parse=lambda text: quantities.frequency_for(place.design.material, text),
        swatch=swatch,
    )


def _direction(place: Workplace) -> list[Control]:
    """Its angle to the z axis, and its azimuth once that matters."""

    def angles() -> tuple[float | None, float]:
        return place.design.light.angles_degrees

    def turn(polar: float | None, azimuth: float) -> None:
        light = AVERAGED if polar is None else place.design.light.turned(polar, azimuth)
        place.session.change_settings(incidence=light)

    def scale() -> Scale:
        may_be_averaged = place.design.kind.usual_light == AVERAGED
        return Scale(0, 180, 1, off=(None, "averaged") if may_be_averaged else None)

    def parse(text: str) -> float:
        return _AXIS_ANGLES[text] if text in _AXIS_ANGLES else quantities.degrees(text)

    def describe() -> str:
        words = light_words(place.design, place.design.light)
        return f"{words[0].upper()}{words[1:]}. From below is 180°."

    return [
        slider(
            "light",
            "Light's angle",
            scale,
            (lambda: angles()[0], lambda polar: turn(polar, angles()[1])),
            describe,
            unit="°",
            parse=parse,
        ),
        slider(
            "azimuth",
            "Its azimuth",
            Scale(-180, 180, 5),
            (lambda: angles()[1], lambda azimuth: turn(angles()[0], azimuth)),
            "Of the plane of incidence, from the x axis",
            unit="°",
        ).only(lambda: angles()[0] not in (None, 0, 180)),
    ]


def _host_words(permittivity: float) -> str:
    names = {value: name for name, value in HOSTS.items()}
    return names.get(permittivity, f"n={np.sqrt(permittivity):.3f}")


def light_controls(place: Workplace) -> list[Control]:
    """All of them."""

    def set_material(given: Material | str) -> None:
        if given != "":
            place.session.set_light(materials.material(given), place.design.frequency_thz)

    def constant() -> str:
        present = place.design.material
        return "" if present.constant is None else present.name

    usual = (*METALS, "aluminium", *_OF_SAMPLES * place.desk.task.is_about_spectra)
    return [
        material_menu("material", "Material", usual, (lambda: place.design.material, set_material)),
        entry("constant", "Or a fixed ε", "-9+0.3j", (constant, set_material)),
        dimension_slider(place, LOSS_FACTOR),
        _frequency(place),
        dimension_slider(place, HOST, label="Host", words=_host_words),
        *_direction(place),
    ]
