"""Sweeps over a dimension, and means over wires that are not all alike."""

import csv
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

import nanowire_lab as lab
from nanowire_lab import plots
from nanowire_lab.files.sizes import parse_sizes

ROD = lab.Design.create(lab.rod(85), "gold", 430, diameter_nm=28, ends="round")
HELIX = lab.Design.create(lab.helix(45, 110, 0.75), "silver", 430, diameter_nm=30, period_nm=220)
WORDS = "--rod", 85, "--material", "gold", "--diameter", 28, "--ends", "round", "--workers", 1
RANGE = "--wavelength-range", 560, 720, "--points", 9
AT = {"vacuum_wavelengths_nm": np.linspace(560, 720, 9)}
IMAGEJ = (
    " \tArea\tWidth\tFeret\tFeretX\tMinFeret\n1\t2300\t70\t90.5\t12\t30\n2\t2000\t55\t80\t9\t27.5\n"
)


def test_a_sweep_saves_a_long_table_whose_rows_are_those_of_single_scans(command):
    report = command("scan", *WORDS, *RANGE, "--sweep", "length", 70, 90, 3, "--out", "sweep.csv")
    with open("sweep.csv") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["length"]) for row in rows] == np.repeat([70, 80, 90], 9).tolist()
    alone = lab.scan(ROD.with_dimensions(length=80), **AT)
    for table in (rows, report["rows"]):
        swept = sorted(float(row["extinction_plus_nm2"]) for row in table[9:18])
        assert swept == pytest.approx(sorted(alone.extinction_plus_nm2), rel=1e-4)
    assert Path(report["plot"]).exists()


def test_a_sweep_and_a_mean_run_on_a_dask_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster:
        address = cluster.scheduler_address
        swept = lab.sweep(ROD, "length", [70, 90], scheduler=address, **AT)
        assert cluster.scheduler.n_tasks == 2
        mean = lab.average(ROD, sizes={"length": [70, 90]}, scheduler=address, **AT)
        assert cluster.scheduler.n_tasks > 2
    short, long = (each.extinction_plus_nm2 for each in swept.scans)
    assert long == pytest.approx(lab.scan(ROD.with_dimensions(length=90), **AT).extinction_plus_nm2)
    assert mean.extinction_plus_nm2 == pytest.approx((short + long) / 2, abs=0.01 * long.max())


def test_many_values_are_a_map_and_an_interrupted_sweep_keeps_what_is_done():
    ribbon, values = (
        lab.Design.create(lab.helix(80, 90, 2), "silver", 500),
        np.linspace(80, 190, 12),
    )
    whole = lab.sweep(ribbon, "pitch", values, frequencies_thz=[450, 500], workers=1)
    assert plots.sweep(whole).axes[0].collections

    def interrupt(done, total):
        if done >= 3:
            raise KeyboardInterrupt

    part = lab.sweep(
        ribbon, "pitch", values, frequencies_thz=[450, 500], workers=1, progress=interrupt
    )
    assert (part.values.tolist(), part.missing) == (values[:3].tolist(), 9)
    assert len(plots.sweep(part).axes[0].lines) == 3
    assert "interrupted" in " ".join(part.warnings)


def test_a_spread_gives_the_gauss_hermite_mean():
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    members = [lab.scan(ROD.with_dimensions(length=85 + 3 * x), **AT) for x in nodes]
    wanted = weights @ [each.extinction_plus_nm2 for each in members] / weights.sum()
    found = lab.average(ROD, spread={"length": 3}, workers=1, **AT).extinction_plus_nm2
    assert found == pytest.approx(wanted, abs=0.02 * wanted.max())
    assert members[4].extinction_plus_nm2.max() > 1.08 * wanted.max()


def test_an_arrays_powers_are_averaged_and_its_cd_follows_from_the_means():
    at = {"vacuum_wavelengths_nm": [600, 700]}
    found = lab.average(HELIX, sizes={"radius": [40, 52]}, workers=1, **at)
    members = [lab.scan(HELIX.with_dimensions(radius=each), **at) for each in (40, 52)]
    plus, minus = np.mean([[x.transmittance_plus, x.transmittance_minus] for x in members], axis=0)
    assert found.transmittance_minus == pytest.approx(minus, abs=0.01)
    assert found.cd_delta_a == pytest.approx(np.log10(minus / plus), abs=0.01)
    assert len(found.jones) == 0


def test_hundreds_of_rows_take_a_few_spectra():
    lengths = np.random.default_rng(0).normal(85, 3, 300)
    counts = []
    found = lab.average(
        ROD,
        sizes={"length": lengths},
        workers=1,
        progress=lambda done, _: counts.append(done),
        **AT,
    )
    spread = lab.average(
        ROD.with_dimensions(length=lengths.mean()),
        spread={"length": lengths.std()},
        workers=1,
        **AT,
    )
    assert max(counts) < 15
    assert found.extinction_plus_nm2 == pytest.approx(
        spread.extinction_plus_nm2, abs=0.03 * spread.extinction_plus_nm2.max()
    )


@pytest.mark.quick
@pytest.mark.parametrize(
    "text",
    [
        IMAGEJ,
        IMAGEJ.replace("\t", ",") + "Mean,2150,62,85.25,10,28.75\n",
        "MinFeret,Feret, \n30,90.5,1\n27.5,80,2\n",
        "width (um);length (um)\n0,03;0,0905\n0,0275;0,08\n",
        "# From the microscope\ndiameter_nm length_nm\n30 90.5\n27.5 80\n",
    ],
)
def test_a_table_of_sizes_is_read_by_its_headings(text):
    sizes, source = parse_sizes(text)
    assert sizes.keys() == {"diameter", "length"}
    assert [*sizes["length"], *sizes["diameter"]] == pytest.approx([90.5, 80, 30, 27.5])
    assert source.startswith("2 rows")


@pytest.mark.quick
@pytest.mark.parametrize(
    ("words", "table", "complaint"),
    [
        ((), IMAGEJ.replace("80", "8o"), "line 3 holds '8o'"),
        ((), IMAGEJ.replace("\t27.5", ""), "line 3 has 5 cells"),
        ((), IMAGEJ.replace("80", "-80"), "line 3: the length is -80"),
        ((), "Area,Mean\n1,2\n", "no column is named as a dimension"),
        ((), "Feret,MinFeret\n0.09,0.03\n", "if that is µm"),
        ((), "pitch\n100\n", "this design has no pitch"),
        (("--spread", "period", 3), IMAGEJ, "this design has no period"),
        (("--spread", "length", 60), IMAGEJ, "the spread of the length is 60"),
        (("--sweep", "length", 70, 90, 3), IMAGEJ, "comes from the table of sizes"),
        (("--sweep", "host", 1, 2, 2.5), IMAGEJ, "the sweep's count is 2.5"),
    ],
)
def test_bad_sizes_spreads_and_sweeps_are_refused(words, table, complaint, refusal):
    Path("sizes.csv").write_text(table)
    assert complaint in refusal("scan", *WORDS, *RANGE, "--sizes", "sizes.csv", *words)
