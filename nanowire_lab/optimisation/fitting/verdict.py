"""A whole fit: its values, their errors, and what the user must be told about them."""

import itertools
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.fitting.descent import BLURS, LEAST_PULL, Descent, Settled
from nanowire_lab.optimisation.fitting.forward import Problem
from nanowire_lab.optimisation.fitting.noise import spread_of_noise
from nanowire_lab.optimisation.fitting.result import Fit, FittedCurve, Row
from nanowire_lab.optimisation.fitting.targets import white_noise
from nanowire_lab.scattering.evaluation import solid_warnings
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, material_cautions

CONVERGED, INTERRUPTED = "converged", "interrupted"
# Two levels may agree by chance, so this share of the change before the last one counts too.
_EARLIER_SHARE = 1 / 3
# Two values are tangled above the first correlation. They are above the second too, if one of them
# is unsure by this share of its usual change.
_TANGLED, _LOOSELY_TANGLED, _UNSURE = 0.98, 0.9, 0.2
# A value that is unsure by more than so many of its usual changes is not fixed at all.
_UNFIXED = 3.0
# A residual of so many times the noise is far above it, unless it is below this share of the range.
_FAR_ABOVE, _CLOSE = 3.0, 0.005
# A fit has failed if it leaves this share of what a flat line would.
_UNEXPLAINED = 0.7
# A value is on a limit if no design exists this share of its usual change further on.
_BEYOND = 0.05
# A known value that the fit misses by so many of its errors is contradicted.
_CONTRADICTED = 3.0
# The beam that a detector on the axis sees may lack this share of the transmittance.
_DIFFRACTED = 0.01


def _draft(problem: Problem, values: Array, computed: list[Array]) -> Fit:
    """Without errors."""
    unknowns, targets, light, _ = problem
    pairs = zip(unknowns.all, values.tolist(), strict=True)
    rows = tuple(Row(each.name, value, unit=each.dimension.unit) for each, value in pairs)
    curves = tuple(
        FittedCurve(*x[:5], ours.values, x.scale_group is not None, *ours[1:], x.noise)
        for x, ours in zip(targets.all, targets.matched(computed), strict=True)
    )
    design = unknowns.sample(values)[0]
    return Fit(design if light == design.light else design.with_light(light), rows, curves)


def _noise_spread(problem: Problem, settled: Settled) -> Array:
    """JᵀΣJ over all curves."""
    targets, spread = problem.targets, np.zeros((settled.slopes.shape[1],) * 2)
    residual = targets.residual(settled.computed)
    for target, place, ours in zip(targets.all, targets.places, settled.computed, strict=True):
        absorbed = np.column_stack([ours, np.ones(len(ours))])[
            :, : 2 * (target.scale_group is not None)
        ]
        spread += spread_of_noise(residual[place], settled.slopes[place], absorbed)
    return spread


def _weight(problem: Problem, settled: Settled) -> float:
    """That at which the data count as much as their real noise allows, beside known values."""
    naive = np.linalg.pinv(settled.slopes.T @ settled.slopes)
    real = naive @ _noise_spread(problem, settled) @ naive
    is_known = [each.known is not None for each in problem.unknowns.all]
    ratio = real.diagonal()[is_known].sum() / max(naive.diagonal()[is_known].sum(), 1e-300)
    return float(1 / np.sqrt(max(ratio, 1)))


def _covariance(problem: Problem, settled: Settled, weight: float) -> Array:
    """Of the values in units of their steps, through the noise."""
    unknowns, slopes = problem.unknowns, weight * settled.slopes
    known = unknowns.known_rows()[0] * unknowns.steps
    others = known.T @ known + LEAST_PULL**2 * np.eye(len(unknowns.all))
    inverse = np.linalg.inv(slopes.T @ slopes + others)
    return inverse @ (weight**4 * _noise_spread(problem, settled) + others) @ inverse


def _solver_errors(by_level: list[Array]) -> Array:
    changes = np.abs(np.diff(by_level, axis=0))
    if len(changes) < 2:
        return changes.sum(axis=0)
    return np.maximum(changes[-1], _EARLIER_SHARE * changes[-2])


def _ends_shifts(problem: Problem, settled: Settled, weight: float) -> Array:
    """NaN if the wire cannot have the other kind, or if that explains the data far worse."""
    unknowns = copy(problem.unknowns)
    try:
        ends = "flat" if unknowns.design.ends == "round" else "round"
        unknowns.design, unknowns.starts = replace(unknowns.design, ends=ends), settled.values
        descent = Descent(problem._replace(unknowns=unknowns), weight=weight)
        is_good = not descent.is_poor(settled.computed)
        rough = descent.found(settled.values, BLURS[1:], may_restart=is_good)
        other = descent.settled(rough, settled.forward.wavelength_nm, levels=2)
    except InputError:
        return np.full(len(unknowns.all), np.nan)
    if is_good and descent.is_poor(other.computed):
        return np.full(len(unknowns.all), np.nan)
    return other.values - settled.by_level[len(other.by_level) - 1]


def _limit_warnings(problem: Problem, settled: Settled, descent: Descent) -> Iterator[str]:
    unknowns, values = problem.unknowns, settled.values
    residual = problem.targets.residual(settled.computed)
    wished = descent.linear_step(values, residual, settled.slopes, is_bounded=False)
    for number, each in enumerate(unknowns.all):
        further = values + np.eye(len(values))[number] * np.sign(wished) * _BEYOND * each.step
        words = f"The {each.label} ends on its bound, {values[number]:.4g} {each.dimension.unit}"
        if min(values[number] - each.low, each.high - values[number]) < 1e-6 * each.step:
            yield f"{words.strip()}, so its value and all errors are in doubt."
        elif abs(wished[number]) > _BEYOND and (refusal := problem.refusal(further)):
            yield f"{words.strip()}, so its value and all errors are in doubt. Past it, {refusal}."


