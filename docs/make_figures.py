"""`make figures`: the lessons' main figures, and the manual's pictures of the dashboard.

`make figures ARGS=lessons` or `ARGS=manual` makes one kind.
"""

import base64
import io
import sys
from pathlib import Path

import nbformat
from browsing import COMMAND, Visitor, chromium, server
from nbclient import NotebookClient
from PIL import Image

ROOT = Path(__file__).parents[1]
HEIGHT = 270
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


def lessons():
    """The outputs of the cells that are tagged "figure", side by side."""
    for path in sorted((ROOT / "notebooks").glob("[1-9]*.ipynb")):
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
        _save_small(sheet, path.parent / "figures" / f"lesson_{path.name[0]}.png")


def manual():
    """A run of the real wire, and the gallery's best under each helicity."""
    with server(COMMAND, "dashboard") as (url, _), chromium() as browser:
        visitor = Visitor(browser, url, 1366, 768).arrive()
        visitor.press("Real wire")
        visitor.press("Along")
        pictures = []
        for step in range(1, 25):
            visitor.press("Step")
            visitor.wait_until("steps", f"== {step}")
            visitor.settle()
            visitor.page.wait_for_timeout(200)
            pictures.append(
                _opened(visitor.page.screenshot()).resize((880, 495), Image.Resampling.LANCZOS)
            )
        options = {"save_all": True, "duration": [160] * 23 + [2000], "loop": 0, "quality": 60}
        pictures[0].save(ROOT / "docs" / "run.webp", append_images=pictures[1:], **options)

        visitor.resize(1440, 900)
        visitor.choose("gallery", "silver 400 20nm")
        visitor.press("Spectrum")
        visitor.fill("from", 680)
        visitor.fill("to", 820)
        visitor.page.wait_for_timeout(1000)
        visitor.curves(129)
        visitor.page.wait_for_timeout(1000)
        _save_small(_opened(visitor.page.screenshot()), ROOT / "docs" / "dashboard.png")
        visitor.find("scene").screenshot(path=ROOT / "docs" / "silver-400-20nm.jpg", quality=85)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("lessons", "manual"):
        {"lessons": lessons, "manual": manual}[name]()
