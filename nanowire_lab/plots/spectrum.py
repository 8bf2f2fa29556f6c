"""Values over frequency or wavelength."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nanowire_lab.errors import InputError
from nanowire_lab.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    HANDS,
    INK,
    ORANGE,
    Designs,
    Panels,
    joined,
    labelled,
    legend_on_top,
    panels,
    styled,
)
from nanowire_lab.scattering import spectra as solver
from nanowire_lab.scattering.models import MODELS
from nanowire_lab.scattering.spectra import Scan
from nanowire_lab.structure import materials
from nanowire_lab.structure.design import Design

Scans = Scan | Sequence[Scan] | None
_WAVELENGTH = "wavelength in vacuum (nm)"
_DASHES = ("-", "--", ":", "-.")


def _scans(designs: dict[str, Design], result: Scans) -> dict[str, Scan]:
    if result is None:
        return {label: solver.scan(design) for label, design in designs.items()}
    results = list(labelled(result).values())
    if len(results) != len(designs):
        raise InputError(f"{len(results)} scans for {len(designs)} designs; give one for each")
    return dict(zip(designs, results, strict=True))


def _caption(scans: dict[str, Scan]) -> str:
    """Which model and which light each scan is for."""
    texts = {}
    for label, each in scans.items():
        along = ", ".join(f"{x:.2g}" for x in each.incidence or ())
        light = f"light along ({along})" if along else "averaged over orientations"
        texts[label] = f"{each.model} model, {light}"
    if len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    return "\n".join(f"{label}: {text}" for label, text in texts.items())


def scan(
    design: Designs, result: Scans = None, figure: Figure | None = None, *, ax: Panels = None
) -> Figure:
    """J2, JHS and the total interaction cross section over frequency, as in the paper."""
    designs = labelled(design)
    scans, (figure, (axes, *_)) = _scans(designs, result), panels(figure, ax, (6.4, 3.6))
    models = " and ".join(dict.fromkeys(each.model for each in scans.values()))
    styled(axes, xlabel="frequency (THz)", ylabel=f"chirality ({models})", ylim=(0, 1.1))
    right = styled(axes.twinx(), yscale="log", ylabel="interaction (nm)")
    right.spines["right"].set_visible(True)
    for number, (label, each) in enumerate(scans.items()):
        colours = [COLOURS[number % 6]] * 3 if label else [BLUE, INK, ORANGE]
        x, total = each.frequency_thz, joined(label, "total interaction cross section")
        axes.plot(x, each.JHS, color=colours[0], linewidth=2, label=joined(label, "JHS"))
        axes.plot(x, each.J2, "--", color=colours[1], linewidth=1.2, label=joined(label, "J2"))
        right.plot(x, each.interaction_nm, ":", color=colours[2], label=total)
    axes.margins(x=0)
    right.margins(y=0.14)
    if "" in designs:
        _mark_frequencies(axes, designs[""], scans[""].frequency_thz)
    legend_on_top([axes, right], ax is None, 3)
    return figure


def _mark_frequencies(axes: Any, design: Design, frequencies: Any) -> None:
    resonance = design.resonance_thz
    marks = {"design": design.frequency_thz, "resonance": resonance}
    if resonance and abs(resonance - design.frequency_thz) < 0.01 * np.ptp(frequencies):
        marks = {"design = resonance": resonance}
    for name, frequency in marks.items():
        if frequency and frequencies.min() <= frequency <= frequencies.max():
            axes.axvline(frequency, 0, 0.92, color=GREY, linewidth=0.8)
            others = [each for each in marks.values() if each and each != frequency]
            side = "center" if not others else "left" if frequency > others[0] else "right"
            crowded = others and abs(others[0] - frequency) < 0.25 * np.ptp(frequencies)
            axes.text(frequency, 1.03, name, size=8, color=INK, ha=side if crowded else "center")


def spectra(
    design: Designs, result: Scans = None, figure: Figure | None = None, *, ax: Panels = None
) -> Figure:
    """Five panels over wavelength: extinction, scattering, absorption, g and JHS."""
    scans = _scans(labelled(design), result)
    figure, axes = panels(figure, ax, (6.4, 7.2), 5, sharex=True, height_ratios=(3, 2, 2, 2, 2))
    for panel, name in zip(
        axes, ("extinction", "scattering", "absorption", "g", "JHS"), strict=False
    ):
        for number, (label, each) in enumerate(scans.items()):
            x, dashes = each.vacuum_wavelength_nm, _DASHES[number % 4]
            if name == "g" and not MODELS[each.model].has_dichroism:
                text = joined(label, f"the {each.model} model has no dichroism")
                panel.text(
                    0.5,
                    0.8 - 0.25 * number,
                    text,
                    ha="center",
                    color=GREY,
                    transform=panel.transAxes,
                )
            elif name in ("g", "JHS"):
                panel.plot(x, getattr(each, name), dashes, color=INK)
            else:
                for _, word, hand, colour in HANDS:
                    values = getattr(each, f"{name}_{word}_nm2")
                    panel.plot(x, values, dashes, color=colour, label=joined(label, hand))
        styled(panel, ylabel={"g": "g (left − right)", "JHS": "JHS"}.get(name, f"{name}\n(nm²)"))
        panel.axhline(0, color=GREY, linewidth=0.6)
        panel.margins(x=0)
    panel.set_xlabel(_WAVELENGTH)
    axes[0].set_title(_caption(scans), size=9, color=GREY)
    legend_on_top(axes[:1], ax is None, 4)
    return figure


def permittivity(
    material: materials.MaterialLike | Sequence[materials.MaterialLike],
    figure: Figure | None = None,
    *,
    ax: Panels = None,
    range_nm: tuple[float, float] = (300, 1200),
) -> Figure:
    """Re(eps) and Im(eps) over wavelength, as far as the data cover the range."""
    figure, (axes, *_) = panels(figure, ax, (6.4, 3.6))
    styled(axes, xlabel=_WAVELENGTH, ylabel="permittivity").axhline(0, color=GREY, linewidth=0.6)
    given: dict[str, Any] = labelled(material)
    for number, each in enumerate(map(materials.material, given.values())):
        wavelengths, values = each.curve(*range_nm)
        name, colour = each.name.replace("$", r"\$"), COLOURS[number % 6]
        axes.plot(wavelengths, values.real, color=colour, label=f"Re ε, {name}")
        axes.plot(wavelengths, values.imag, "--", color=colour, label=f"Im ε, {name}")
    legend_on_top([axes], ax is None, 4)
    return figure
