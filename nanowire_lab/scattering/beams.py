"""What a spectrometer measures of an array, from the scattering matrix between diffraction orders.

Helicity is taken about each beam's own direction. Rows of values are for plus, for minus and for
any linear light, and matrices are indexed [outgoing][incident].
"""

from typing import Any

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.polarisation import (
    MIXED,
    OF_HELICITIES,
    POWER,
    PureParts,
    in_linear_basis,
    incident_states,
    mueller_matrix,
    transfers,
    turning,
)
from nanowire_lab.scattering.rays import Ray
from nanowire_lab.scattering.score import STATES, by_state
from nanowire_lab.scattering.seam import ABOVE, BELOW, Orders, Powers, Response, ScatteringMatrix
from nanowire_lab.scattering.slide import Passage, Slide
from nanowire_lab.scattering.stack import Stack
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light

# A share of the power counts as at least this in a ratio. No instrument sees less.
DARK = 1e-12
# A smaller absorbance is rounding noise, and has no dissymmetry.
_CLEAR = 1e-6
_SHARES = ("transmittance", "reflectance", "absorptance", "trapped")
_SIDES = ("reflected", "transmitted")


def side_of(direction: Array) -> int:
    """The incoming beam that travels in this direction."""
    return BELOW if direction[2] > 0 else ABOVE


def is_transmitted(orders: Orders, direction: Array) -> Array:
    """For each order, whether it leaves on the far side."""
    return np.asarray(orders.senses * direction[2] > 0)


