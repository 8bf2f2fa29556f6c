"""The headline numbers and the state of the run, as HTML."""

import math
import re
from html import escape

from nanowire_lab.colours import GREEN, HANDS, RED
from nanowire_lab.optimisation.goals import is_polariser
from nanowire_lab.scattering.beams import DARK
from nanowire_lab.scattering.models import MODELS
from nanowire_lab.scattering.score import Measure, Score, measures_of, spectra_of
from nanowire_lab.structure.design import LEADING_ORDER, Design
from nanowire_lab.studies.performance import Performance
from nanowire_lab.ui.background.findings import Finding, Findings
from nanowire_lab.ui.state.desks import Desk
from nanowire_lab.ui.state.tasks import aim_nm
from nanowire_lab.ui.views.words import light_words

# A polariser's two large numbers are for its whole band, and so are no fields of a score.
_CONTRAST = Measure("contrast", "Passed less blocked transmittance, where that is least")
_RATIO = Measure("extinction ratio", "Passed over blocked light, as means", digits=",.0f")
# So many numbers are large, and so many spectra have bars.
_LARGE_NUMBERS = _BARRED_SPECTRA = 2
# Two cross sections that differ by less than this share count as the same.
_ALIKE = 1e-3


def _number(name: str, measure: Measure, value: float) -> str:
    """Large, under its symbol or else its label. The name is for the style sheet."""
    label = re.sub(r"_(\w+)", r"<sub>\1</sub>", measure.with_unit(measure.symbol or measure.label))
    text = "–" if math.isnan(value) else f"{value:{measure.digits}}".replace("-", "−")
    return (
        f'<div class="nl-number" title="{measure.meaning}"><span>{label}</span>'
        f'<b class="nl-{name}">{text}</b></div>'
    )


def _headliners(design: Design) -> list[Measure]:
    """The measures that sum a design up, the most telling first."""
    has_dichroism = MODELS[design.model].has_dichroism
    found = (each for each in measures_of(design.kind) if has_dichroism or not each.needs_dichroism)
    return sorted((each for each in found if each.headline), key=lambda each: each.headline)


def _headline(design: Design, score: Score | None) -> str:
    return "".join(
        _number(each.short.lower(), each, getattr(score, each.name, math.nan))
        for each in _headliners(design)[:_LARGE_NUMBERS]
    )


def _bars(name: str, title: str, rows: list[tuple[str, str, float]], top: float) -> str:
    """Each row has a label, a colour and a value."""
    bars = "".join(
        f'<div class="nl-bar"><b style="color:{colour}">{label}</b><span><i style="'
        f'background:{colour};width:{100 * max(value, 0) / top:.1f}%"></i></span>'
        f"{value:{',.0f' if value >= 100 else '.3g'}}</div>"
        for label, colour, value in rows
    )
    return f'<div class="nl-{name}">{title}{bars}</div>'


def _by_hand(score: Score, measure: Measure) -> list[tuple[str, str, float]]:
    hands = zip(HANDS, measure.fields, strict=False)
    return [(label.split()[0], colour, getattr(score, name)) for (*_, label, colour), name in hands]


def _verdict(verb: str, rows: list[tuple[str, str, float]]) -> str:
    """From the bars themselves, since the light's direction may reverse the average's."""
    left, right = (value for _, _, value in rows)
    if math.isclose(left, right, rel_tol=_ALIKE):
        return f"{verb} both helicities alike"
    return f"{verb} {HANDS[left < right][2]} more"


def _helicities(design: Design, score: Score) -> str:
    """Bars for the first spectra, a verdict, and the numbers that are not large."""
    rows = {each: _by_hand(score, each) for each in spectra_of(design.kind)[:_BARRED_SPECTRA]}
    largest = max(1e-300, *(value for pair in rows.values() for _, _, value in pair))
    bars = "".join(
        _bars(each.quantity, each.with_unit(each.short), pair, 1 if each.is_share else largest)
        for each, pair in rows.items()
    )
    words = [_verdict(each.verb, pair) for each, pair in rows.items() if each.verb]
    for each in _headliners(design)[_LARGE_NUMBERS:]:
        words.append(f"{each.short} = {getattr(score, each.name):{each.digits}}")
    return f"{bars}<p>{' · '.join(words)}</p>"


def _polariser_numbers(contrast: float, ratio: float) -> str:
    return _number("contrast", _CONTRAST, contrast) + _number("ratio-of-means", _RATIO, ratio)


