"""Substrates that absorb, reflect all, or guide: their symmetries, words and narrow resonances."""

import os
from xml.etree import ElementTree

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab import Light, plots
from nanowire_lab.scattering import spectra
from nanowire_lab.scattering.galerkin.sample import lone

S = "--helix", 22, 30, 1, "--material", "silver", "--diameter", 14
GUIDE = {"substrate": "glass", "layers": [("n=2.4", 120)], "period_nm": 380}
SUBSTRATES = {
    "lossless": lambda rng: {"substrate": rng.uniform(1.5, 12)},
    "absorbing": lambda rng: {"substrate": complex(rng.uniform(1, 12), rng.uniform(0.1, 3))},
    "near zero": lambda rng: {"substrate": complex(rng.uniform(0.2, 0.6), rng.uniform(0.1, 1))},
    "metal": lambda rng: {"substrate": complex(-rng.uniform(5, 40), rng.uniform(0.3, 3))},
    "metal film": lambda rng: {"substrate": 2.25 + 0.2j, "layers": [("gold", rng.uniform(8, 30))]},
    "membrane": lambda rng: {"layers": [(complex(4, rng.uniform(0, 1)), rng.uniform(20, 90))]},
}


def sample(wire=lab.helix(22, 30, 1), material="silver", wavelength=700, **options):  # noqa: B008
    options = {"vacuum_wavelength_nm": wavelength, "diameter_nm": 14} | options
    return lab.Design.create(wire, material, **options)


def labels(figure):
    return [axes.get_ylabel().replace("\n", " ") for axes in figure.axes]


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(SUBSTRATES)))
def test_every_kind_of_substrate_keeps_the_symmetries_of_its_wires(seed, kind):
    rng = np.random.default_rng(seed)
    where = SUBSTRATES[kind](rng) | {"period_nm": rng.uniform(90, 200), "lift_nm": 3}
    pillar = lab.evaluate(sample(lab.straight(rng.uniform(30, 60)), **where))
    assert pillar.jones == pytest.approx(pillar.jones[0, 0] * np.eye(2), abs=1e-6)
    mirror = pillar.reflection_jones[0, 0] * np.diag([1, -1])
    assert pillar.reflection_jones == pytest.approx(mirror, abs=1e-6)

    # The plane of incidence is a mirror that takes one helix to the other, and s to -s.
    wire, light = lab.helix(22, 30, 0.7), Light.at(rng.uniform(5, 25))
    left, right = (
        lab.evaluate(sample(each, **where), incidence=light)
        for each in (wire, wire.mirrored(light.direction))
    )
    signs = np.array([[1, -1], [-1, 1]])
    assert left.jones == pytest.approx(signs * right.jones, abs=1e-4)
    assert left.reflection_jones == pytest.approx(signs * right.reflection_jones, abs=1e-4)
    assert abs(left.reflection_jones[0, 1]) > 1e-3


@pytest.mark.quick
def test_a_pillar_on_ito_changes_no_helicity_and_the_report_says_what_t_means():
    score = lab.evaluate(sample(lab.straight(45), wavelength=1200, substrate="ito", period_nm=100))
    assert np.diag(score.jones) == pytest.approx([0.959 - 0.129j] * 2, abs=1e-3)
    assert score.direct_transmittance[0, 1] < 1e-10
    assert "T is the power that enters it" in score.warnings[0]


@pytest.mark.quick
def test_the_heat_in_a_substrate_is_no_scattering():
    lossy, lossless = (
        lab.evaluate(sample(lab.rod(30), "4", diameter_nm=10, lift_nm=1, substrate=each))
        for each in ("n=1.5+0.1j", "n=1.5")
    )
    assert lossy.scattering_plus_nm2 == pytest.approx(0.006, rel=0.07)
    assert lossless.scattering_plus_nm2 == pytest.approx(0.006, rel=0.01)
    assert lossy.scattering_plus_nm2 + lossy.substrate_absorption_plus_nm2 == pytest.approx(
        0.110, abs=0.001
    )
    assert lossless.substrate_absorption_plus_nm2 == lossy.absorption_plus_nm2 == 0