def _value_warnings(problem: Problem, fit: Fit) -> Iterator[str]:
    unknowns = problem.unknowns.all
    unsure = [row.noise_error / each.step for row, each in zip(fit.rows, unknowns, strict=True)]
    for first, second in itertools.combinations(range(len(unknowns)), 2):
        correlation = fit.correlations[first, second]
        is_unsure = max(unsure[first], unsure[second]) > _UNSURE
        if abs(correlation) > (_LOOSELY_TANGLED if is_unsure else _TANGLED):
            yield (
                f"The data can hardly tell the {unknowns[first].label} and the "
                f"{unknowns[second].label} apart: their correlation is {correlation:.3f}, so only "
                "a combination is well fixed. Measure one of them, and give it as known."
            )
    for each, row, share in zip(unknowns, fit.rows, unsure, strict=True):
        if share > _UNFIXED:
            yield f"The data hardly fix the {each.label}."
        if each.known and abs(row.value - each.known[0]) > _CONTRADICTED * each.known[1]:
            yield "The fit contradicts the known {} of {:g} ± {:g}.".format(each.label, *each.known)


def _data_warnings(problem: Problem, settled: Settled, fit: Fit) -> Iterator[str]:
    for curve in fit.curves:
        noise = max(white_noise(curve.measured - curve.fitted), 1e-300)
        if curve.residual > max(_UNEXPLAINED * curve.measured.std(), _FAR_ABOVE * noise):
            yield (
                f"The fit has failed: it explains little of {curve.label}, so its values mean "
                "nothing. Check how the file was read, the material and the start."
            )
        elif curve.residual > max(_FAR_ABOVE * noise, _CLOSE * np.ptp(curve.measured)):
            yield (
                f"The residual of {curve.label} is far above its noise: {curve.residual:.2g} "
                f"against {noise:.2g}. The model misses something, such as a shape or a spread."
            )
    if problem.unknowns.design.is_array:
        scan = settled.forward.last_scan
        diffracted = scan.transmittance_plus - scan.direct_transmittance[:, :, 0].sum(axis=1)
        if diffracted.max() > _DIFFRACTED and any(
            x.quantity == "transmittance" for x in fit.curves
        ):
            yield (
                f"Diffracted orders carry up to {diffracted.max():.0%} of the light, and the fit "
                "counts them as transmitted. A detector on the axis misses them."
            )
        if any(each.is_relative for each in fit.curves):
            yield "The array's counts were taken for transmitted light, on a free scale."


def _judged(problem: Problem, settled: Settled, descent: Descent) -> Fit:
    fit, steps = _draft(problem, settled.values, settled.computed), problem.unknowns.steps
    covariance = _covariance(problem, settled, descent.weight)
    deviations, of_solver = np.sqrt(covariance.diagonal()), _solver_errors(settled.by_level)
    errors = zip(fit.rows, (steps * deviations).tolist(), of_solver.tolist(), strict=True)
    rows = tuple(
        row._replace(error=float(np.hypot(noise, solver)), noise_error=noise, solver_error=solver)
        for row, noise, solver in errors
    )
    fit = replace(fit, rows=rows, correlations=covariance / np.outer(deviations, deviations))
    frequencies = (LIGHT_SPEED_NM_THZ / settled.forward.wavelength_nm).tolist()
    warnings = (
        *["The fit had not converged after its last step."] * (not settled.is_converged),
        *_limit_warnings(problem, settled, descent),
        *_value_warnings(problem, fit),
        *_data_warnings(problem, settled, fit),
        *solid_warnings(fit.design),
        *material_cautions(fit.design.materials, frequencies),
    )
    return replace(fit, warnings=warnings)


def fitted(problem: Problem, callback: Callable[[Fit], None] | None = None) -> Fit:
    """After Ctrl-C it is the best so far. The callback hears each, and may raise that too."""
    unknowns, targets = problem.unknowns, problem.targets
    if targets.count + len(unknowns.known_rows()[1]) <= len(unknowns.all) + targets.free_count:
        free = f", and {targets.free_count} scales and baselines" * bool(targets.free_count)
        raise InputError(
            f"there are {len(unknowns.all)} unknowns{free}, but only {targets.count} measured "
            "values; a fit needs more values than unknowns"
        )
    so_far: list[Fit] = []

    def keep(fit: Fit) -> Fit:
        so_far[:] = [fit]
        if callback:
            callback(fit)
        return fit

    try:
        descent = Descent(problem, lambda *found: keep(_draft(problem, *found)))
        if any(each.known for each in unknowns.all):
            # Until their real noise is known, the data count as if they were right to a tenth.
            descent.weight = min(10 / targets.size, 1)
            first = descent.settled(descent.found(unknowns.starts), levels=1)
            descent.weight = _weight(problem, first)
            settled = descent.settled(first.values, first.forward.wavelength_nm)
        else:
            settled = descent.settled(descent.found(unknowns.starts))
        fit = keep(_judged(problem, settled, descent))
        shifts = _ends_shifts(problem, settled, descent.weight).tolist()
    except KeyboardInterrupt:
        if not so_far:
            raise
        warnings = (
            *so_far[0].warnings,
            "The fit was interrupted. These are its best values so far.",
        )
        return replace(so_far[0], warnings=warnings, stop_reason=INTERRUPTED)
    rows = tuple(row._replace(ends_shift=x) for row, x in zip(fit.rows, shifts, strict=True))
    return replace(fit, rows=rows, stop_reason=CONVERGED if settled.is_converged else "step limit")
