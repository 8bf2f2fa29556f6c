"""Choosing the design that a run starts from: one random wire, or the best of a few."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nanowire_lab.errors import InputError, check_number
from nanowire_lab.optimisation.bands import working_values
from nanowire_lab.optimisation.compliance import check_constraints
from nanowire_lab.optimisation.goals import GOALS, PLAIN_CONTRAST
from nanowire_lab.optimisation.optimizer import Optimizer
from nanowire_lab.optimisation.random_wires import ARRAY_RANGES, drawn, drawn_array, random_numbers
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure import materials
from nanowire_lab.structure.design import (
    FULL_WAVE,
    LENGTH_RANGE_WAVELENGTHS,
    USUAL_DIAMETER_NM,
    Design,
)
from nanowire_lab.structure.light import ARRAY
from nanowire_lab.structure.materials import MaterialLike
from nanowire_lab.structure.naming import is_straight
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.shapes import straight

DEFAULT_FREQUENCY_THZ = 500.0
DEFAULT_LENGTH_WAVELENGTHS = 4.5
# It stands in for the wire of a design whose start is still to be drawn.
NO_WIRE_YET = straight(1.0)
# An array without a period gets one of so many widths, until its start sets a better one.
_FIRST_PERIOD_WIDTHS = 5
# Good standing waves are up to so many wavelengths and half plasmon waves long, and at least this
# share of that.
_LONGEST_WAVELENGTHS, _LONGEST_HALF_WAVES, _SHORTEST_SHARE = 1.4, 13, 0.6
# One start lies near the short end of `usual_lengths_nm`, where its steps are quickest. An array's
# lies in the middle of the lengths that `drawn_array` takes.
_PAST_SHORTEST, _ARRAY_LENGTH_WAVELENGTHS = 1.07, 1.15
# So many standing waves are tried. All take the first steps, and the better half the next.
_TRIALS, _TRIAL_STEPS = 4, (8, 10)
# So many arrays are tried, each at so many frequencies over the band.
_ARRAY_TRIALS, _TRIAL_FREQUENCIES = 8, 3
_LEAST_FREQUENCY_THZ = 1e-9


def usual_lengths_nm(like: Design) -> tuple[float, float] | None:
    """The range in which good standing waves lie, if the design's model has any."""
    if (half_wave_nm := model_of(like).half_wave_nm(like)) is None:
        return None
    longest = min(_LONGEST_WAVELENGTHS * like.wavelength_nm, _LONGEST_HALF_WAVES * half_wave_nm)
    return _SHORTEST_SHARE * longest, longest


def usual_length_nm(like: Design) -> float | None:
    """That of a good single start, if the design's model has a best one."""
    if like.is_array:
        return _ARRAY_LENGTH_WAVELENGTHS * like.wavelength_nm
    usual = usual_lengths_nm(like)
    return usual and _PAST_SHORTEST * usual[0]


def _runs_from(starts: list[Design]) -> list[Optimizer]:
    """Those that are not refused. If all are, the last one's reason is given."""
    runs = []
    for each in starts:
        try:
            runs.append(Optimizer(each))
        except InputError:
            if each is starts[-1] and not runs:
                raise
    return runs