@pytest.mark.parametrize(
    ("below", "is_smooth"),
    [
        ({"substrate": "glass"}, True),
        ({"substrate": 3 + 1j}, True),
        ({"substrate": "gold", "lift_nm": 20}, False),
        ({"substrate": "glass", "layers": [("n=2.4", 120)]}, False),
    ],
    ids=["glass", "lossy", "metal", "guide"],
)
def test_a_scan_interpolates_the_reflection_only_where_no_wave_is_guided(
    below, is_smooth, monkeypatch
):
    rod = lab.Design.create(lab.rod(80), "gold", 430, diameter_nm=30, ends="round", **below)
    at = {"vacuum_wavelengths_nm": np.linspace(620, 800, 12)}
    found, interpolation = [], lone._interpolation

    def watched(*arguments):
        found.append(interpolation(*arguments))
        return found[-1]

    monkeypatch.setattr(lone, "_interpolation", watched)
    quick = lab.scan(rod, **at)
    assert any(found) == is_smooth
    if is_smooth:
        monkeypatch.setattr(lone, "_interpolation", lambda *_: None)
        summed = lab.scan(rod, **at)
        assert quick.extinction_plus_nm2 == pytest.approx(summed.extinction_plus_nm2, 3e-4)
        assert quick.scattering_plus_nm2 == pytest.approx(summed.scattering_plus_nm2, 3e-4)


def test_on_a_mirror_all_scattering_goes_up():
    design = sample(lab.rod(70), "gold", diameter_nm=24, lift_nm=6, substrate="silver")
    score = lab.evaluate(design, incidence=Light(collect=(90, "above")))
    assert score.collected_plus_nm2 == pytest.approx(score.scattering_plus_nm2)
    assert score.substrate_absorption_plus_nm2 > 0.1 * score.scattering_plus_nm2
    assert not lab.far_field(design, [0, 1, -1], 1).any()


def test_a_contact_with_a_metal_is_named_as_the_cause_of_an_error(command):
    touching, lifted = (
        command("evaluate", *S, "--substrate", "silver", "--wavelength", 700, "--lift", nm)
        for nm in (0, 1)
    )
    assert "contact with the silver" in touching["warnings"][1]
    assert "lift it by 1 nm" in touching["warnings"][1]
    assert (lifted["warnings"], lifted["cross_section_error"] < 0.01) == ([], True)


def test_behind_a_mirror_there_is_no_dichroism_and_the_plot_shows_the_reflection(command):
    array = *S, "--substrate", "silver", "--period", 100
    report = command("evaluate", *array, "--wavelength", 700)
    assert [report[key] for key in ("cd_mdeg", "cd_delta_a", "g")] == [None] * 3
    reflectances = report["reflectance_plus"], report["reflectance_minus"]
    assert reflectances == pytest.approx((0.9644, 0.9663), abs=2e-4)
    rows = command("scan", *array, "--wavelength-range", 690, 700, "--points", 2)["rows"]
    assert rows[0]["cd_mdeg"] is None
    assert rows[0]["reflection_cd_delta_a"] == pytest.approx(
        report["reflection_cd_delta_a"], rel=0.1
    )

    design = sample(substrate="silver", period_nm=100, lift_nm=2)
    figure = plots.spectra(design, lab.scan(design, vacuum_wavelengths_nm=[690, 700]))
    assert labels(figure) == ["reflectance", "absorptance", "CD in reflection (ΔA)"]


def test_a_scan_says_where_its_substrate_absorbs_and_where_it_turns_metallic():
    design = sample(wavelength=1250, substrate="ito", period_nm=100)
    result = lab.scan(design, vacuum_wavelengths_nm=[1225, 1250, 1275, 1300], fill_peaks=True)
    assert result.transmittance_plus[[1, 2]] == pytest.approx([0.765, 0], abs=1e-3)
    absorbing, metallic = result.warnings
    assert "1225 to 1250 nm, the substrate absorbs" in absorbing
    assert "1275 to 1300 nm, the substrate is metallic" in metallic


