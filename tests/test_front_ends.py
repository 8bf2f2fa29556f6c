"""Python, the command line and the page build the same designs, and light them alike."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import nan

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab import plots
from nanowire_lab.scattering.score import Reach, measures_of
from nanowire_lab.ui.background.findings import Findings
from nanowire_lab.ui.background.loop import Loop
from nanowire_lab.ui.background.workers import Workers
from nanowire_lab.ui.state.desks import Desks

HELIX = lab.helix(45, 110, 0.8)
FREE = lab.Design.create(HELIX, "silver", 430, diameter_nm=30, model="full-wave")
TILTED = lab.Settings(goal="dichroism", incidence=(1, 0, 2))
POLARISER = replace(FREE, substrate=2.25, period_nm=200, settings=lab.Settings(goal="polariser"))
# By its name: a design, and the light that it is for.
DESIGNS = {
    "ribbon": (lab.Design.create(HELIX, "silver", 500), None),
    "free wire": (FREE, None),
    "free wire for one beam": (FREE.with_settings(TILTED), np.array([1, 0, 2]) / np.sqrt(5)),
    "on a substrate": (replace(FREE, substrate=2.25), (0, 0, -1)),
    "array": (replace(FREE, period_nm=200), (0, 0, -1)),
    "polariser": (POLARISER, (0, 0, 1)),
}


def score_on_the_page(design):
    """As the page's own worker finds it. The browser tests show that it reaches the screen."""

    async def visit():
        workers = Workers.of(Loop(lambda: None, pytest.fail))
        findings = Findings(Desks(design).open, workers)
        findings.score(with_light=False, is_waiting=False)
        while workers.scorer.busy_seconds:
            await asyncio.sleep(0.01)
        workers.scorer.close()
        return findings.current.score

    # Playwright may hold this thread's event loop.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, visit()).result()


@pytest.mark.parametrize("name", DESIGNS)
def test_all_three_give_the_same_numbers_for_a_designs_own_light(name, command):
    design, light = DESIGNS[name]
    assert design.incidence == pytest.approx(light)
    lab.save(design, "design.json")
    in_python = lab.evaluate(design, incidence=design.incidence)
    on_page = score_on_the_page(lab.load("design.json"))
    report = command("evaluate", "design.json")
    (row,) = command("scan", "design.json", "--range", *[design.frequency_thz] * 2, "--points", 1)[
        "rows"
    ]
    assert in_python.warnings == on_page.warnings == tuple(report["warnings"])
    assert report["incidence"] == pytest.approx(light) == on_page.incidence
    for measure in measures_of(design.kind, Reach.TERMINAL):
        values = getattr(on_page, measure.name), *(x.get(measure.name, nan) for x in (report, row))
        expected = [getattr(in_python, measure.name)] * 3
        assert values == pytest.approx(expected, rel=1e-4, abs=1e-6, nan_ok=True)


def test_python_lights_a_polariser_from_above_and_says_what_to_pass():
    advice = r"for light along \(0, 0, 1\).* incidence=design.incidence"
    calls = {
        "evaluate": lambda **light: lab.evaluate(POLARISER, **light),
        "scan": lambda **light: lab.scan(POLARISER, [430], **light),
    }
    for call in calls.values():
        with pytest.warns(UserWarning, match=advice) as caught:
            usual = call()
        assert [(str(each.message), each.filename) for each in caught] == [
            (usual.warnings[0], __file__)
        ]
        from_above, own = call(incidence=(0, 0, -1)), call(incidence=POLARISER.incidence)
        assert usual.transmittance_plus == from_above.transmittance_plus != own.transmittance_plus
        assert from_above.warnings == own.warnings == ()


@pytest.mark.parametrize("plot", [plots.spectra, plots.scan, plots.excitation, plots.pattern])
def test_a_plot_takes_the_light_and_warns_without_it(plot, monkeypatch):
    monkeypatch.setattr("nanowire_lab.scattering.spectra.scan_frequencies", lambda _: [480, 500])
    design = DESIGNS["ribbon"][0].with_settings(lab.Settings(incidence=(1, 0, 0)))
    with pytest.warns(UserWarning, match=r"for light along \(1, 0, 0\)") as caught:
        usual = plot(design)
    assert len(caught) == 1
    own = plot(design, incidence=design.incidence)

    def drawn(figure):
        lines = [line.get_ydata() for axes in figure.axes for line in axes.lines]
        maps = [each.get_array() for axes in figure.axes for each in axes.collections]
        return np.concatenate([np.ravel(each) for each in lines + maps if each is not None])

    # JHS alone is the same in every light.
    assert np.allclose(drawn(own), drawn(usual)) == (plot is plots.scan)


@pytest.mark.quick
def test_a_free_wire_can_be_averaged_on_purpose_and_a_sample_cannot():
    ribbon = DESIGNS["ribbon"][0]
    lit = ribbon.with_settings(lab.Settings(incidence=(1, 0, 0)))
    assert lab.evaluate(lit, incidence="averaged") == lab.evaluate(ribbon)
    with pytest.raises(lab.InputError, match="an array cannot be averaged"):
        lab.evaluate(POLARISER, incidence="averaged")
    with pytest.raises(lab.InputError, match="the scan is not for light along"):
        plots.spectra(ribbon, lab.scan(ribbon, [500]), incidence=(1, 0, 0))


@pytest.mark.quick
def test_without_a_diameter_python_makes_a_ribbon_and_a_samples_command_a_round_wire(command):
    options = {"vacuum_wavelength_nm": 800, "substrate": "glass"}
    words = "--helix", 45, 110, 0.8, "--material", "gold", "--wavelength", 800
    command("export", *words, "--substrate", "glass", "sample.json")
    ribbon = lab.Design.create(HELIX, "gold", **options)
    assert (ribbon.aspect_ratio > 10, ribbon.diameter_nm < 4) == (True, True)
    round_wire = lab.Design.create(HELIX, "gold", usual_diameter_nm=20, **options)
    for design in (round_wire, lab.load("sample.json")):
        assert (design.aspect_ratio, design.diameter_nm) == (1, 20)
