"""How good a polariser is: refined values on a dense grid over its band, from both sides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.display import Tabular
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.bands import band_rule
from nanowire_lab.optimisation.goals import POLARISER
from nanowire_lab.scattering import beams
from nanowire_lab.scattering.evaluation import observed
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.ranges import at_frequencies
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.scattering.single_rays import (
    DENSE_ORDER,
    RayContrasts,
    SingleRays,
    ring_differences,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ
from nanowire_lab.threads import one_thread

# Between neighbouring wavelengths, as a share of them. The sharpest resonances of a metal wire are
# about twice as wide.
_SPACING = 0.008


@dataclass(frozen=True)
class Performance(Tabular):
    """An array as a circular polariser, under the full-wave model.

    Attributes:
        blocked_helicity: +1 for left-circular light.
        least_contrast: Passed less blocked transmittance, where that is least in the band.
        least_passed, mean_passed, mean_blocked: Transmittances. Means are over the wavelength.
        extinction_ratio: Of those two means.
        least_extinction_ratio: Where it is least.
        reverse_least_contrast, reverse_mean_passed, reverse_mean_blocked: The same for light that
            travels the opposite way, in its undiffracted beam.
        reverse_purity: For unpolarised light that way, the ratio of the two helicities that leave.
        use: Which way round to use it, in words.
        band_error_estimate: The largest `error_estimate` in the band.
        least_ray_contrast: That of the worst single ray of a cone, at its worst wavelength.
        rays: The contrast over wavelength and angle, which `plots.contrast` draws.
    """

    blocked_helicity: int
    least_contrast: float
    least_passed: float
    mean_passed: float
    mean_blocked: float
    extinction_ratio: float
    least_extinction_ratio: float
    reverse_least_contrast: float
    reverse_mean_passed: float
    reverse_mean_blocked: float
    reverse_purity: float
    use: str
    band_error_estimate: float
    warnings: tuple[str, ...]
    least_ray_contrast: float = np.nan
    rays: RayContrasts | None = field(default=None, repr=False, compare=False)


def dense_frequencies(design: Design) -> Array:
    """Over the settings' band, evenly spaced in the wavelength."""
    low, high = design.settings.band_thz or (design.frequency_thz,) * 2
    count = int(np.ceil(2 * (high - low) / (high + low) / _SPACING)) + 1
    return LIGHT_SPEED_NM_THZ / np.linspace(
        LIGHT_SPEED_NM_THZ / low, LIGHT_SPEED_NM_THZ / high, count
    )


def _use(design: Design, light: Light, blocked: int, purity: float) -> str:
    front, back = light.side_words(design), Light.along(-light.axis).side_words(design)
    stopped, passed = ("left", "right") if blocked > 0 else ("right", "left")
    words = f"To block {stopped}-circular light and pass {passed}-circular, send it {front}."
    return (
        f"{words} To make {passed}-circular light from unpolarised, send that {back}: it leaves "
        f"with a purity of {purity:.4g} to 1."
    )


@one_thread()
def performance(design: Design, progress: Progress | None = None) -> Performance:
    """For the band and the light of the design's settings: by default, through the substrate."""
    if design.kind not in POLARISER.kinds:
        raise InputError("a polariser is an array; give the design a period")
    light = design.with_settings(replace(design.settings, goal=POLARISER.name)).light
    illuminated = at_frequencies(design, dense_frequencies(design))
    solver = model_of(design).solver(illuminated)
    forward, reverse, leaving, errors, doubts = [], [], [], [], []
    single_rays = SingleRays(light, solver)
    for each in illuminated:
        numbers, mean = observed(each, light, partial(solver, each, None), DENSE_ORDER)
        single_rays.add(each, mean)
        forward.append(mean.powers["transmittance"][:2])
        errors.append(numbers["error_estimate"])
        doubts += mean.doubts(1.0)
        # By reciprocity, the reversed beam's direct transmittance is the transpose.
        reverse.append(numbers["direct_transmittance"].sum(axis=1))
        leaving.append(numbers["direct_transmittance"].sum(axis=0))
        if progress:
            progress(len(forward), len(illuminated))

    order = np.argsort(-np.mean(forward, axis=0))
    blocked_helicity = 1 if order[1] == 0 else -1
    (passed, blocked), (back_passed, back_blocked), (wanted, unwanted) = (
        np.array(each).T[order].clip(beams.DARK) for each in (forward, reverse, leaving)
    )
    least_ratio, purity = float((passed / blocked).min()), float(wanted.mean() / unwanted.mean())
    rays, asked = single_rays.contrasts(blocked_helicity), design.settings.extinction_ratio
    unmet = []
    if asked and least_ratio < asked:
        unmet = [f"The extinction ratio falls to {least_ratio:.3g}, below the {asked:g} asked for."]
    return Performance(
        blocked_helicity=blocked_helicity,
        least_contrast=float((passed - blocked).min()),
        least_passed=float(passed.min()),
        mean_passed=float(passed.mean()),
        mean_blocked=float(blocked.mean()),
        extinction_ratio=float(passed.mean() / blocked.mean()),
        least_extinction_ratio=least_ratio,
        reverse_least_contrast=float((back_passed - back_blocked).min()),
        reverse_mean_passed=float(back_passed.mean()),
        reverse_mean_blocked=float(back_blocked.mean()),
        reverse_purity=purity,
        use=_use(design, light, blocked_helicity, purity),
        band_error_estimate=max(errors),
        warnings=(*unmet, *doubts[:1]),
        least_ray_contrast=float(rays.least.min()),
        rays=rays,
    )


def tilted_contrasts(design: Design, angles_degrees: Sequence[float]) -> Iterator[Array]:
    """For one angle after another from the light's axis, with 0 first: (frequencies, azimuths).

    The frequencies are the few that stand for the band in a run.
    """
    illuminated, sign = at_frequencies(design, band_rule(design).frequencies_thz), 0.0
    solver = model_of(design).solver(illuminated)
    for angle in angles_degrees:
        found = np.array([ring_differences(x, design.light, solver, angle) for x in illuminated])
        sign = sign or np.sign(found.mean()) or 1
        yield sign * found
