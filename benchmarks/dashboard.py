"""The served dashboard, timed inside real Chromium."""

import itertools
import time

import numpy as np
import psutil
from browsing import COMMAND, Visitor, chromium, server

import nanowire_lab as lab
from benchmarks.measuring import Figure

_COUNT_WIDGETS = """
window.widgetsOpened = 0;
window.WebSocket = class extends WebSocket {
    constructor(...given) {
        super(...given);
        this.addEventListener('message', ({data}) => {
            const head = data.slice(0, 4000);
            const text = typeof head == 'string' ? head : new TextDecoder().decode(head);
            widgetsOpened += text.includes('comm_open');
        });
    }
};"""
# Every new frame uploads the tube's positions once, so the busiest buffer counts the frames.
_WATCH = """() => {
    // pythreejs logs whole objects, which is slow only while a debugger such as Playwright listens.
    console.debug = () => {};
    window.text = name => document.querySelector('.nl-' + name).textContent;
    window.until = test => new Promise(resolve => {
        const watcher = new MutationObserver(() => {
            if (test()) { watcher.disconnect(); resolve(performance.now()); }
        });
        watcher.observe(document.body, {subtree: true, childList: true});
    });
    window.nudge = name => {
        const slider = document.querySelector(`.nl-${name} input[type=range]`);
        slider.stepUp();
        slider.dispatchEvent(new Event('input'));
    };
    window.uploads = new Map();
    let bound;
    for (const {prototype: gl} of [WebGLRenderingContext, WebGL2RenderingContext]) {
        for (const name of ['bindBuffer', 'bufferData', 'bufferSubData']) {
            const original = gl[name];
            gl[name] = function (...given) {
                if (name == 'bindBuffer') bound = given[1];
                else uploads.set(bound, (uploads.get(bound) ?? 0) + 1);
                return original.apply(this, given);
            };
        }
    }
}"""
_WHOLE_RUN = """async () => {
    const began = performance.now(), good = until(() => text('jhs') > 0.85);
    document.querySelector('.nl-run').click();
    const from = await until(() => text('steps') >= 60), first = +text('steps');
    uploads.clear();
    const seconds = (await until(() => text('state') == 'stopped') - from) / 1000;
    const frames = Math.max(...uploads.values());
    return [(await good - began) / 1000, first, +text('steps'), seconds, frames / seconds];
}"""
_PAUSE = """async () => {
    const began = performance.now();
    document.querySelector('.nl-pause').click();
    return await until(() => text('state') != 'running') - began;
}"""
_SLIDER = """async () => {
    const began = performance.now(), before = text('frequency .nl-hint');
    nudge('frequency');
    return await until(() => text('frequency .nl-hint') != before) - began;
}"""

_SOME_SECONDS = """async () => {
    document.querySelector('.nl-run').click();
    const from = await until(() => text('steps') >= 2), first = +text('steps');
    uploads.clear();
    const seconds = (await until(() => performance.now() > from + 8000) - from) / 1000;
    return [(text('steps') - first) / seconds, Math.max(...uploads.values()) / seconds];
}"""
_SPECTRUM = """async () => {
    const line = () => document.querySelector('.nl-chart .js-plotly-plot').data[0].y;
    const began = performance.now(), before = line()[0];
    nudge('helix-radius');
    return await until(() => line()[0] != before) - began;
}"""
_FIRST_FRAME = """
for (const {prototype: gl} of [WebGLRenderingContext, WebGL2RenderingContext]) {
    const original = gl.drawElements;
    gl.drawElements = function (...given) {
        window.firstFrame ??= performance.now();
        return original.apply(this, given);
    };
}"""


def _headless_times():
    """When each step of the default run ends."""
    times = [0.0]
    lab.optimize(lab.start(), callback=lambda _: times.append(time.perf_counter()))
    return times


def _reset(visitor):
    visitor.press("Reset")
    visitor.wait_for_state("ready")
    visitor.page.wait_for_timeout(1500)


def _speed(visitor):
    rows = []
    for _ in range(5):
        times = _headless_times()
        good, first, last, seconds, rate = visitor.page.evaluate(_WHOLE_RUN)
        headless = (len(times) - 1 - first) / (times[-1] - times[first])
        rows.append((good, rate, (last - first) / seconds, (last - first) / seconds / headless))
        _reset(visitor)
    good, rate, steps, share = np.median(rows, axis=0)
    yield Figure("from Run to JHS above 0.85", good, "s", "<= 5")
    yield Figure("frames in a run", rate, "1/s", ">= 10")
    yield Figure("steps in a run", steps, "1/s")
    yield Figure("their share of the headless rate", share, "", ">= 0.5")


