"""The cross sections of a free wire or of a lone one on a substrate, under one ray."""

from typing import Any

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering import radiation
from nanowire_lab.scattering.beams import side_of
from nanowire_lab.scattering.measures import (
    LEAST_ABSORPTION,
    dissymmetry,
    mean_cross_sections,
    scattered_power,
)
from nanowire_lab.scattering.polarisation import PureParts, incident_states, transfers, turning
from nanowire_lab.scattering.rays import Ray, linear_axes
from nanowire_lab.scattering.score import by_state
from nanowire_lab.scattering.seam import ABOVE, BELOW, Powers, Response
from nanowire_lab.scattering.slide import Passage, Slide
from nanowire_lab.scattering.stack import HELICITIES, Stack
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light

# Without loss, extinction and scattering differ by rounding noise below this share.
_LOSSLESS = 1e-9


def falling_beams(design: Design, light: Light, ray: Ray) -> tuple[Array, Array]:
    """Their directions, and for each the transfer from the light's own intensity to that beam's.

    On a slide there are two, since its back surface sends some light up again.
    """
    direction, inwards = ray.direction, transfers(turning(ray.turn))
    if light.slide_mm is None:
        return direction[None], inwards[None]
    stack, side, lateral = Stack.at(design), side_of(direction), np.hypot(*direction[:2])
    orders, _ = stack.orders(np.zeros((1, 2), int), np.array([lateral]))
    passage = Passage(stack.background(orders), orders, side, Slide.of(stack, light.slide_mm))
    # A beam's power is its intensity times the cosine of its angle.
    above, within, behind = np.sqrt(
        (1 - lateral**2 / np.array([1, stack.permittivities[-1].real, stack.air])).clip(0)
    )
    beams = [ABOVE, BELOW] if within > 0 else [ABOVE]
    cosines, own = np.array([above, within])[beams], above if side == ABOVE else behind
    directions = np.array([[*direction[:2], sense * above] for sense in (-1, 1)])[beams]
    return directions, (own / cosines)[:, None, None] * passage.falling[beams] @ inwards


def _fields(design: Design, response: Response, direction: Array) -> Array:
    """Of both helicities, with the phases of (p ± i s)/√2, shape (points, xyz, 2)."""
    if design.has_substrate:
        return np.dstack([response.incident(direction, helicity) for helicity in (1, -1)])
    phases = np.exp(1j * response.points @ direction)
    return phases[:, None, None] * (HELICITIES @ np.array(linear_axes(direction))).T


def _parts_of(extinction: Array, scattering: Array) -> Powers:
    is_lossless = np.isclose(extinction, scattering, _LOSSLESS, 0)
    absorption = np.where(is_lossless, 0, extinction - scattering)
    return {"scattering": scattering, "extinction": extinction, "absorption": absorption}


def orientation_means(response: Response, light: Light) -> Powers:
    """`powers` for a free wire that is turned every way. Linear light is then half of each hand."""
    means = mean_cross_sections(response.scattering.change)
    if light.linear_degrees is not None:
        means = np.column_stack([means, means.mean(axis=1)])
    return _parts_of(*means)


def powers(design: Design, response: Response, light: Light, ray: Ray) -> Powers:
    """For k = 1."""
    directions, falling = falling_beams(design, light, ray)
    parts = PureParts.of(falling @ incident_states(light))
    of_beams = np.array([_fields(design, response, each) for each in directions])
    # n: part, p: point, x: component, h: helicity
    fields = np.einsum("npxh,nh->pxn", of_beams[parts.beams], parts.amplitudes)
    dipoles, stack = response.dipoles(fields), Stack.at(design)
    extinction = (fields.conj() * dipoles).imag.sum(axis=(0, 1)) @ parts.sums
    if design.is_free:
        found = _parts_of(extinction, scattered_power(response, fields) @ parts.sums)
    else:
        found = _parts_of(extinction, extinction - response.absorbed(fields) @ parts.sums)
        sent = found["scattering"]
        if stack.absorbs:
            travelling = radiation.radiated(stack, response.points, dipoles) @ parts.sums
            found["scattering"] = np.minimum(travelling, sent)
        found["substrate_absorption"] = sent - found["scattering"]
    if light.collect:
        where = stack, Slide.of(stack, light.slide_mm), response.points
        found["collected"] = radiation.collected(*where, dipoles, *light.collect) @ parts.sums
    return found


def power_change(before: Powers, after: Powers) -> float:
    """The largest change of a cross section, as a share of the largest of its kind."""
    # These two are differences of larger numbers, and may be nothing but their rounding.
    floors = dict.fromkeys(
        ("absorption", "substrate_absorption"), LEAST_ABSORPTION * after["extinction"].max()
    )
    return max(
        float(np.abs(values - before[key]).max() / max(values.max(), floors.get(key, 1e-300)))
        for key, values in after.items()
    )


def measured(design: Design, found: Powers, has_dichroism: bool) -> dict[str, Any]:
    """The fields of a `Score`, from the mean `powers`."""
    numbers = {"g": dissymmetry(found["extinction"][:2]) if has_dichroism else 0.0}
    for name, values in found.items():
        numbers |= by_state(name, values / design.wavenumber_per_nm**2, "_nm2")
    return numbers