@pytest.mark.parametrize(
    ("range_nm", "at_nm", "cd_mdeg"), [((723, 732), 727.6, -835), ((618, 627), 622.1, -519)]
)
def test_a_scan_finds_the_resonance_of_a_guided_mode(range_nm, at_nm, cd_mdeg, monkeypatch):
    """The steps are those of a default scan from 600 to 900 nm. Its narrowest lines are left."""
    monkeypatch.setattr(spectra, "_MOST_HALVINGS", 5)
    design, wavelengths = sample(**GUIDE), np.linspace(*range_nm, 4)
    coarse, filled = (
        lab.scan(design, vacuum_wavelengths_nm=wavelengths, fill_peaks=x) for x in (False, True)
    )
    assert coarse.cd_mdeg.min() > -100
    assert "guided mode" in coarse.warnings[0]
    deepest = filled.cd_mdeg.argmin()
    assert filled.vacuum_wavelength_nm[deepest] == pytest.approx(at_nm, abs=0.1)
    assert filled.cd_mdeg[deepest] == pytest.approx(cd_mdeg, rel=0.03)
    assert "narrower than the steps" in filled.warnings[-1]


def test_a_scan_over_the_angle_finds_a_guided_mode_too(monkeypatch):
    monkeypatch.setattr(spectra, "_MOST_HALVINGS", 8)
    design = sample(wavelength=760, **GUIDE)
    coarse, filled = (
        lab.scan(design, angles_degrees=[3, 6, 9], fill_peaks=x) for x in (False, True)
    )
    assert filled.absorptance_plus.max() > 5 * coarse.absorptance_plus.max()


@pytest.mark.quick
def test_a_scan_over_the_angle_leaves_out_the_grazing_one_and_says_so():
    design = sample(lab.rod(30), substrate="glass", period_nm=100)
    result = lab.scan(design, angles_degrees=np.linspace(0, 180, 5))
    assert result.angle_degrees.tolist() == [0, 45, 135, 180]
    assert result.warnings[0].startswith("The scan leaves out 90°.")
    with pytest.raises(lab.InputError, match="at 90°, the beam grazes"):
        lab.scan(design, angles_degrees=[90])


def test_an_achiral_rods_plot_has_no_panel_of_noise():
    design = sample(lab.rod(80), "gold", diameter_nm=26, substrate="glass")
    figure = plots.spectra(design, lab.scan(design, vacuum_wavelengths_nm=[600, 660, 700]))
    assert [each.split()[0] for each in labels(figure)] == [
        "extinction",
        "scattering",
        "absorption",
    ]


def test_any_name_stays_text_in_a_figure(command, tmp_path):
    design = lab.Design.create(lab.helix(80, 90, 1), "silver", 500)
    names = ["_first", "bell\x07 $a$", os.fsdecode(b"caf\xe9")]
    scans = [lab.scan(design, [480, 500])] * 3
    lab.save(plots.scan(dict.fromkeys(names, design), scans), tmp_path / "named.svg")
    ElementTree.parse(tmp_path / "named.svg")
    (legend,) = plots.spectra(dict.fromkeys(names, design), scans).legends
    texts = "".join(each.get_text() for each in legend.get_texts())
    assert all(each in texts for each in ("_first", "bell� \\$a\\$", "caf�"))

    material = os.fsdecode(b"or\xe9.txt")
    (tmp_path / material).write_text("nm n k\n600 1.5 0\n800 1.5 0\n")
    rod = "--rod", 40, "--material", "gold", "--diameter", 14, "--substrate", material
    command("scan", *rod, "--wavelength-range", 650, 700, "--points", 2, "--plot", "rod.svg")
    ElementTree.parse(tmp_path / "rod.svg")
