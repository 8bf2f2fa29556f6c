"""Whether a solid of the wire's width fits around its spine."""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, cross, norm
from nanowire_lab.structure.proximity import close_pairs
from nanowire_lab.structure.wire import Wire

# Gaps of this many widths or more are all reported as this many.
FAR = 2.0
_CANDIDATES = 40


class Cuts(NamedTuple):
    """Discs across a tube, by their centres (..., 3), their normals (..., 3) and their radii.

    Attributes:
        end_axes: The normals of the tube's end faces, shape (faces, 3). With round ends there are
            none, and each cut stands for the whole ball of its radius.
    """

    centres: Array
    tangents: Array
    radii: Array
    end_axes: Array

    def moved(self, rotation: Array, shift: Array) -> "Cuts":
        """On a turned and shifted copy."""
        centres, tangents = self.centres @ rotation.T + shift, self.tangents @ rotation.T
        return Cuts(centres, tangents, self.radii, self.end_axes @ rotation.T)

    def extents(self, axis: Array) -> Array:
        """How far each reaches from its centre along a unit vector."""
        return self.radii * (norm(cross(self.tangents, axis)) if len(self.end_axes) else 1)


class Tube(NamedTuple):
    """A round solid that holds a wire. Its radius is linear along the spine."""

    wire: Wire
    first_radius_nm: float
    last_radius_nm: float
    has_round_ends: bool = False

    @property
    def widest_radius_nm(self) -> float:
        """That at one of its ends."""
        return max(self.first_radius_nm, self.last_radius_nm)

    def narrowed(self, share: float) -> "Tube":
        """With this share of its radius."""
        first, last = share * self.first_radius_nm, share * self.last_radius_nm
        return self._replace(first_radius_nm=first, last_radius_nm=last)

    def radii_nm(self, parameter: Array) -> Array:
        """At these places."""
        growth = (self.last_radius_nm - self.first_radius_nm) / self.wire.length_nm
        return self.first_radius_nm + growth * self.wire.arc_at(parameter)

    def cuts(self, parameter: Array) -> Cuts:
        """At these places. Those on a round end move to the centre of its hemisphere."""
        wire, ends = self.wire, np.array([0.0, 1.0])
        if self.has_round_ends:
            cap_nm = min(self.first_radius_nm, wire.length_nm / 2)
            parameter = parameter.clip(
                *wire.parameter_at(np.array([cap_nm, wire.length_nm - cap_nm]))
            )
        centres = wire.spine(parameter)
        tangents = wire.tangents(parameter.ravel()).reshape(centres.shape)
        end_axes = np.empty((0, 3)) if self.has_round_ends else wire.tangents(ends)
        return Cuts(centres, tangents, self.radii_nm(parameter), end_axes)


def tightest_bend(tube: Tube) -> float:
    """The largest curvature·b. From 1 on, the inside of the bend folds over."""
    # A cubic's curvature peaks at a knot or where it slows down, which the even grid finds.
    parameter = np.concatenate([tube.wire.parameter, np.linspace(0, 1, 2001)])
    return float((tube.wire.curvature(parameter) * tube.radii_nm(parameter)).max())


def gaps_between(first: Cuts, second: Cuts) -> Array:
    """The room in nm between pairs of cuts.

    Where two turns are closest, that is their distance less both radii. A flat end leaves more: if
    a slab across its axis parts the two discs, they are at least that slab's thickness apart.
    """
    offsets = second.centres - first.centres
    gaps = norm(offsets) - first.radii - second.radii
    for axis in (*first.end_axes, *second.end_axes):
        parted = np.abs(offsets @ axis) - first.extents(axis) - second.extents(axis)
        gaps = np.where(parted > 0, np.maximum(gaps, parted), gaps)
    return gaps


def _gaps_in_widths(tube: Tube, parameter: Array) -> Array:
    """For pairs of places (..., 2), in widths of the tube there."""
    first, second = tube.cuts(parameter[..., 0]), tube.cuts(parameter[..., 1])
    return gaps_between(first, second) / (first.radii + second.radii)


def narrowest_gap(tube: Tube) -> float:
    """1 + gap/(2b), for the least gap between places more than πb apart along the wire.

    Between two turns, that is the distance of their spines over 2b. Below 1 the wire may touch
    itself. The value is capped at `FAR`.
    """
    wire, reach_nm = tube.wire, tube.widest_radius_nm
    length_nm = wire.length_nm
    # On a round end, a cut moves inwards by up to b.
    apart_nm = (np.pi + tube.has_round_ends) * reach_nm
    count = int(np.clip(3 * length_nm / reach_nm, 200, 20_000))
    table = wire.divide(count)
    arc_nm, spacing_nm = np.linspace(0, length_nm, count, retstep=True)
    pairs = close_pairs(wire.spine(table), arc_nm, 2 * reach_nm * FAR + spacing_nm, apart_nm)
    if not len(pairs.first):
        return FAR
    samples = np.column_stack([pairs.first, pairs.second])
    closest = np.argsort(_gaps_in_widths(tube, table[samples]))[:_CANDIDATES]
    candidates = arc_nm[samples[closest]]
    # Zoom in on the closest pairs: the true minimum lies between the samples.
    offsets = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, 5)]), axis=-1).reshape(-1, 2)
    for zoom in (1, 1 / 4, 1 / 16):
        trials = (candidates[:, None] + zoom * spacing_nm * offsets).clip(0, length_nm)
        allowed = trials[..., 1] - trials[..., 0] > apart_nm
        gaps = np.where(allowed, _gaps_in_widths(tube, np.interp(trials, arc_nm, table)), np.inf)
        candidates = trials[np.arange(len(trials)), gaps.argmin(axis=1)]
    return min(1 + float(gaps.min()), FAR)
