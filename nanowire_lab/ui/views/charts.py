"""The page's charts, as curves that the browser or matplotlib can draw."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.colours import BLUE, GREEN, GREY, HANDS, INK, ORANGE, PENALTY_COLOURS, PURPLE, RED
from nanowire_lab.optimisation import penalties
from nanowire_lab.optimisation.goals import GOALS, is_polariser
from nanowire_lab.optimisation.optimizer import Step
from nanowire_lab.scattering.curves import curves_for, curves_of
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.score import Measure
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ
from nanowire_lab.studies.tolerance import Spread
from nanowire_lab.ui.state.tasks import aim_nm
from nanowire_lab.ui.widgets.plot import Chart, Curve

WAVELENGTH = "wavelength in vacuum (nm)"
_MEASURED_COLOURS = (PURPLE, GREY, INK)
# A run's axis begins with so many steps and then doubles, so that its curve is seen to grow.
_FIRST_STEPS, _MOST_ROWS = 50, 150
_LEAST_PENALTY = 1e-6
# Two curves that differ by less than this share are one.
_ALIKE = 1e-3


def tabs_of(design: Design) -> dict[str, Measure]:
    """The quantities of its spectrum, by their tabs."""
    has_dichroism = model_of(design).has_dichroism
    is_mirror = any(
        each.permittivity(design.frequency_thz).real < 0 for each in design.materials_below
    )
    return {
        each.short: each
        for each in curves_for(design.kind)
        if each.symbol
        and (has_dichroism or not each.needs_dichroism)
        and (is_mirror or not each.stands_in_for)
    }


def _hands(scan: Scan, design: Design) -> list[tuple[str, str, str]]:
    """For each helicity: its word, its label and its colour. A polariser's have their roles."""
    hands = [(word, label, colour) for _, word, label, colour in HANDS]
    if not (is_polariser(design) and len(scan.transmittance_plus)):
        return hands
    # That of the band's middle.
    row = np.abs(scan.frequency_thz - design.frequency_thz).argmin()
    if scan.transmittance_plus[row] < scan.transmittance_minus[row]:
        hands.reverse()
    roles = zip(hands, ("passed", "blocked"), (GREEN, RED), strict=True)
    return [(word, f"{role}: {label}", colour) for (word, label, _), role, colour in roles]


def spectrum_curves(scan: Scan, quantity: str, design: Design) -> list[Curve]:
    """None, if the scan does not have that quantity."""
    x, found = scan.vacuum_wavelength_nm, curves_of(scan, quantity)
    if quantity == "JHS" and found:
        return [Curve("JHS", x, scan.JHS, BLUE), Curve("J2", x, scan.J2, INK)]
    if "" in found:
        return [Curve("left − right", x, found[""], INK)]
    hands = _hands(scan, design) if found else []
    return [Curve(label, x, found[word], colour) for word, label, colour in hands]


def as_comparison(curves: Sequence[Curve], name: str) -> list[Curve]:
    """Dashed, and under another name."""
    return [each._replace(label=f"{name}, {each.label}", style="dashes") for each in curves]


def as_one_of_a_series(curves: Sequence[Curve], name: str, colour: str) -> list[Curve]:
    """In one colour, and the second dashed. That of an achiral wire is left out."""
    if len(curves) == 2 and np.allclose(curves[0].y, curves[1].y, _ALIKE, 0):
        return [curves[0]._replace(label=name, colour=colour)]
    return [
        each._replace(label=f"{name}, {each.label}", colour=colour, style=style)
        for each, style in zip(curves, ("line", "dashes"), strict=False)
    ]


def measured_curves(by_label: Mapping[str, tuple[Array, Array]]) -> list[Curve]:
    """As dots."""
    pairs = zip(by_label.items(), itertools.cycle(_MEASURED_COLOURS), strict=False)
    return [Curve(f"measured: {label}", *xy, colour, "dots") for (label, xy), colour in pairs]


def over_angle(
    angles_degrees: Sequence[float], contrasts: Sequence[Array], design: Design
) -> Chart:
    """A polariser's `tilted_contrasts`, as far as they have got, with its cone marked."""
    x = np.array(angles_degrees[: len(contrasts)])
    means, worst = np.array([(each.mean(axis=1).min(), each.min()) for each in contrasts]).T
    curves = [
        Curve("mean over the azimuths", x, means, GREEN, "line and dots"),
        Curve("worst azimuth", x, worst, RED, "line and dots"),
    ]
    band = design.light.cone_degrees and design.light.cone_degrees[::-1]
    return Chart(
        curves, "angle from the axis (°)", "least contrast", (0, angles_degrees[-1]), (0, 1), band
    )


