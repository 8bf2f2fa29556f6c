import ast
import subprocess
import sys
from pathlib import Path

import nanowire_lab as lab

LAYERS = [
    "errors",
    "arrays",
    "threads",
    "structure",
    "scattering",
    "optimisation",
    "plots",
    "files",
]
LAYERS += ["studies", "ui", "cli"]


def test_imports_point_one_way():
    package = Path(lab.__file__).parent
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if own in LAYERS and getattr(node, "module", "").startswith("nanowire_lab."):
                assert LAYERS.index(node.module.split(".")[1]) <= LAYERS.index(own), path


def test_the_solver_loads_no_widget_and_no_matplotlib():
    program = "import sys, nanowire_lab as lab; lab.evaluate(lab.start()); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "nanowire_lab.scattering.operator" in loaded
    assert not {"ipywidgets", "pythreejs", "matplotlib", "treams"} & set(loaded)
