"""The served dashboard, timed inside real Chromium."""

import itertools
import time

import numpy as np
import psutil
from browsing import COMMAND, Visitor, chromium, server
from playwright.sync_api import expect

import nanowire_lab as lab
from benchmarks.measuring import Figure
from nanowire_lab.ui.state.examples import EXAMPLES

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
    const began = performance.now(), caption = () => text('caption');
    nudge('radius');
    const coarse = await until(() => caption().includes(': coarse'));
    return [coarse - began, await until(() => caption().includes(': settled')) - began];
}"""
_SKETCH = """async () => {
    const began = performance.now();
    nudge('radius');
    return await until(() => text('caption').includes('stand-in')) - began;
}"""
_FIT = """async () => {
    const began = performance.now();
    const value = () => document.querySelector('.nl-fitted th')?.textContent;
    document.querySelector('.nl-fit').click();
    await until(value);
    const first = value();
    return await until(() => value() != first) - began;
}"""
_POLARISER = """async () => {
    const began = performance.now(), first = +text('contrast');
    document.querySelector('.nl-run').click();
    const apart = await until(() => text('contrast') > first + 0.15), steps = +text('steps');
    const seconds = (await until(() => text('steps') >= 40) - apart) / 1000;
    return [(apart - began) / 1000, (text('steps') - steps) / seconds];
}"""
_FIRST_FRAME = """
for (const {prototype: gl} of [WebGLRenderingContext, WebGL2RenderingContext]) {
    const original = gl.drawElements;
    gl.drawElements = function (...given) {
        window.firstFrame ??= performance.now();
        return original.apply(this, given);
    };
}
new MutationObserver(() => {
    if (document.querySelector('.nl-chart polyline')) window.firstChart ??= performance.now();
}).observe(document, {subtree: true, childList: true});"""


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
    visitor.visit("My sample")
    rows = []
    for _ in range(5):
        visitor.settled_curves()
        visitor.page.wait_for_timeout(1000)
        rows.append(visitor.page.evaluate(_SPECTRUM))
    coarse, settled = np.median(rows, axis=0) / 1000
    yield Figure("from a slider of My sample to a coarse spectrum", coarse, "s", "<= 1")
    yield Figure("to the settled one", settled, "s", "<= 12")


def _coated(visitor):
    for words, choice in (
        ("a thin oxide", ("add", "a coat")),
        ("gold", ("samples", "coated helices")),
    ):
        visitor.choose(*choice)
        times = []
        for _ in range(3):
            expect(visitor.find("caption")).to_contain_text("coarse, 49 points")
            times.append(visitor.page.evaluate(_SKETCH) / 1000)
        yield Figure(f"the coarse one under a coat of {words}", np.median(times), "s", "<= 1")


def _fit(visitor):
    """A coated helix's radius, from the transmittances of a wider one."""
    wider = EXAMPLES["coated helices"].design().with_dimensions(radius=110)
    x = np.linspace(900, 1600, 9)
    scan = lab.scan(wider, vacuum_wavelengths_nm=x)
    rows = zip(x, scan.transmittance_plus, scan.transmittance_minus, strict=True)
    coated = "nm,T LCP,T RCP\n" + "\n".join("{},{},{}".format(*row) for row in rows)
    x = np.linspace(600, 900, 61)
    rod = "nm,counts\n" + "\n".join(f"{each},{1 / (1 + ((each - 800) / 30) ** 2)}" for each in x)
    for example, text, name in (
        ("coated helices", coated, "radius"),
        ("a colloid of rods", rod, "length"),
    ):
        visitor.choose("samples", example)
        visitor.choose("spread", "none")
        visitor.upload("spectrum", "mine.csv", text.encode())
        visitor.tick(f"fit-{name}")
        took = visitor.page.evaluate(_FIT) / 1000
        yield Figure(f"from Fit to its first moved curve, {example}", took, "s", "<= 3")
        visitor.press("Stop")
        visitor.tick(f"fit-{name}")
        visitor.press("Remove the measured one")


def _polariser(visitor):
    visitor.visit("Polariser")
    visitor.wait_until("contrast", "> 0")
    apart, rate = visitor.page.evaluate(_POLARISER)
    visitor.press("Pause")
    yield Figure("from Run until a polariser's contrast is 0.15 higher", apart, "s", "<= 20")
    yield Figure("its steps from there to the 40th", rate, "1/s", ">= 2")


def _moment(visitor, name):
    return visitor.page.wait_for_function(f"window.{name}").json_value()


def _first_frames(browser, url):
    """With the server up and idle: new visitors, with nothing cached; and their reloads."""
    rows = []
    for _ in range(5):
        time.sleep(8)
        visitor = Visitor(browser, url, first_script=_FIRST_FRAME).arrive()
        first, chart = (_moment(visitor, name) for name in ("firstFrame", "firstChart"))
        visitor.page.wait_for_timeout(8000)
        visitor.page.reload()
        rows.append((first, chart - first, _moment(visitor, "firstFrame")))
        visitor.page.close()
    first, chart, again = np.median(rows, axis=0) / 1000
    yield Figure("from the request to the first 3D frame", first, "s", "<= 2")
    yield Figure("the same on a reload", again, "s")
    yield Figure("from the first frame to the first chart", chart, "s", "<= 1")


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
            visitor.fill("frequency", next(frequencies))
            visitor.press("Run")
            visitor.wait_for_state("running")
            visitor.wait_for_state("stopped")
            visitor.page.locator(".nl-chart:not(.nl-stale)").wait_for()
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


def _seconds_from_the_command(browser):
    began = time.perf_counter()
    with server(COMMAND, "dashboard") as (url, _):
        visitor = Visitor(browser, url, first_script=_FIRST_FRAME)
        _moment(visitor, "firstFrame")
        took = time.perf_counter() - began
        visitor.page.close()
    return took


def measure():
    with chromium() as browser:
        times = [_seconds_from_the_command(browser) for _ in range(3)]
    yield Figure("from the command to the first frame", np.median(times), "s", "<= 6")
    with server(COMMAND, "dashboard") as (url, process), chromium() as browser:
        visitor = Visitor(browser, url, first_script=_COUNT_WIDGETS).arrive()
        # The next visitor's kernel is the younger one.
        kernel = min(psutil.Process(process.pid).children(), key=psutil.Process.create_time)
        visitor.page.evaluate(_WATCH)
        visitor.page.wait_for_timeout(10_000)
        yield from _speed(visitor)
        yield from _endurance(visitor, kernel)
        yield from _latency(visitor, 60)
        visitor.visit("Best wire")
        visitor.page.wait_for_timeout(2000)
        yield from _real_wire_speed(visitor)
        yield from _latency(visitor, 3)
        yield from _spectrum(visitor)
        yield from _coated(visitor)
        yield from _fit(visitor)
        yield from _polariser(visitor)
        visitor.page.close()
        yield from _first_frames(browser, url)
