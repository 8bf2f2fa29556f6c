"""`make figures`: the lessons' main figures, and the manual's pictures of the dashboard.

`make figures ARGS=lessons`, `ARGS=manual` or `ARGS=near_field` makes one kind, and
`ARGS="lessons 6 12"` those of some lessons.
"""

import base64
import io
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from browsing import COMMAND, Visitor, chromium, server
from nbclient import NotebookClient
from PIL import Image
from playwright.sync_api import expect

from nanowire_lab.ui.panels.presets import gallery_label

ROOT = Path(__file__).parents[1]
HEIGHT = 270
FILM_STEPS, FILM_STRIDE = 44, 2
# In place of `interact`, whose pictures would stay inside a widget.
ONCE = """
import ipywidgets

def interact(**controls):
    def run(function):
        sliders = ipywidgets.interactive(function, {"manual": True}, **controls).kwargs_widgets
        display(function(*[each.value for each in sliders]))
    return run
"""


def _opened(data):
    return Image.open(io.BytesIO(data)).convert("RGB")


def _save_small(picture, path):
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def lessons(*numbers):
    """The outputs of the cells that are tagged "figure", side by side."""
    for path in sorted((ROOT / "notebooks").glob("[1-9]*.ipynb")):
        number = path.name.partition("_")[0]
        if numbers and number not in numbers:
            continue
        notebook = nbformat.read(path, 4)
        notebook.cells.insert(2, nbformat.v4.new_code_cell(ONCE))
        client = NotebookClient(notebook, timeout=120)
        # Its stand-in for Output widgets can make it miss the kernel's reply until its time-out.
        client.comm_open_handlers.clear()
        client.execute()
        pictures = [
            _opened(base64.b64decode(output.data["image/png"]))
            for cell in notebook.cells
            if "figure" in cell.metadata.get("tags", ())
            for output in cell.outputs
            if "image/png" in output.get("data", ())
        ]
        pictures = [each.resize((each.width * HEIGHT // each.height, HEIGHT)) for each in pictures]
        sheet = Image.new("RGB", (sum(each.width + 12 for each in pictures), HEIGHT), "white")
        left = 0
        for each in pictures:
            sheet.paste(each, (left, 0))
            left += each.width + 12
        _save_small(sheet, path.parent / "figures" / f"lesson_{number}.png")


def _screen(visitor):
    return _opened(visitor.page.screenshot())


def _run(visitor):
    """The paper's opening run, as a film."""
    visitor.settled_curves()
    pictures = []
    for step in range(1, FILM_STEPS + 1):
        visitor.press("Step")
        visitor.wait_until("steps", f"== {step}")
        if step % FILM_STRIDE == 0:
            visitor.settle()
            visitor.settled_curves()
            pictures.append(_screen(visitor).resize((880, 495), Image.Resampling.LANCZOS))
    durations = [200] * (len(pictures) - 1) + [2500]
    options = {"save_all": True, "duration": durations, "loop": 0, "quality": 60}
    pictures[0].save(ROOT / "docs" / "run.webp", append_images=pictures[1:], **options)


def _at_rest(visitor):
    visitor.settled_curves()
    visitor.settle()
    expect(visitor.find("job")).to_have_count(0)
    visitor.picture()


def manual():
    """A run, My sample, a polariser, and the most chiral wire under each helicity."""
    with server(COMMAND, "dashboard") as (url, _), chromium() as browser:
        visitor = Visitor(browser, url, 1280, 720).arrive()
        _run(visitor)

        visitor.visit("My sample")
        _at_rest(visitor)
        _save_small(_screen(visitor), ROOT / "docs" / "dashboard.png")

        visitor.visit("Polariser")
        visitor.choose("gallery", gallery_label("polariser-red"))
        visitor.press("×")
        expect(visitor.find("where")).to_have_text("from 650 to 850 nm")
        visitor.wait_until("contrast", "> 0.9")
        _at_rest(visitor)
        _save_small(_screen(visitor), ROOT / "docs" / "polariser.png")

        visitor.visit("Best wire")
        visitor.choose("gallery", gallery_label("silver-400-20nm"))
        visitor.press("×")
        visitor.wait_until("jhs", "> 0.99")
        visitor.page.wait_for_timeout(1000)
        visitor.find("scene").screenshot(path=ROOT / "docs" / "silver-400-20nm.jpg", quality=85)


def near_field():
    """The map of the page on made wires."""
    words = "field --helix 50 90 1.5 --material silver --diameter 30 --substrate glass --period 260"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([COMMAND, *words.split(), "--wavelength", "900"], cwd=folder, check=True)
        picture = _opened(Path(folder, "helix_field.png").read_bytes())
    picture.thumbnail((1000, 1000), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.MEDIANCUT).save(
        ROOT / "docs" / "near-field.png", optimize=True
    )


if __name__ == "__main__":
    kinds = {"lessons": lessons, "manual": manual, "near_field": near_field}
    for name, *numbers in [sys.argv[1:]] if sys.argv[1:] else [[each] for each in kinds]:
        kinds[name](*numbers)