def _best_standing_wave(
    like: Design, range_nm: tuple[float, float], rng: np.random.Generator, progress: Progress | None
) -> Design:
    """The best of a few random ones, whose lengths cover the range evenly, after a few steps."""
    shares = (np.arange(_TRIALS) + rng.uniform(size=_TRIALS)) / _TRIALS
    lengths_nm = np.interp(shares, (0, 1), range_nm).tolist()
    runs = _runs_from([drawn(like, "helix", each, rng) for each in lengths_nm])
    done, total = 0, _TRIALS * _TRIAL_STEPS[0] + _TRIALS // 2 * _TRIAL_STEPS[1]
    for steps in _TRIAL_STEPS:
        for run in runs:
            for _ in range(steps):
                run.step()
                if progress:
                    progress(done := done + 1, total)
        runs.sort(key=lambda run: run.history[-1].objective)
        del runs[(len(runs) + 1) // 2 :]
    runs[0].stop()
    best = runs[0].design
    return replace(best, steps=0, settings=replace(like.settings, knots=best.settings.knots))


def _best_array(
    like: Design, length_nm: float | None, rng: np.random.Generator, progress: Progress | None
) -> Design:
    """The best of a few random ones, which cover each range evenly: a Latin hypercube."""
    check_constraints(like)
    strata = rng.permuted(np.tile(np.arange(_ARRAY_TRIALS), (len(ARRAY_RANGES), 1)), axis=1).T
    band_thz = like.settings.band_thz or (like.frequency_thz,) * 2
    frequencies = np.unique(np.linspace(*band_thz, _TRIAL_FREQUENCIES))
    scored = []
    for shares in (strata + rng.uniform(size=strata.shape)) / _ARRAY_TRIALS:
        design = drawn_array(like, shares, length_nm)
        plain = design.with_settings(replace(design.settings, **PLAIN_CONTRAST))
        scored.append((max(working_values(plain, frequencies).values()), design))
        if progress:
            progress(len(scored), _ARRAY_TRIALS)
    return max(scored, key=lambda each: each[0])[1]


def needs_array(goal: str) -> bool:
    """Whether the goal of this name serves nothing else."""
    return GOALS[goal].kinds == (ARRAY,)


def as_array(like: Design) -> Design:
    """With a lattice if its goal needs one and it has none. The period then varies."""
    settings = like.settings
    if like.is_array or not needs_array(settings.goal):
        return like
    settings = replace(settings, vary_period=settings.vary_period is not False)
    period_nm = _FIRST_PERIOD_WIDTHS * 2 * like.reach_nm
    return replace(like, model=FULL_WAVE, period_nm=(period_nm, period_nm), settings=settings)


def is_dead_end(design: Design) -> bool:
    """Whether it is a straight round wire under the full-wave model, such as a fitted rod.

    That has a mirror plane however it is lit along z, so no goal has a slope there.
    """
    is_plain_rod = design.cross_section.is_round and is_straight(design)
    is_oblique = any((design.light.direction or (0, 0))[:2])
    return design.model == FULL_WAVE and is_plain_rod and not (is_oblique or design.others)


def start_like(
    like: Design,
    shape: str = "helix",
    length_wavelengths: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Design:
    """`start`, with all but the wire taken from a design."""
    like, length_nm = as_array(like), None
    rng, usual = random_numbers(seed), usual_lengths_nm(like)
    if length_wavelengths is not None:
        check_number("the length", length_wavelengths, *LENGTH_RANGE_WAVELENGTHS, "wavelengths")
        length_nm = length_wavelengths * like.wavelength_nm
    if shape == "helix" and like.is_array:
        return _best_array(like, length_nm, rng, progress)
    if shape == "helix" and usual and length_nm is None:
        return _best_standing_wave(like, usual, rng, progress)
    default_nm = usual[0] if usual else DEFAULT_LENGTH_WAVELENGTHS * like.wavelength_nm
    return drawn(like, shape, length_nm or default_nm, rng)


def middle_frequency(band_thz: Sequence[float]) -> float:
    """That of a band's middle wavelength."""
    return 2 / sum(1 / max(each, _LEAST_FREQUENCY_THZ) for each in band_thz)


def start(
    material: MaterialLike = "silver",
    frequency_thz: float | None = None,
    *,
    shape: str = "helix",
    length_wavelengths: float | None = None,
    seed: int = 0,
    settings: Settings | None = None,
    vacuum_wavelength_nm: float | None = None,
    **options: Any,
) -> Design:
    """A seeded "helix" or perturbed "straight" wire to optimise, by default at 500 THz.

    The `options` are the keywords of `Design.create`. Under the leading-order model it has that
    one's defaults, and is 4.5 wavelengths long. Under the full-wave model it is round and 20 nm
    across; without a length, it is the best of four standing waves after a few steps each, which
    takes some seconds. A straight start is perturbed only in what the `settings` vary. For
    the goal "polariser" it is the best of a few helix arrays, whose period varies unless it is
    given.
    """
    settings, usual_thz = settings or Settings(), DEFAULT_FREQUENCY_THZ
    options = {"usual_diameter_nm": USUAL_DIAMETER_NM} | options
    if needs_array(settings.goal):
        options = {"model": FULL_WAVE} | options
        usual_thz = middle_frequency(settings.band_thz or [usual_thz] * 2)
    frequency_thz = materials.frequency(frequency_thz, vacuum_wavelength_nm, usual_thz)
    with materials.answering_in(None if vacuum_wavelength_nm is None else "nm"):
        like = Design.create(NO_WIRE_YET, material, frequency_thz, settings=settings, **options)
        return start_like(like, shape, length_wavelengths, seed)
