"""Serving the dashboard and driving it in Chromium, for the tests and the benchmark."""

import io
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect, sync_playwright

COMMAND = str(Path(sys.executable).with_name("nanowire-lab"))
# Only a failing test waits this long. A whole run in the page can take minutes on a busy machine.
PATIENCE_MS = 240_000
FINAL = re.compile(": (settled|done)")
expect.set_options(timeout=PATIENCE_MS)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def server(*command, folder=None):
    """Run a command that takes --port; gives its address and its process."""
    port = free_port()
    with tempfile.TemporaryDirectory() as home, open(Path(home, "log"), "w+") as log:
        names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        process = subprocess.Popen(
            [*map(str, command), "--no-browser", f"--port={port}"],
            cwd=folder or home,
            env=os.environ | {name: str(Path(home, name)) for name in names},
            stdout=log,
            stderr=log,
        )
        try:
            deadline = time.monotonic() + PATIENCE_MS / 1000
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError("the server did not start:\n" + Path(log.name).read_text())
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", process
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def jupyter_server(python, folder, base_url="/"):
    """JupyterLab, with Voila as an extension."""
    return server(
        *(python, "-m", "jupyterlab", "--ip=127.0.0.1", "--allow-root"),
        *("--IdentityProvider.token=", f"--ServerApp.base_url={base_url}"),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        folder=folder,
    )


@contextmanager
def chromium():
    """The Chromium on PATH, or else Playwright's own."""
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=next(filter(None, found), None), args=flags
        )
        yield browser
        browser.close()


class Visitor:
    """One tab with the dashboard in it."""

    def __init__(self, browser, url, width=1366, height=768, first_script=""):
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.page.set_default_timeout(PATIENCE_MS)
        self.requests, self._folder = [], tempfile.TemporaryDirectory()
        self.page.on("request", lambda request: self.requests.append(request.url))
        if first_script:
            self.page.add_init_script(first_script)
        self.page.goto(url)

    def arrive(self):
        self.wait_until("number b", ">= 0")
        expect(self.find("scene").locator("canvas, img")).to_be_visible()
        return self

    def resize(self, width, height):
        """Voila lays the page out by a script, at the next frame, which a busy machine delays."""
        self.page.set_viewport_size({"width": width, "height": height})
        cells = self.page.locator("#rendered_cells")
        expect(cells).to_have_js_property("offsetWidth", width)
        expect(cells).to_have_js_property("offsetHeight", height)

    def run_all_cells(self):
        """Of the notebook that JupyterLab shows."""
        expect(self.page.get_by_text("| Idle")).to_be_visible()
        self.page.get_by_role("menuitem", name="Run", exact=True).click()
        self.page.get_by_text("Run All Cells", exact=True).click()

    def find(self, name):
        return self.page.locator(f".nl-{name}")

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()

    def visit(self, task):
        self.press(task)
        expect(self.find("tasks").locator("[aria-pressed=true]")).to_have_text(task)

    def unfold(self, title, is_wanted=True):
        """Open or close a fold of the open task."""
        fold = self.page.get_by_role("button", name=title, exact=True)
        state = str(is_wanted).lower()
        if fold.get_attribute("aria-expanded") != state:
            fold.click()
        expect(fold).to_have_attribute("aria-expanded", state)

    def choose(self, name, label):
        self.find(name).locator("select").select_option(label=label)

    def wait_for_choice(self, name, label):
        """Menus change just after the notice, and to choose what one still shows does nothing."""
        expect(self.find(name).locator("select")).to_have_value(label)

    def tick(self, name):
        self.find(name).locator("input").click()

    def fill(self, name, text):
        """Type into an entry, or into a slider's box."""
        self.readout(name).fill(str(text))
        self.readout(name).press("Enter")

    def nudge(self, name, notches):
        for _ in range(notches):
            self.find(name).get_by_role("slider").press("ArrowRight")

    def drag(self, name, share):
        """Pull a slider's handle to this share of its track."""
        slider = self.find(name).get_by_role("slider")
        slider.hover()
        track = slider.bounding_box()
        self.page.mouse.down()
        x = track["x"] + share * track["width"] + {0: -3, 1: 3}.get(share, 0)
        self.page.mouse.move(x, track["y"] + track["height"] / 2, steps=4)
        self.page.mouse.up()

    def readout(self, name):
        return self.find(name).get_by_role("textbox")

    def curves(self):
        """The chart's lines by their labels, as (x, y)."""
        lines = self.find("chart").evaluate("plot => plot.chart.curves ?? []")
        return {line["label"]: (np.array(line["x"]), np.array(line["y"])) for line in lines}

    def settled_curves(self):
        """Those of a spectrum. The design must be the one that the page has last answered with."""
        expect(self.find("caption")).to_contain_text(FINAL)
        expect(self.find("chart").locator(".nl-remark")).to_be_empty()
        expect(self.find("caption")).to_contain_text(FINAL)
        return self.curves()

    def upload(self, kind, name, data):
        path = Path(self._folder.name, name)
        path.write_bytes(data)
        self.find(f"upload-{kind}").locator("input").set_input_files(path)

    def download(self, label):
        with self.page.expect_download() as started:
            self.press(label)
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    def wait_for_state(self, state):
        expect(self.find("state")).to_have_text(state)

    def wait_until(self, name, comparison):
        """Wait until the number in an element meets a comparison such as "> 0.85"."""
        text = f"document.querySelector('.nl-{name}')?.textContent"
        try:
            self.page.wait_for_function(f"() => parseFloat({text}) {comparison}", polling=20)
        except PlaywrightTimeout as error:
            error.add_note("The page says: " + self.page.locator("body").inner_text())
            raise

    def number(self, name):
        return float(self.find(name).text_content().replace("−", "-").replace(",", ""))

    def settle(self):
        """Wait until the score is that of the design on view."""
        expect(self.page.locator(".nl-headline.nl-stale")).to_have_count(0)

    def picture(self):
        """The 3D view, once it has come to rest."""
        previous, deadline = None, time.monotonic() + PATIENCE_MS / 1000
        while not np.array_equal(present := self.snapshot(), previous):
            assert time.monotonic() < deadline, "the 3D view does not come to rest"
            previous = present
            self.page.wait_for_timeout(350)
        return present

    def snapshot(self):
        """The 3D view as it is now."""
        png = self.find("scene").screenshot(style=".nl-messages { visibility: hidden }")
        return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), dtype=float)