def _polariser(desk: Desk, findings: Findings) -> tuple[str, str]:
    """Its headline numbers and bars: refined ones, or until then the optimiser's."""
    if found := findings.performance:
        contrast, passed, blocked = found.least_contrast, found.mean_passed, found.mean_blocked
        has_cone = desk.design.light.cone_degrees is not None
        of_ray = [f"Its worst ray has {found.least_ray_contrast:.2f}."] * has_cone
        words = " ".join([found.use.partition(". ")[0] + ".", *of_ray, *found.warnings[:1]])
    elif desk.session.working_band:
        values = desk.session.working_band[1]
        contrast, (passed, blocked) = (values[:, 0] - values[:, 1]).min(), values.mean(axis=0)
        words = "The optimiser's quick estimate."
    else:
        return _polariser_numbers(math.nan, math.nan), ""
    bars = "".join(
        _bars(name, f"{name.title()}, mean", [("", colour, value)], 1)
        for name, colour, value in (("passed", GREEN, passed), ("blocked", RED, blocked))
    )
    numbers = _polariser_numbers(contrast, passed / max(blocked, DARK))
    return numbers, f"{bars}<p>{escape(words)}</p>"


def _sizes(finding: Finding | None) -> str:
    if not (finding and finding.sizes):
        return ""
    box_nm, gap_nm, rise_degrees = finding.sizes
    parts = ["Size {:.0f} × {:.0f} × {:.0f} nm".format(*box_nm)]
    parts += [f"least gap {gap_nm:.0f} nm"] if gap_nm is not None else []
    parts += [f"least rise {rise_degrees:z.0f}°".replace("-", "−")]
    return f'<p class="nl-sizes">{" · ".join(parts)}</p>'


def _band_words(design: Design) -> str:
    shortest, longest = aim_nm(design)
    return (
        f"from {shortest:.4g} to {longest:.4g} nm" if shortest < longest else f"at {longest:.4g} nm"
    )


def scores(desk: Desk, findings: Findings) -> str:
    """The numbers, with the wavelength, the light and the model for which they hold."""
    finding = findings.last
    design, score = (finding.design, finding.score) if finding else (desk.design, None)
    where = f"at {design.vacuum_wavelength_nm:.4g} nm"
    if is_polariser(desk.design):
        design, (numbers, bars) = desk.design, _polariser(desk, findings)
        where, finding = _band_words(design), findings.current
    else:
        numbers, bars = _headline(design, score), _helicities(design, score) if score else ""
    about = (
        f'<b class="nl-where">{where}</b><span class="nl-model-name">{design.model} model</span>'
    )
    about += f"<span>{light_words(design, design.light)}</span>"
    is_stale = not (findings.current or desk.session.running)
    return (
        f'<div class="nl-headline{" nl-stale" * is_stale}">{numbers}'
        f'<div class="nl-about">{about}</div>'
        f'<div class="nl-helicities">{bars}{_sizes(finding)}</div></div>'
    )


def model_limit(desk: Desk, findings: Findings) -> str:
    """For the paper's model, what the real wire scores. The details are under the pointer."""
    if desk.design.model != LEADING_ORDER:
        return ""
    value, doubts = findings.opinion or (None, "")
    details = " ".join([*(findings.current.doubts if findings.current else ()), doubts])
    real = "follows at rest" if desk.session.wants_steps else "…"
    if value is not None:
        real = f'{"about " * bool(doubts)}<b class="nl-opinion">{value:.3f}</b>'
    elif doubts:
        real = "not available ⓘ"
    return (
        f'<span title="{escape(details.strip())}">This model is for a vanishing thickness. '
        f"Full-wave J<sub>HS</sub>: {real}</span>"
    )


def _state(desk: Desk) -> tuple[str, str]:
    session = desk.session
    if session.running:
        return "running", ""
    if session.stop_reason:
        return "stopped", session.stop_reason
    if session.in_the_past:
        reason = session.run.stop_reason
        return "history", "Run branches from here" + f". Its end: {reason}" * bool(reason)
    return ("paused", "") if session.run.rows else ("ready", "press Run")


def status(desk: Desk, is_overdue: bool) -> str:
    """The state and the step. A score `is_overdue` if it is slow, or was given up."""
    state, detail = _state(desk)
    detail = "the dimmed numbers are an earlier design's" if is_overdue else detail
    words = f'<b class="nl-state nl-state-{state}">{state}</b> step '
    words += f'<span class="nl-steps">{desk.design.steps}</span>'
    return words + f" · {escape(detail)}" * bool(detail)


def _pinned_polariser(design: Design, found: Performance | str | None) -> str:
    if not isinstance(found, Performance):
        return found or "Its score follows."
    return (
        f"contrast {found.least_contrast:.3f} · extinction ratio {found.extinction_ratio:,.0f} · "
        f"{design.model} model, {_band_words(design)}"
    )


def pinned_score(desk: Desk, findings: Findings) -> str:
    """In plain text."""
    if desk.pin and is_polariser(desk.pin.design):
        return _pinned_polariser(desk.pin.design, findings.pinned_performance)
    finding = findings.pinned
    if not (finding and finding.score):
        return finding.problem if finding else "Its score follows."
    design, score = finding.design, finding.score
    values = [
        f"{each.short} {getattr(score, each.name):{each.digits}} {each.unit}".strip()
        for each in _headliners(design)
    ]
    return " · ".join([*values, f"{score.model} model, at {design.vacuum_wavelength_nm:.4g} nm"])