def _by_order(matrix: Array, direction: Array) -> Array:
    """A beam's Jones matrices, shape (orders, 2, 2)."""
    return matrix.reshape(len(matrix) // 2, 2, -1, 2)[:, :, side_of(direction)]


def _direct_beams(orders: Orders, direction: Array, values: Array) -> Array:
    """Of the orders' values, those of the undiffracted beams on the two `_SIDES`, or zeros."""
    is_through = is_transmitted(orders, direction)
    return np.array([values[orders.is_direct & (is_through == far)].sum(axis=0) for far in (0, 1)])


def all_shares(response: Response, direction: Array) -> Array:
    """T, R and A of each helicity, and the direct beam's four shares, in one row."""
    scattering, orders = response.scattering, response.scattering.orders
    assert orders is not None
    shares = np.abs(_by_order(scattering.total, direction)) ** 2
    is_through = is_transmitted(orders, direction)
    incoming = np.eye(scattering.change.shape[1], 2, -2 * side_of(direction))
    parts = [shares[each].sum(axis=(0, 1)) for each in (is_through, ~is_through)]
    direct = _direct_beams(orders, direction, shares)[1]
    return np.concatenate([*parts, response.absorptances(incoming), direct.ravel()])


def _pupil_turns(ray: Ray) -> tuple[Array, Array]:
    """From the pupil's p and s to a ray's own, and back for its direct beams on the two `_SIDES`.

    A reflection mirrors the pupil.
    """
    return turning(ray.turn), np.array([turning(ray.turn), turning(-ray.turn)])


def _direct_jones(scattering: ScatteringMatrix, matrix: Array, ray: Ray) -> Array:
    assert scattering.orders is not None
    inwards, outwards = _pupil_turns(ray)
    own = _direct_beams(scattering.orders, ray.direction, _by_order(matrix, ray.direction))
    return outwards @ own @ inwards


def own_amplitudes(response: Response, ray: Ray) -> Array:
    """What the wires add to the direct beams. A resonance shows in these long before its peak."""
    return _direct_jones(response.scattering, 2 * response.scattering.change, ray).ravel()


def _absorbed(response: Response, passage: Passage, states: Array) -> Array:
    parts = PureParts.of(passage.falling @ states)
    count = len(parts.beams)
    amplitudes = np.zeros((response.scattering.change.shape[1] // 2, 2, count), complex)
    amplitudes[passage.beams[parts.beams], :, np.arange(count)] = parts.amplitudes
    return response.absorptances(amplitudes.reshape(-1, count)) @ parts.sums


def powers(design: Design, response: Response, light: Light, ray: Ray) -> Powers:
    """Those under one ray. An order's are under the key (side, m, n)."""
    scattering, orders = response.scattering, response.scattering.orders
    assert orders is not None
    assert scattering.background is not None
    slide = Slide.of(Stack.at(design), light.slide_mm) if light.slide_mm else None
    passage, bare = (
        Passage(each, orders, side_of(ray.direction), slide)
        for each in (scattering.total, scattering.background)
    )
    inwards, outwards = map(transfers, _pupil_turns(ray))
    states, is_through = inwards @ incident_states(light), is_transmitted(orders, ray.direction)
    by_order = (POWER @ passage.leaving @ states).real
    found: Powers = {
        "transmittance": by_order[is_through].sum(axis=0),
        "reflectance": by_order[~is_through].sum(axis=0),
        "absorptance": _absorbed(response, passage, states),
        "direct": outwards @ _direct_beams(orders, ray.direction, passage.leaving) @ inwards,
        "bare": (POWER @ _direct_beams(orders, ray.direction, bare.leaving)[1] @ states).real,
    }
    if slide:
        found["trapped"] = (POWER @ passage.trapped @ states).real
    for number in np.flatnonzero(~passage.is_trapped):
        found[_SIDES[int(is_through[number])], *orders.numbers[number].tolist()] = by_order[number]
    return found


def power_change(before: Powers, after: Powers) -> float:
    """The largest change of a share, or of an entry of a Mueller matrix."""
    changes = {key: after.get(key, 0) - before.get(key, 0) for key in before | after}
    changes["direct"] = mueller_matrix(after["direct"] - before["direct"])
    return max(float(np.abs(each).max()) for each in changes.values())


def dichroism(transfer: Array) -> dict[str, float]:
    """Of a direct beam. One that is not there has none."""
    shares = (POWER @ transfer)[OF_HELICITIES].real
    plus, minus = shares.clip(DARK) if shares.max() > DARK else (np.nan, np.nan)
    absorbances = -np.log10([plus, minus])
    ellipticity = np.arctan((np.sqrt(minus) - np.sqrt(plus)) / (np.sqrt(minus) + np.sqrt(plus)))
    # The helicity whose phase lags further turns the plane of polarisation its own way.
    rotation = np.nan if np.isnan(plus) else np.angle(transfer[MIXED, MIXED]) / 2
    return {
        "g": float(2 * (absorbances[0] - absorbances[1]) / np.maximum(absorbances.sum(), _CLEAR)),
        "cd_delta_a": float(np.log10(minus / plus)),
        "cd_mdeg": float(1000 * np.degrees(ellipticity)),
        "optical_rotation_degrees": float(np.degrees(rotation)),
    }


def measured(light: Light, found: Powers, response: Response, axis: Ray) -> dict[str, Any]:
    """The fields of a `Score`, from the mean `powers` and the response to the light's axis."""
    values: dict[str, Any] = {}
    for name in _SHARES:
        values |= by_state(name, found[name]) if name in found else {}
    reflected, transmitted = found["direct"]
    values |= dichroism(transmitted) | {
        "reflection_cd_delta_a": dichroism(reflected)["cd_delta_a"],
        "direct_transmittance": transmitted[OF_HELICITIES][:, OF_HELICITIES].real,
        "direct_reflectance": reflected[OF_HELICITIES][:, OF_HELICITIES].real,
        "bare_transmittance": float(found["bare"][:2].mean()),
        "mueller": mueller_matrix(transmitted),
        "reflection_mueller": mueller_matrix(reflected),
        "orders": tuple(
            dict(zip(("side", "m", "n", *STATES), (*key, *shares.tolist()), strict=False))
            for key, shares in found.items()
            if isinstance(key, tuple)
        ),
    }
    if light.is_coherent:
        both = _direct_jones(response.scattering, response.scattering.total, axis)
        values["reflection_jones"], values["jones"] = in_linear_basis(both)
    if light.linear_degrees is not None:
        of_direct = (POWER @ found["direct"] @ incident_states(light)[:, -1]).real.tolist()
        values["direct_reflectance_linear"], values["direct_transmittance_linear"] = of_direct
        values["bare_transmittance_linear"] = float(found["bare"][-1])
    return values
