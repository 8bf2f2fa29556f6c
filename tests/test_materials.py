import numpy as np
import pytest

import nanowire_lab as lab

pytestmark = pytest.mark.quick

# The paper's table of permittivities, from Johnson and Christy: THz, silver, gold.
PAPER_TABLE = [
    (300, -50.55 + 0.57j, -41.78 + 2.94j),
    (350, -36.23 + 0.48j, -28.84 + 1.77j),
    (400, -26.94 + 0.32j, -20.11 + 1.24j),
    (450, -20.57 + 0.44j, -14.10 + 1.04j),
    (500, -16.05 + 0.44j, -9.36 + 1.53j),
    (550, -12.62 + 0.42j, -5.59 + 2.19j),
    (600, -9.78 + 0.31j, -2.54 + 3.65j),
    (650, -7.64 + 0.25j, -1.73 + 5.06j),
    (700, -5.94 + 0.20j, -1.69 + 5.66j),
    (750, -4.41 + 0.21j, -1.66 + 5.74j),
    (800, -3.10 + 0.21j, -1.50 + 5.63j),
]


@pytest.mark.parametrize(("frequency", "silver", "gold"), PAPER_TABLE)
def test_permittivities_round_to_the_papers_table(frequency, silver, gold):
    for name, printed in (("silver", silver), ("gold", gold)):
        assert np.round(lab.material(name).permittivity(frequency), 2) == pytest.approx(printed)


@pytest.mark.parametrize("name", ["silver", "gold", "copper"])
def test_metals_are_lossy_over_the_whole_measured_range_and_unknown_past_it(name):
    metal = lab.material(name)
    low, high = metal.range_thz
    assert (low, high) == pytest.approx((155, 1595), abs=1)
    assert all(metal.permittivity(f).imag > 0 for f in np.linspace(low, high, 200))
    for outside in (low - 1, high + 1, float("nan")):
        with pytest.raises(lab.InputError, match=r"allowed: 154\.\d+ to 1595"):
            metal.permittivity(outside)


@pytest.mark.parametrize(
    ("given", "value"), [("-9+0.3j", -9 + 0.3j), ("-9 + 0.3i", -9 + 0.3j), (2.25, 2.25)]
)
def test_a_constant_permittivity_holds_at_every_frequency(given, value):
    assert {lab.material(given).permittivity(f) for f in (1, 500, 5000)} == {value}


@pytest.mark.parametrize("given", ["-9-0.3j", "nan", "inf", "tin", ""])
def test_gain_and_nonsense_are_refused(given):
    with pytest.raises(lab.InputError, match="allowed"):
        lab.material(given)


def test_an_ellipse_resonates_where_the_permittivity_is_minus_its_aspect_ratio():
    ratio = lab.resonant_aspect_ratio(lab.material("silver").permittivity(550))
    assert ratio == pytest.approx(12.62, abs=0.005)
    assert lab.start("silver", 400, aspect_ratio=ratio).resonance_thz == pytest.approx(
        550, abs=0.01
    )
    assert lab.start(2.25, 400).resonance_thz is None
    with pytest.raises(lab.InputError, match="no plasmon resonance"):
        lab.resonant_aspect_ratio(2.25 + 0j)


def test_a_host_divides_the_permittivity_and_shortens_the_wavelength():
    wire = lab.helix(80, 150, 2)
    common = {"aspect_ratio": 3, "thickness_nm": 3}
    in_glass = lab.Design.create(wire, -18 + 0.9j, 400, host_permittivity=2.25, **common)
    in_vacuum = lab.Design.create(wire, -8 + 0.4j, 600, **common)
    first, second = lab.evaluate(in_glass), lab.evaluate(in_vacuum)
    assert (first.JHS, first.interaction_nm) == pytest.approx((second.JHS, second.interaction_nm))
