"""Spectra for the page: a coarse one at once, and then the settled one."""

import time
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.ranges import at_frequencies, with_data_nm
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.scattering.spectra import growing_scan
from nanowire_lab.structure.design import Design, physics
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ

# Evenly spaced in the logarithm, since a resonance's width is a share of its wavelength. A scan
# fills them in by halving its steps, and then adds more where a peak is narrower than a step.
POINTS = 97
# The coarse one takes every second of them. Fewer than the least would give a wrong impression.
_DRAFT_STRIDE, _LEAST_POINTS = 2, 17
_REDRAW_SECONDS = 0.5


class Spectrum(NamedTuple):
    """As far as it has got. A draft comes from the coarsest discretisation."""

    scan: Scan
    is_draft: bool = False
    is_settled: bool = False

    @property
    def is_sparse(self) -> bool:
        """It has fewer points than a whole draft."""
        return len(self.scan.frequency_thz) <= POINTS // _DRAFT_STRIDE


def spectrum_key(design: Design) -> Hashable:
    """All that a spectrum depends on, beside its range."""
    return physics(design, without="frequency_thz"), design.light


def growing_spectrum(
    design: Design, range_nm: tuple[float, float], progress: Progress
) -> Iterator[Spectrum]:
    """Each is better than the one before, and the last is settled."""
    shortest, longest = with_data_nm(design, range_nm)
    frequencies = LIGHT_SPEED_NM_THZ / np.geomspace(longest, shortest, POINTS)
    illuminated = at_frequencies(design, frequencies.clip(*design.range_thz))
    model, light = model_of(design), design.light
    passes = [(illuminated[::_DRAFT_STRIDE], True)] * model.is_slow + [(illuminated, False)]
    total = sum(len(designs) for designs, _ in passes)
    done, least, shown_at = 0, _LEAST_POINTS, -np.inf
    for designs, is_draft in passes:
        fills_peaks = model.has_standing_waves and not is_draft
        for scan in growing_scan(designs, light, "nm", fills_peaks, is_draft):
            done, count = done + 1, len(scan.frequency_thz)
            progress(min(done, total), total)
            is_due = time.monotonic() > shown_at + _REDRAW_SECONDS or count == len(designs)
            if count >= least and is_due:
                yield Spectrum(scan, is_draft)
                least, shown_at = count, time.monotonic()
    yield Spectrum(scan, is_settled=True)
