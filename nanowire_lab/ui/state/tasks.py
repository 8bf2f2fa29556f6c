"""The four things that people come for. Each is a first design, and a choice of what to show."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nanowire_lab.optimisation.goals import POLARISER as POLARISER_GOAL
from nanowire_lab.optimisation.goals import is_polariser
from nanowire_lab.optimisation.random_wires import drawn, random_numbers
from nanowire_lab.optimisation.starts import (
    NO_WIRE_YET,
    as_array,
    middle_frequency,
    start,
    usual_length_nm,
)
from nanowire_lab.scattering.ranges import resonant_range_nm, scan_frequencies
from nanowire_lab.structure.design import FULL_WAVE, USUAL_DIAMETER_NM, Design
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.shapes import helix

# What "can be grown" asks for. These are the demands of the gallery's polarisers.
GROWN_RISE_DEGREES, GROWN_GAP_NM = 10.0, 10.0
# A plot reaches past the wavelengths that a run aims for by this factor on each side.
_BEYOND_AIM = 1.15


@dataclass(frozen=True, eq=False)
class Task:
    """One of the choices at the top of the page.

    Attributes:
        first: Makes the design that it opens with.
        suits: Whether a design from a file may open in it.
        controls: The names of those that it keeps in view, by their headings.
        range_nm: The wavelengths of a design's spectrum, unless the user sets others.
        view: The plot that it opens with.
        shape, suits_starts: As for `Session`.
        optimises: It is for runs. Otherwise their buttons are out of sight until asked for.
        extras: The parts that its menu adds, by their names in panels/extras.py.
        fits: It fits, spreads and sweeps the design's dimensions.
        is_about_spectra: After a change, a coarse spectrum comes before the score.
    """

    label: str
    about: str
    first: Callable[[], Design]
    suits: Callable[[Design], bool]
    controls: dict[str, str]
    range_nm: Callable[[Design], tuple[float, float]]
    view: str
    colouring: str = "metal"
    shape: str | None = "helix"
    suits_starts: bool = False
    optimises: bool = True
    is_about_spectra: bool = False
    extras: str = ""
    fits: bool = False


def aim_nm(design: Design) -> tuple[float, float]:
    """The shortest and the longest vacuum wavelength that a run aims for."""
    low_thz, high_thz = design.settings.band_thz or (design.frequency_thz,) * 2
    return LIGHT_SPEED_NM_THZ / high_thz, LIGHT_SPEED_NM_THZ / low_thz


def _papers_range_nm(design: Design) -> tuple[float, float]:
    longest, shortest = LIGHT_SPEED_NM_THZ / scan_frequencies(design)[[0, -1]]
    return float(np.ceil(shortest)), float(np.floor(longest))


def _around_aim_nm(design: Design) -> tuple[float, float]:
    shortest, longest = aim_nm(design)
    return float(f"{shortest / _BEYOND_AIM:.3g}"), float(f"{longest * _BEYOND_AIM:.3g}")


def _first_start(like: Design) -> Design:
    return drawn(like, "helix", usual_length_nm(like) or 0, random_numbers(0))


def _real_wire() -> Design:
    return _first_start(
        Design.create(
            NO_WIRE_YET,
            "silver",
            model=FULL_WAVE,
            vacuum_wavelength_nm=750,
            diameter_nm=USUAL_DIAMETER_NM,
        )
    )


def _helix_array() -> Design:
    return Design.create(
        helix(radius_nm=60, pitch_nm=150, turns=1.5),
        "gold",
        vacuum_wavelength_nm=1300,
        diameter_nm=30,
        substrate="glass",
        period_nm=300,
    )


def _polariser_start() -> Design:
    band_thz = LIGHT_SPEED_NM_THZ / 800, LIGHT_SPEED_NM_THZ / 700
    settings = Settings(
        goal=POLARISER_GOAL.name,
        band_thz=band_thz,
        rise_degrees=GROWN_RISE_DEGREES,
        gap_nm=GROWN_GAP_NM,
        height_nm=400,
    )
    like = Design.create(
        NO_WIRE_YET, "silver", middle_frequency(band_thz), diameter_nm=30, substrate="glass"
    )
    return _first_start(as_array(like.with_settings(settings)))


PAPER = Task(
    "The paper",
    "Bend and twist a thin wire until it scatters only one circular polarisation.",
    start,
    suits=lambda design: design.is_free,
    controls={
        "Wire and light": "material frequency rescale ratio ratio-rules",
        "Regularisation": "length-weight curvature-weight twist-weight",
        "Start": "length start new-start vary",
    },
    range_nm=_papers_range_nm,
    view="JHS",
)
BEST_WIRE = Task(
    "Best wire",
    "Find a real wire for your wavelength, within what your process can make.",
    _real_wire,
    suits=lambda design: design.is_free and design.model == FULL_WAVE,
    controls={
        "Wire and light": "frequency rescale material diameter host goal",
        "Your process": "grown rise gap box",
        "Start": "length new-start",
    },
    range_nm=_around_aim_nm,
    view="Extinction",
    colouring="charge",
    suits_starts=True,
)
MY_SAMPLE = Task(
    "My sample",
    "Describe your sample, see its spectrum, and fit it to your measurement.",
    _helix_array,
    suits=lambda design: design.model == FULL_WAVE,
    controls={
        "Wire": "form-and-hand radius pitch turns rod-length diameter end-diameter strands "
        "ends material coat-material coat",
        "Second wire": "second-length second-turn second-x second-z no-second",
        "Sample": "substrate slide layer layer-thickness period host",
        "Light": "light azimuth cone frequency",
    },
    range_nm=resonant_range_nm,
    view="Transmittance",
    shape=None,
    optimises=False,
    extras="coat taper second cone slide",
    fits=True,
    is_about_spectra=True,
)
POLARISER = Task(
    "Polariser",
    "Bend the wires of an array until it passes one circular polarisation and blocks the other.",
    _polariser_start,
    suits=is_polariser,
    controls={
        "Light": "band-from band-to cone helicity extinction-ratio leak-weight",
        "Sample": "material diameter coat-material coat substrate slide period vary-period",
        "Your process": "height rise steepest gap bend",
        "Start": "new-start",
    },
    range_nm=_around_aim_nm,
    view="Transmittance",
    suits_starts=True,
    is_about_spectra=True,
    extras="coat slide steepest bend",
)
TASKS = {task.label: task for task in (PAPER, BEST_WIRE, MY_SAMPLE, POLARISER)}


def task_for(design: Design) -> Task:
    """The one that is most nearly about such a design."""
    return next(task for task in (POLARISER, BEST_WIRE, MY_SAMPLE, PAPER) if task.suits(design))