def working_curves(frequencies_thz: Array, passed_and_blocked: Array) -> list[Curve]:
    """A polariser's, at the frequencies that its run aims for."""
    order = np.argsort(frequencies_thz)
    x, (passed, blocked) = LIGHT_SPEED_NM_THZ / frequencies_thz[order], passed_and_blocked[order].T
    return [
        Curve("passed", x, passed, GREEN, "line and dots"),
        Curve("blocked", x, blocked, RED, "line and dots"),
    ]


def spectrum(curves: list[Curve], tab: str, design: Design, range_nm: tuple[float, ...]) -> Chart:
    """With the design's own wavelength or band marked."""
    measure = tabs_of(design)[tab]
    # An axis that followed rounding noise would make it look like a result.
    y_range = (0.0, 1.0) if measure.is_share else (-measure.least_top, measure.least_top)
    shortest, longest = aim_nm(design)
    is_within = range_nm[0] <= longest and shortest <= range_nm[1]
    band = (shortest, longest) if is_within else None
    return Chart(curves, WAVELENGTH, measure.axis_label, range_nm, y_range, band)


def permittivity(design: Design, range_nm: tuple[float, float]) -> Chart:
    """The wire's own."""
    x, eps = design.material.curve(*range_nm)
    loss = design.loss_factor * eps.imag
    curves = [Curve("Re ε", x, eps.real, BLUE), Curve("Im ε", x, loss, ORANGE)]
    return Chart(curves, WAVELENGTH, "permittivity")


def _over_steps(history: Sequence[Step], design: Design) -> tuple[list[Step], Array, Chart]:
    """The rows to draw, their steps, and axes with a mark at the design's step."""
    rows = [*history[:: len(history) // _MOST_ROWS + 1], history[-1]]
    steps = np.array([row.step for row in rows])
    doublings = np.ceil(np.log2(max(np.ptp(steps) / _FIRST_STEPS, 1)))
    x_range = float(steps[0]), float(steps[0] + _FIRST_STEPS * 2**doublings)
    return rows, steps, Chart([], "step", "", x_range, band=(design.steps, design.steps))


def progress(history: Sequence[Step], design: Design) -> Chart:
    """The run's goal, as the optimiser estimates it."""
    rows, steps, axes = _over_steps(history, design)
    goal = GOALS[design.settings.goal]
    measure = "passed light" if design.settings.extinction_ratio else goal.measure
    measure += " less leak" * bool(design.settings.leak_weight)
    values = goal.scale * np.array([row.working_goal for row in rows])
    curve = Curve(f"{measure}, the optimiser's quick estimate", steps, values, BLUE)
    return replace(axes, curves=[curve], y_label=measure, y_range=(0.0, goal.scale))


def penalty_history(history: Sequence[Step], design: Design) -> Chart:
    """Those that have mattered in the run."""
    rows, steps, axes = _over_steps(history, design)
    curves = []
    for name, colour in zip(penalties.NAMES, PENALTY_COLOURS, strict=True):
        values = np.array([getattr(row, f"{name}_penalty") for row in rows])
        if values.max() > _LEAST_PENALTY:
            logarithms = np.log10(values.clip(_LEAST_PENALTY))
            curves.append(Curve(penalties.WORDS[name], steps, logarithms, colour))
    return replace(axes, curves=curves, y_label="log₁₀ of the penalty")


def histogram(spread: Spread) -> Chart:
    """How many faulty copies have each value."""
    counts, edges = np.histogram(spread.values, max(2, round(np.sqrt(len(spread.values)))))
    bars = Curve("faulty copies", (edges[1:] + edges[:-1]) / 2, counts, BLUE, "bars")
    top = np.array([0, counts.max()])
    nominal = Curve("without faults", np.full(2, spread.nominal), top, INK, "dashes")
    margin = edges[1] - edges[0]
    x_range = float(edges[0] - margin), float(max(edges[-1], spread.nominal) + margin)
    return Chart([bars, nominal], f"{spread.measure}, {spread.model} model", "copies", x_range)
