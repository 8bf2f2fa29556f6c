"""The order of the layers is import-linter's to check, by the contracts in pyproject.toml."""

import subprocess
import sys


def test_the_solver_loads_no_widget_and_no_matplotlib():
    program = (
        "import sys, nanowire_lab as lab; lab.evaluate(lab.start());"
        "lab.evaluate(lab.start(length_wavelengths=0.3, model='full-wave')); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "nanowire_lab.scattering.galerkin.body" in loaded
    assert not {"ipywidgets", "pythreejs", "matplotlib", "anywidget", "treams"} & set(loaded)


def test_the_page_starts_without_matplotlib():
    program = "import sys, nanowire_lab.ui.page; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "pythreejs" in loaded
    assert "matplotlib" not in loaded