def _real_wire_speed(visitor):
    rows = []
    for _ in range(3):
        rows.append(visitor.page.evaluate(_SOME_SECONDS))
        _reset(visitor)
    steps, frames = np.median(rows, axis=0)
    yield Figure("steps in a full-wave run", steps, "1/s", ">= 5")
    yield Figure("frames in it", frames, "1/s", ">= 5")


def _spectrum(visitor):
    _reset(visitor)
    visitor.open_tab("Helix")
    visitor.choose("helix-material", "gold")
    visitor.press("Show this helix")
    delays = []
    for _ in range(7):
        visitor.curves(129)
        visitor.page.wait_for_timeout(1000)
        delays.append(visitor.page.evaluate(_SPECTRUM) / 1000)
    yield Figure("from a helix's slider to its coarse spectrum", np.median(delays), "s", "<= 1")


def _first_frames(browser, url):
    """With the server up and idle: new visitors, with nothing cached; and their reloads."""
    rows = []
    for _ in range(5):
        time.sleep(8)
        visitor = Visitor(browser, url, first_script=_FIRST_FRAME).arrive()
        first = visitor.page.wait_for_function("window.firstFrame").json_value()
        visitor.page.wait_for_timeout(8000)
        visitor.page.reload()
        rows.append((first, visitor.page.wait_for_function("window.firstFrame").json_value()))
        visitor.page.close()
    first, again = np.median(rows, axis=0) / 1000
    yield Figure("from the request to the first 3D frame", first, "s", "<= 2")
    yield Figure("the same on a reload", again, "s")


def _latency(visitor, steps):
    rng = np.random.default_rng(0)
    for name, script in (("Pause", _PAUSE), ("a slider", _SLIDER)):
        delays = []
        for i in range(20):
            if i % 4 == 0:
                _reset(visitor)
                visitor.press("Run")
                visitor.wait_until("steps", f">= {steps}")
            visitor.press("Run")
            visitor.wait_for_state("running")
            visitor.page.wait_for_timeout(rng.uniform(100, 300))
            delays.append(visitor.page.evaluate(script))
        yield Figure(f"answer to {name} in a run, median of 20", np.median(delays), "ms", "<= 200")


def _endurance(visitor, kernel):
    """One long run. Whenever it converges the frequency switches, so its work stays the same."""
    frequencies = itertools.cycle([480, 520])
    tools = visitor.page.context.new_cdp_session(visitor.page)

    def peak_megabytes(first, last):
        """Over a span of steps, since the allocator keeps or frees some 30 MB as it pleases."""
        samples = []
        while visitor.number("steps") < last or not samples:
            visitor.type_into_slider("frequency", next(frequencies))
            visitor.press("Run")
            visitor.wait_for_state("running")
            visitor.wait_for_state("stopped")
            visitor.page.locator(".nl-picture:not(.nl-stale)").wait_for()
            visitor.find("opinion").wait_for()
            if visitor.number("steps") >= first:
                tools.send("HeapProfiler.collectGarbage")
                heap = tools.send("Runtime.getHeapUsage")["usedSize"]
                samples.append((kernel.memory_info().rss, heap))
        return np.max(samples, axis=0) / 1e6

    _reset(visitor)
    before, widgets = peak_megabytes(0, 2000), visitor.page.evaluate("widgetsOpened")
    assert widgets > 0, "the counter missed the widgets of the page itself"
    growth = peak_megabytes(5000, 7000) - before
    made = visitor.page.evaluate("widgetsOpened") - widgets
    yield Figure("widgets made in 5,000 steps", made, "", "<= 0")
    yield Figure("the kernel's peak memory before them", before[0], "MB")
    yield Figure("its growth", growth[0], "MB")
    yield Figure("growth of the browser's heap", growth[1], "MB")


def measure():
    began = time.perf_counter()
    with server(COMMAND, "dashboard") as (url, process), chromium() as browser:
        visitor = Visitor(browser, url, first_script=_COUNT_WIDGETS).arrive()
        yield Figure("from the command to the first frame", time.perf_counter() - began, "s")
        # The next visitor's kernel is the younger one.
        kernel = min(psutil.Process(process.pid).children(), key=psutil.Process.create_time)
        visitor.page.evaluate(_WATCH)
        visitor.page.wait_for_timeout(10_000)
        yield from _speed(visitor)
        yield from _latency(visitor, 60)
        yield from _endurance(visitor, kernel)
        visitor.press("Real wire")
        visitor.page.wait_for_timeout(2000)
        yield from _real_wire_speed(visitor)
        yield from _latency(visitor, 3)
        yield from _spectrum(visitor)
        visitor.page.close()
        yield from _first_frames(browser, url)
