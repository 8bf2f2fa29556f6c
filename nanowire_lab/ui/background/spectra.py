"""Spectra for the page: a coarse one at once, and then the settled one."""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nanowire_lab.errors import InputError
from nanowire_lab.scattering.evaluation import solid_warnings
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.ranges import at_frequencies, with_data_nm
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.scattering.spectra import growing_scan
from nanowire_lab.structure.coating import bare_stand_in
from nanowire_lab.structure.design import Design, physics
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, answering_in
from nanowire_lab.structure.population import Population
from nanowire_lab.studies.series import mean_of, running_on
from nanowire_lab.ui.background.workers import Worker
from nanowire_lab.ui.state.session import Spreads

# Evenly spaced in the logarithm, since a resonance's width is a share of its wavelength. A scan
# fills them in by halving its steps, and then adds more where a peak is narrower than a step.
POINTS = 97
# The coarse one takes every second of them. Fewer than the least would give a wrong impression.
_DRAFT_STRIDE, _LEAST_POINTS = 2, 17
_DRAFT_POINTS = POINTS // _DRAFT_STRIDE + 1
_REDRAW_SECONDS = 0.5


class Spectrum(NamedTuple):
    """As far as it has got.

    Attributes:
        is_draft: It comes from the coarsest discretisation, and has no cone and no spread.
        is_final: Nothing is left to compute.
        doubts: A final one's warnings, less those about the solid, which the banner has.
        is_sketch: It is the draft of a bare wire that stands in for a coated one.
    """

    scan: Scan
    is_draft: bool = False
    is_final: bool = False
    doubts: tuple[str, ...] = ()
    is_sketch: bool = False


class Wanted(NamedTuple):
    """One spectrum to compute."""

    design: Design
    range_nm: tuple[float, float]
    spreads: Spreads = ()

    @property
    def key(self) -> Hashable:
        """All that it depends on."""
        design = self.design
        return physics(design, without="frequency_thz"), design.light, self.range_nm, self.spreads

    def illuminated(self) -> list[Design]:
        """The design at each of its frequencies."""
        shortest, longest = with_data_nm(self.design, self.range_nm)
        if shortest == longest:
            raise InputError("its materials have no data in this range")
        frequencies = LIGHT_SPEED_NM_THZ / np.geomspace(longest, shortest, POINTS)
        return at_frequencies(self.design, frequencies.clip(*self.design.range_thz))


def _paced(scans: Iterator[Scan], least: int, total: int, progress: Progress) -> Iterator[Scan]:
    """Those that are worth drawing, and the last."""
    shown_at = -np.inf
    for scan in scans:
        count = len(scan.frequency_thz)
        progress(min(count, total), total)
        if count >= least and time.monotonic() > shown_at + _REDRAW_SECONDS:
            yield scan
            shown_at = time.monotonic()
    yield scan


def _sketch(wanted: Wanted, light: Light) -> Iterator[Spectrum]:
    """A coated wire's own draft takes seconds. If its bare stand-in is refused, there is none."""
    design, range_nm = wanted.design, with_data_nm(wanted.design, wanted.range_nm)
    wavelengths = np.geomspace(*range_nm, _LEAST_POINTS)
    with suppress(InputError):
        bare = Wanted(bare_stand_in(design, wavelengths), range_nm)
        designs = bare.illuminated()[:: (POINTS - 1) // (_LEAST_POINTS - 1)]
        *_, scan = growing_scan(designs, light, "nm", is_draft=True)
        yield Spectrum(replace(scan, design=design), is_draft=True, is_sketch=True)


def _drafts(wanted: Wanted, progress: Progress) -> Iterator[Spectrum]:
    designs = wanted.illuminated()[::_DRAFT_STRIDE]
    light = replace(wanted.design.light, cone_degrees=None)
    if wanted.design.coats:
        yield from _sketch(wanted, light)
    scans = growing_scan(designs, light, "nm", is_draft=True)
    for scan in _paced(scans, _LEAST_POINTS, len(designs), progress):
        yield Spectrum(scan, is_draft=True)


def _finals(wanted: Wanted, progress: Progress) -> Iterator[Spectrum]:
    design, designs, model = wanted.design, wanted.illuminated(), model_of(wanted.design)
    if wanted.spreads:
        population = Population.of(design, None, dict(wanted.spreads))
        points = {"frequencies_thz": [x.frequency_thz for x in designs], "incidence": design.light}
        with answering_in("nm"):
            scan = mean_of(design, population, points, running_on(None, progress))
    else:
        scans = growing_scan(designs, design.light, "nm", model.has_standing_waves)
        least = _DRAFT_POINTS if model.is_slow else _LEAST_POINTS
        for scan in _paced(scans, least, POINTS, progress):
            yield Spectrum(scan)
    of_solid = solid_warnings(design)
    yield Spectrum(scan, False, True, tuple(x for x in scan.warnings if x not in of_solid))


class Spectra:
    """Those that one desk wants, computed one after the other."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self.by_key: dict[Hashable, Spectrum | str] = {}

    def get(self, wanted: Wanted) -> Spectrum | str | None:
        """As far as it has got, or the reason why there is none."""
        return self.by_key.get(wanted.key)

    def lacks_first_look(self, wanted: Wanted) -> bool:
        """It has fewer points than a whole draft."""
        found = self.get(wanted)
        return not found or (
            isinstance(found, Spectrum) and len(found.scan.frequency_thz) < _DRAFT_POINTS
        )

    def is_final(self, wanted: Wanted) -> bool:
        """Nothing is left to compute of it."""
        found = self.get(wanted)
        return isinstance(found, str) or bool(found and found.is_final)

    def follow(self, urgent: Sequence[Wanted], others: Sequence[Wanted]) -> None:
        """Ask for the next one, and forget all that are not among these.

        Within each group, all get their drafts before any is refined.
        """
        keys = [each.key for each in (*urgent, *others)]
        self.by_key = {key: self.by_key[key] for key in keys if key in self.by_key}
        for group in (urgent, others):
            lacking = [each for each in group if not self.is_final(each)]
            drafts = [x for x in lacking if model_of(x.design).is_slow and self.lacks_first_look(x)]
            if lacking:
                self._want((drafts or lacking)[0], _drafts if drafts else _finals)
                return
        self._worker.forget()

    def _want(self, wanted: Wanted, make: Callable[[Wanted, Progress], Iterator[Spectrum]]) -> None:
        def take(found: Spectrum | str) -> None:
            self.by_key[wanted.key] = found

        def work() -> Iterator[Callable[[], object]]:
            try:
                for spectrum in make(wanted, self._worker.report):
                    yield partial(take, spectrum)
            except InputError as error:
                yield partial(take, str(error))

        self._worker.name = "Computing the spectrum"
        self._worker.want((self, wanted.key, make), work)
