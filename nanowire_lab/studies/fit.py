"""Fitting a design to measured spectra. optimisation/fitting/ holds the method."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace

from nanowire_lab.optimisation.fitting.forward import Problem
from nanowire_lab.optimisation.fitting.result import Fit
from nanowire_lab.optimisation.fitting.targets import Targets
from nanowire_lab.optimisation.fitting.unknowns import Known, Unknowns
from nanowire_lab.optimisation.fitting.verdict import fitted
from nanowire_lab.scattering.curves import Measurement
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.structure.light import Incidence, chosen_light
from nanowire_lab.structure.materials import answering_in
from nanowire_lab.structure.population import Population
from nanowire_lab.studies.series import Sizes, Spreads, running_on
from nanowire_lab.studies.workers import workers_for
from nanowire_lab.threads import one_thread


@one_thread()
def fit(
    design: Design,
    measured: Measurement | Sequence[Measurement],
    vary: str | Sequence[str] = (),
    *,
    known: Known = None,
    wavelength_range: Sequence[float] | None = None,
    spread: Spreads = None,
    sizes: Sizes = None,
    incidence: Incidence | None = None,
    model: str = FULL_WAVE,
    workers: int | None = None,
    scheduler: str | None = None,
    callback: Callable[[Fit], None] | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Vary some dimensions, or a spread as "spread:length", until the spectrum meets measured ones.

    `known` holds a value and its standard deviation by a name, such as {"diameter": (29.5, 1)}.
    The range is in nm. The light is the design's own unless it is given. `spread`, `sizes`,
    `workers` and `scheduler` are as for `average`. `callback` gets each better `Fit` on the way,
    and `progress` counts the spectra. After Ctrl-C, the result is the best so far.
    """
    design = design.with_model(model)
    light, _ = chosen_light(design, design.light if incidence is None else incidence)
    measurements = [measured] if isinstance(measured, Measurement) else list(measured)
    names = [vary] if isinstance(vary, str) else vary
    unknowns = Unknowns(design, Population.of(design, sizes, spread), names, known)
    targets = Targets(design, light, measurements, wavelength_range)
    # One wire's few spectra do not repay the start of other processes.
    is_shared = unknowns.sample(unknowns.starts)[1].keywords or workers or scheduler
    pool = workers_for(design, workers, scheduler) if is_shared else nullcontext()
    with pool as running, answering_in("nm"):
        found = fitted(Problem(unknowns, targets, light, running_on(running, progress)), callback)
    guesses = (each for measurement in measurements for each in measurement.warnings)
    return replace(found, warnings=(*guesses, *found.warnings))
