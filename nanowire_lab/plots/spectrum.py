"""Values over frequency or wavelength."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nanowire_lab.colours import BLUE, COLOURS, GREEN, GREY, HANDS, INK, ORANGE
from nanowire_lab.errors import InputError
from nanowire_lab.plots.style import (
    Designs,
    Panels,
    as_text,
    in_length_unit,
    joined,
    labelled,
    legend_on_top,
    panels,
    styled,
)
from nanowire_lab.scattering import spectra as solver
from nanowire_lab.scattering.beams import DARK
from nanowire_lab.scattering.curves import (
    Comparison,
    Measurement,
    comparisons,
    curves_for,
    curves_of,
    on_scale_of,
)
from nanowire_lab.scattering.fields import check_free
from nanowire_lab.scattering.models import MODELS
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.score import MEASURES, Measure
from nanowire_lab.structure import materials
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Incidence, Light, chosen_light

Scans = Scan | Sequence[Scan] | None
_WAVELENGTH = "wavelength in vacuum ({})"
Unit = tuple[float, str]
_DASHES = ("-", "--", ":", "-.")
# More would not fit a page. A label that is longer than so many letters is broken into two lines.
_MOST_PANELS, _LONGEST_LABEL = 5, 14


def _scans(
    designs: dict[str, Design], result: Scans, incidence: Incidence | None
) -> dict[str, Scan]:
    if result is None:
        return {label: solver.scan(each, incidence=incidence) for label, each in designs.items()}
    results = list(labelled(result).values())
    if len(results) != len(designs):
        raise InputError(f"{len(results)} scans for {len(designs)} designs; give one for each")
    for each, design in zip(results, designs.values(), strict=True):
        own = each.light or Light(each.incidence)
        if incidence is not None and not own.is_like(asked := chosen_light(design, incidence)[0]):
            raise InputError(f"the scan is not for {asked}; give the incidence to `scan` instead")
    return dict(zip(designs, results, strict=True))


def caption_of(scans: dict[str, Scan], design: Design | None = None) -> str:
    """Which model, light and sample each scan is for. A design stands in for their own."""
    texts = {}
    for label, each in scans.items():
        own = each.light or Light(each.incidence)
        light = str(own)
        if len(each.angle_degrees):
            light = joined(f"light at an azimuth of {each.azimuth_degrees:g}°", *own.bench_words)
        shown = design or each.design
        sample = as_text(joined(*(shown.sample_words() if shown else ()), *each.population))
        texts[label] = "\n".join(filter(None, [f"{each.model} model, {light}", sample]))
    if len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    return "\n".join(f"{label}: {text}" for label, text in texts.items())


def scan(
    design: Designs,
    result: Scans = None,
    figure: Figure | None = None,
    *,
    ax: Panels = None,
    incidence: Incidence | None = None,
) -> Figure:
    """J2, JHS and the total interaction over frequency, as in the paper.

    The paper calls that a cross section. It is the far-field operator's norm, which is a length.
    """
    designs = labelled(design)
    for each_design in designs.values():
        check_free(each_design, "JHS")
    scans, (figure, (axes, *_)) = _scans(designs, result, incidence), panels(figure, ax, (6.4, 3.6))
    models = " and ".join(dict.fromkeys(each.model for each in scans.values()))
    styled(axes, xlabel="frequency (THz)", ylabel=f"chirality ({models})", ylim=(0, 1.1))
    right = styled(axes.twinx(), yscale="log", ylabel="interaction (nm)")
    right.spines["right"].set_visible(True)
    for number, (label, each) in enumerate(scans.items()):
        colours = [COLOURS[number % 6]] * 3 if label else [BLUE, INK, ORANGE]
        x, total = each.frequency_thz, joined(label, "total interaction")
        axes.plot(x, each.JHS, color=colours[0], linewidth=2, label=joined(label, "JHS"))
        axes.plot(x, each.J2, "--", color=colours[1], linewidth=1.2, label=joined(label, "J2"))
        right.plot(x, each.interaction_nm, ":", color=colours[2], label=total)
    axes.margins(x=0)
    right.margins(y=0.14)
    if "" in designs:
        _mark_frequencies(axes, designs[""], scans[""].frequency_thz)
    legend_on_top([axes, right], ax is None, 3)
    return figure


def _mark_frequencies(axes: Any, design: Design, frequencies: Any) -> None:
    # A real wire's resonances are standing waves along it, and not this one across it. A round
    # wire resonates alike in both directions across it, so there its JHS has no peak.
    is_marked = not (MODELS[design.model].has_standing_waves or design.cross_section.is_round)
    resonance = design.resonance_thz if is_marked else None
    marks = {"design": design.frequency_thz, "resonance": resonance}
    if resonance and abs(resonance - design.frequency_thz) < 0.01 * np.ptp(frequencies):
        marks = {"design = resonance": resonance}
    for name, frequency in marks.items():
        if frequency and frequencies.min() <= frequency <= frequencies.max():
            axes.axvline(frequency, 0, 0.92, color=GREY, linewidth=0.8)
            others = [each for each in marks.values() if each and each != frequency]
            side = "center" if not others else "left" if frequency > others[0] else "right"
            crowded = others and abs(others[0] - frequency) < 0.25 * np.ptp(frequencies)
            axes.text(frequency, 1.03, name, size=8, color=INK, ha=side if crowded else "center")


def abscissa(scan: Scan, unit: Unit) -> tuple[Any, str]:
    """Its values and its label."""
    if len(scan.angle_degrees):
        words = "in the substrate" if scan.light and scan.light.in_substrate else "of incidence"
        return scan.angle_degrees, f"angle {words} (°), at {scan.vacuum_wavelength_nm[0]:.4g} nm"
    return scan.vacuum_wavelength_nm / unit[0], _WAVELENGTH.format(unit[1])


def _draw(panel: Any, measure: Measure, label: str, each: Scan, number: int, unit: Unit) -> None:
    """One quantity of one scan, if it has that."""
    (x, _), dashes, curves = (
        abscissa(each, unit),
        _DASHES[number % 4],
        curves_of(each, measure.quantity),
    )
    if measure.needs_dichroism and not MODELS[each.model].has_dichroism:
        text = joined(label, f"the {each.model} model has no dichroism")
        panel.text(
            0.5, 0.8 - 0.25 * number, text, ha="center", color=GREY, transform=panel.transAxes
        )
    elif "" in curves:
        panel.plot(x, curves[""], dashes, color=INK)
    for _, word, hand, colour in HANDS:
        if word in curves:
            panel.plot(x, curves[word], dashes, color=colour, label=joined(label, hand))
    if "linear" in curves and each.light:
        words = joined(label, f"linear, {each.light.linear_degrees:g}° from p")
        panel.plot(x, curves["linear"], dashes, color=GREEN, label=words)
    if measure.quantity == "transmittance" and len(each.bare_transmittance):
        bare = joined(label, MEASURES["bare_transmittance"].label)
        panel.plot(x, each.bare_transmittance, dashes, color=GREY, linewidth=0.9, label=bare)


def _spectra_in(scan: Scan) -> list[Measure]:
    return [each for each in curves_for(None) if curves_of(scan, each.quantity)]


def _is_worth_a_panel(measure: Measure, scan: Scan) -> bool:
    """Not if it is null or mere noise throughout, nor if what it stands in for is all there."""
    values = np.array(list(curves_of(scan, measure.quantity).values()))
    if measure.stands_in_for and np.isfinite(getattr(scan, measure.stands_in_for, 0)).all():
        return False
    if measure.needs_dichroism and not MODELS[scan.model].has_dichroism:
        # Its panel says why it is empty.
        return True
    is_dark = measure.quantity == "transmittance" and not (values > DARK).any()
    return not is_dark and (not measure.noise or bool((np.abs(values) > measure.noise).any()))


def panel_measures(
    scans: list[Scan], wanted: Sequence[str] = (), keeps_all: bool = False
) -> list[Measure]:
    """The `wanted` quantities get one in any case. So do all, in axes that a user has made."""
    of_each = [_spectra_in(each) for each in scans]
    if len({spectra[0] for spectra in of_each}) > 1:
        raise InputError("an array's spectra and a single wire's cannot share their panels")
    offered = max(of_each, key=len)
    usual = [
        each
        for each in offered
        if each.name in MEASURES
        and each.quantity not in wanted
        and (
            any(_is_worth_a_panel(each, x) for x in scans) or (keeps_all and not each.stands_in_for)
        )
    ]
    kept = usual[: max(_MOST_PANELS - len({*wanted}), 0)]
    return [each for each in offered if each in kept or each.quantity in wanted]


def _draw_measured(axes: dict[Measure, Any], compared: Comparison, scan: Scan, unit: Unit) -> None:
    """In its own panel, if there is that."""
    measured = on_scale_of(scan, compared)
    for panel in (panel for each, panel in axes.items() if each.quantity == compared.quantity):
        for number, (label, values) in enumerate(measured.curves.items()):
            look = {"color": COLOURS[2 + number % 4], "markersize": 2.5, "zorder": 1.5}
            label = "measured: " + as_text(label)
            panel.plot(measured.wavelength_nm / unit[0], values, ".", label=label, **look)


def spectra(
    design: Designs,
    result: Scans = None,
    figure: Figure | None = None,
    *,
    ax: Panels = None,
    measured: Measurement | None = None,
    incidence: Incidence | None = None,
) -> Figure:
    """Up to five panels over wavelength or angle: extinction, scattering, absorption, g and JHS.

    A wire on a substrate has no JHS. An array has transmittance, reflectance, absorptance, circular
    dichroism and optical rotation, and on an opaque substrate the dichroism of its reflection. What
    is zero by symmetry gets no panel. `measured`, from `load_spectrum`, is drawn over its panel.
    Without a `result`, each design is scanned, and `incidence` is as for `scan`.
    """
    scans = _scans(labelled(design), result, incidence)
    first = next(iter(scans.values()))
    compared = comparisons(measured, first) if measured else []
    measures = panel_measures(list(scans.values()), [x.quantity for x in compared], ax is not None)
    heights = (3, *[2] * (len(measures) - 1))
    figure, axes = panels(figure, ax, (6.4, 7.2), len(measures), sharex=True, height_ratios=heights)
    unit = in_length_unit(max(each.vacuum_wavelength_nm.max() for each in scans.values()))
    by_measure = dict(zip(measures, axes, strict=False))
    for measure, panel in by_measure.items():
        for number, (label, each) in enumerate(scans.items()):
            _draw(panel, measure, label, each, number, unit)
    for part in compared:
        _draw_measured(by_measure, part, first, unit)
    for measure, panel in by_measure.items():
        styled(panel, ylabel=textwrap.fill(measure.axis_label, _LONGEST_LABEL)).axhline(
            0, color=GREY, linewidth=0.6
        )
        panel.margins(x=0)
        if max(map(abs, panel.get_ylim())) < measure.least_top:
            panel.set_ylim(-measure.least_top, measure.least_top)
    panel.set_xlabel(abscissa(first, unit)[1])
    axes[0].set_title(caption_of(scans), size=9, color=GREY)
    legend_on_top(list(by_measure.values()), ax is None, 4)
    return figure


def permittivity(
    material: materials.MaterialLike | Sequence[materials.MaterialLike],
    figure: Figure | None = None,
    *,
    ax: Panels = None,
    range_nm: tuple[float, float] = (300, 1200),
) -> Figure:
    """Re(eps) and Im(eps) over wavelength, as far as the data cover the range."""
    figure, (axes, *_) = panels(figure, ax, (6.4, 3.6))
    per_unit, unit = in_length_unit(max(range_nm))
    styled(axes, xlabel=_WAVELENGTH.format(unit), ylabel="permittivity").axhline(
        0, color=GREY, linewidth=0.6
    )
    given: dict[str, Any] = labelled(material)
    for number, each in enumerate(map(materials.material, given.values())):
        wavelengths, values = each.curve(*range_nm)
        name, colour = as_text(each.name), COLOURS[number % 6]
        axes.plot(wavelengths / per_unit, values.real, color=colour, label=f"Re ε, {name}")
        axes.plot(wavelengths / per_unit, values.imag, "--", color=colour, label=f"Im ε, {name}")
    legend_on_top([axes], ax is None, 4)
    return figure
