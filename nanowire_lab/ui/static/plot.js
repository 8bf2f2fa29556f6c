// Draws a chart as SVG, at the size of its box, or shows a picture there.
// The left margin holds the axis's title, and grows with the longest number beside it.
// The right one holds half of a last tick's five digits.
const MARGIN = { left: 24, right: 18, top: 6, bottom: 34 }, PIXELS_PER_DIGIT = 6.5, LEAST_DIGITS = 4;
const PIXELS_PER_TICK = { x: 52, y: 42 };

function add(parent, tag, attributes = {}, text = "") {
  const node = parent instanceof SVGElement || tag === "svg"
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function words(value) {
  const size = Math.abs(value);
  if (size >= 1e7 || (size < 1e-3 && size > 0)) return value.toExponential(1).replace("-", "−");
  return value.toLocaleString("en", { maximumSignificantDigits: 4 }).replace("-", "−");
}

// Holds these values between two pixels. Its ticks are 1, 2 or 5 times a power of ten apart.
function axis(values, from, to, pixelsPerTick, endsAtTicks) {
  let low = Math.min(...values), high = Math.max(...values);
  if (!(high > low)) [low, high] = values.length ? [low - 0.5, low + 0.5] : [0, 1];
  const rough = (high - low) / Math.max(2, Math.abs(to - from) / pixelsPerTick);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((each) => each * decade >= rough * 0.8);
  // A value that passes a tick by this share of a step does not earn another one.
  const slack = 0.02;
  if (endsAtTicks) [low, high] = [Math.floor(low / step + slack) * step, Math.ceil(high / step - slack) * step];
  const ticks = [];
  for (let n = Math.ceil(low / step - 1e-6); n <= high / step + 1e-6; n++) ticks.push(n * step + 0);
  return {
    ticks,
    pixel: (value) => from + ((value - low) / (high - low)) * (to - from),
    value: (pixel) => low + ((pixel - from) / (to - from)) * (high - low),
  };
}

function drawCurve(svg, { x, y, colour, style }, across, up) {
  const points = x.map((each, i) => [across.pixel(each), up.pixel(y[i])]);
  if (style === "bars") {
    const width = points[1][0] - points[0][0];
    for (const [middle, top] of points) {
      add(svg, "rect", { x: middle - width / 2, y: top, width: width * 0.94, height: up.pixel(0) - top, fill: colour });
    }
  } else if (style !== "dots") {
    const dashes = style === "dashes" ? { "stroke-dasharray": "4 3", "stroke-width": 1.3 } : {};
    add(svg, "polyline", { points: points.join(" "), fill: "none", stroke: colour, "stroke-width": 2, ...dashes });
  }
  if (style.endsWith("dots")) {
    for (const [cx, cy] of points) add(svg, "circle", { cx, cy, r: style === "dots" ? 1.6 : 3, fill: colour });
  }
}

function drawChart(area, chart) {
  const width = area.clientWidth, height = area.clientHeight;
  const right = width - MARGIN.right, top = MARGIN.top, bottom = height - MARGIN.bottom;
  const all = (name) => [...chart[`${name}_range`], ...chart.curves.flatMap((curve) => curve[name])];
  const up = axis(all("y"), bottom, top, PIXELS_PER_TICK.y, true);
  const left = MARGIN.left + PIXELS_PER_DIGIT * Math.max(LEAST_DIGITS, ...up.ticks.map((tick) => words(tick).length));
  const across = axis(all("x"), left, right, PIXELS_PER_TICK.x, false);
  const svg = add(area, "svg", { width, height, role: "img", "aria-label": `${chart.y_label} over ${chart.x_label}` });

  if (chart.band) {
    const [from, to] = chart.band.map((each) => Math.min(Math.max(across.pixel(each), left), right));
    const edge = `M${from} ${top}V${bottom}`;
    add(svg, "path", to > from ? { d: `${edge}H${to}V${top}Z`, class: "nl-band" } : { d: edge, class: "nl-mark" });
  }
  for (const tick of up.ticks) {
    add(svg, "path", { d: `M${left} ${up.pixel(tick)}H${right}`, class: tick ? "nl-grid" : "nl-axis" });
    add(svg, "text", { x: left - 5, y: up.pixel(tick) + 4, "text-anchor": "end" }, words(tick));
  }
  for (const tick of across.ticks) {
    add(svg, "path", { d: `M${across.pixel(tick)} ${bottom}v4`, class: "nl-axis" });
    add(svg, "text", { x: across.pixel(tick), y: bottom + 15, "text-anchor": "middle" }, words(tick).replace(",", ""));
  }
  add(svg, "text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, chart.x_label);
  add(svg, "text", { transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, chart.y_label);
  for (const curve of chart.curves) drawCurve(svg, curve, across, up);

  const cursor = add(svg, "path", { class: "nl-axis" });
  const values = add(area, "div", { class: "nl-values", hidden: "" });
  svg.onpointerleave = () => { values.hidden = true; cursor.removeAttribute("d"); };
  svg.onpointermove = ({ offsetX }) => {
    const nearest = (x, to) => x.reduce((best, each, i) => (Math.abs(each - to) < Math.abs(x[best] - to) ? i : best), 0);
    const curves = chart.curves.filter(({ x }) => x.length);
    if (!curves.length) return;
    const at = curves[0].x[nearest(curves[0].x, across.value(offsetX))];
    cursor.setAttribute("d", `M${across.pixel(at)} ${top}V${bottom}`);
    values.replaceChildren();
    add(values, "b", {}, words(at));
    for (const { label, x, y, colour } of curves) {
      if (Math.min(...x) <= at && at <= Math.max(...x)) add(values, "div", { style: `color:${colour}` }, `${label}: ${words(y[nearest(x, at)])}`);
    }
    values.style.inset = offsetX < width / 2 ? `${top}px ${MARGIN.right}px auto auto` : `${top}px auto auto ${left}px`;
    values.hidden = false;
  };
}

function render({ model, el }) {
  el.classList.add("nl-plot");
  const key = add(el, "div", { class: "nl-key" });
  const area = add(el, "div", { class: "nl-area" });
  const remark = add(el, "div", { class: "nl-remark" });
  let address = "";

  function draw() {
    const chart = (el.chart = model.get("chart")), png = model.get("png");
    el.classList.toggle("nl-empty", !chart.curves && !png?.byteLength);
    key.replaceChildren();
    area.replaceChildren();
    URL.revokeObjectURL(address);
    for (const { label, colour, style } of chart.curves ?? []) {
      add(key, "span", { style: `--colour:${colour}`, "data-style": style }, label);
    }
    if (chart.curves) drawChart(area, chart);
    else if (png?.byteLength) add(area, "img", { src: (address = URL.createObjectURL(new Blob([png], { type: "image/png" }))), alt: "The chosen plot" });
  }

  function showRemark() {
    remark.textContent = model.get("remark");
    el.classList.toggle("nl-stale", Boolean(remark.textContent));
  }

  model.on("change:chart", draw);
  model.on("change:png", draw);
  model.on("change:remark", showRemark);
  const sizes = new ResizeObserver(() => requestAnimationFrame(draw));
  sizes.observe(area);
  draw();
  showRemark();
  return () => sizes.disconnect();
}

export default { initialize: keepListening, render };
