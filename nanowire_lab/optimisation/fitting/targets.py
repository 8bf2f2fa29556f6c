"""The measured curves of a fit, and the residual of a computed spectrum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, check_number, option
from nanowire_lab.scattering.curves import Measurement, comparison, curve_for
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, answering_in

# The solver follows no curve closer than this share of its range, so no noise counts as less.
_LEAST_NOISE = 1e-3
# For normal noise σ, the median size of a second difference is this times σ.
_MEDIAN_SECOND_DIFFERENCE = 0.6745 * np.sqrt(6)
# A blurred curve is taken at so many wavelengths.
_BLURRED_POINTS = 30
_TINY = 1e-300


def white_noise(values: Array) -> float:
    """The part of a curve's noise that changes from each point to the next."""
    if len(values) < 3:
        return 0.0
    return float(np.median(np.abs(np.diff(values, 2))) / _MEDIAN_SECOND_DIFFERENCE)


class Target(NamedTuple):
    """One measured curve.

    Attributes:
        quantity, state: Ours that it is compared with, as for `curve_for`.
        scale_group: Curves with the same number share a free scale, and each has a free baseline.
            With None, it has neither.
        noise: The unit of its residual.
    """

    label: str
    quantity: str
    state: str
    wavelength_nm: Array
    values: Array
    scale_group: int | None
    noise: float


class Matched(NamedTuple):
    """A computed curve on the scale of its target."""

    values: Array
    scale: float = 1.0
    baseline: float = 0.0


def _check_data(design: Design, low_nm: float, high_nm: float) -> None:
    try:
        with answering_in("nm"):
            for each in design.materials:
                each.permittivity(LIGHT_SPEED_NM_THZ / low_nm)
                each.permittivity(LIGHT_SPEED_NM_THZ / high_nm)
    except InputError as error:
        raise InputError(
            f"the measurement goes from {low_nm:.4g} to {high_nm:.4g} nm, past a material's data: "
            f"{error}. Fit a part of it, with {option('wavelength_range')}"
        ) from None


def _targets(
    design: Design, light: Light, measurements: Sequence[Measurement], low: float, high: float
) -> list[Target]:
    targets: list[Target] = []
    for part in (part for each in measurements for part in each.parts):
        quantity, measured, is_relative = comparison(part, design.kind, bool(light.collect))
        x, shared_group = np.asarray(measured.wavelength_nm, float), len(targets)
        for label, given in measured.curves.items():
            values, state = np.asarray(given, float), measured.state_of(label)
            kept = np.flatnonzero(np.isfinite(values) & (low <= x) & (x <= high))
            if len(kept):
                kept = kept[np.argsort(x[kept], kind="stable")]
                group = (shared_group if state else -1 - len(targets)) if is_relative else None
                least = _LEAST_NOISE * (np.ptp(values[kept]) or np.abs(values[kept]).max() or 1)
                noise = max(white_noise(values[kept]), least)
                targets.append(Target(label, quantity, state, x[kept], values[kept], group, noise))
    return targets


class Targets:
    """All curves of a fit, within a range of wavelengths."""

    def __init__(
        self,
        design: Design,
        light: Light,
        measurements: Sequence[Measurement],
        range_nm: Sequence[float] | None,
    ) -> None:
        for end in range_nm or ():
            check_number("an end of the range", end, 0, np.inf, "nm")
        low, high = (min(range_nm), max(range_nm)) if range_nm else (0, np.inf)
        self.all = _targets(design, light, measurements, low, high)
        if not self.all:
            raise InputError(f"no measured value lies between {low:g} and {high:g} nm")
        self.wavelength_nm = np.unique(np.concatenate([each.wavelength_nm for each in self.all]))
        _check_data(design, *self.wavelength_nm[[0, -1]].tolist())
        counts = np.cumsum([len(each.values) for each in self.all])
        self.places = [slice(*ends) for ends in zip([0, *counts], counts, strict=False)]
        groups = [each.scale_group for each in self.all if each.scale_group is not None]
        self.count, self.free_count = int(counts[-1]), len(groups) + len({*groups})

    def on_grid(self, scan: Scan) -> Array:
        """Our curve for each, at the scan's own wavelengths."""
        curves = np.array([curve_for(scan, each.quantity, each.state) for each in self.all])
        if not np.isfinite(curves).all():
            raise InputError("no beam gets through this sample, so it has no CD to fit")
        return curves

    def computed(self, wavelength_nm: Array, curves: Array) -> list[Array]:
        """From those, at each target's own wavelengths."""
        if len(wavelength_nm) == 1:
            return [
                np.full(len(each.values), x) for each, (x,) in zip(self.all, curves, strict=True)
            ]
        spline = CubicSpline(np.log(wavelength_nm), curves, axis=1)
        return [spline(np.log(each.wavelength_nm))[row] for row, each in enumerate(self.all)]

    def _matched(
        self, computed: list[Array], measured: list[Array], by_size: bool
    ) -> list[Matched]:
        found = list(map(Matched, computed))
        for group in {each.scale_group for each in self.all} - {None}:
            rows = [row for row, each in enumerate(self.all) if each.scale_group == group]
            ours, theirs = (
                np.concatenate([(x[row] - x[row].mean()) / self.all[row].noise for row in rows])
                for x in (computed, measured)
            )
            square = max(ours @ ours, _TINY)
            scale = np.sqrt(theirs @ theirs / square) if by_size else max(ours @ theirs / square, 0)
            for row in rows:
                baseline = (measured[row] - scale * computed[row]).mean()
                found[row] = Matched(
                    scale * computed[row] + baseline, float(scale), float(baseline)
                )
        return found

    def matched(self, computed: list[Array]) -> list[Matched]:
        """With the best scales and baselines, where those are free. No scale is negative."""
        return self._matched(computed, [each.values for each in self.all], by_size=False)

    def residual(self, computed: list[Array], blur: float | None = None) -> Array:
        """Ours less theirs, in units of the noise.

        With a `blur`, both are first smoothed over that share of the wavelength, so that peaks that
        miss each other still attract. A free scale then makes their sizes equal, since the best
        one may be zero.
        """
        measured, weights = [each.values for each in self.all], [1 / x.noise for x in self.all]
        for row, each in enumerate(self.all if blur else ()):
            x = np.log(each.wavelength_nm)
            distances = (np.linspace(x[0], x[-1], _BLURRED_POINTS)[:, None] - x) / blur
            shares = np.exp((distances**2).min(axis=1, keepdims=True) / 2 - distances**2 / 2)
            shares /= shares.sum(axis=1, keepdims=True)
            computed = [*computed[:row], shares @ computed[row], *computed[row + 1 :]]
            measured[row] = shares @ measured[row]
            weights[row] *= np.sqrt(len(x) / _BLURRED_POINTS)
        ours = self._matched(computed, measured, by_size=blur is not None)
        parts = zip(ours, measured, weights, strict=True)
        return np.concatenate([weight * (each.values - theirs) for each, theirs, weight in parts])

    @property
    def size(self) -> float:
        """That of the residual of flat lines through the curves' means."""
        squares = (((x.values - x.values.mean()) ** 2).sum() / x.noise**2 for x in self.all)
        return float(np.sqrt(max(sum(squares), 1)))
