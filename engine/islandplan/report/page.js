"use strict";

const SAVE = { name: "save", title: "Save as a picture", icon: Plotly.Icons.camera, click: save };
const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", SAVE]],
};
const HOUR = 3600e3;
const WEEK = 168 * HOUR;
const MOST_DRAWN = 800;
const MEANS = [[1, "Hourly"], [3, "3-hour"], [24, "Daily"], [168, "Weekly"], [730, "Monthly"]];
const MISSING = 65535;

// The reverse of figures.packed.
function unpacked(key, value) {
  if (typeof value?.packed !== "string") return value;
  const bytes = atob(value.packed);
  const values = new Float64Array(bytes.length / 2);
  for (let k = 0; k < values.length; k++) {
    const level = bytes.charCodeAt(2 * k) + 256 * bytes.charCodeAt(2 * k + 1);
    values[k] = level === MISSING ? NaN : (value.first + level) * value.step;
  }
  if (!value.columns) return values;
  const row = (_, k) => Array.from(values.subarray(k * value.columns, (k + 1) * value.columns));
  return Array.from({ length: values.length / value.columns }, row);
}

function interpolated(from, to, x) {
  let k = 1;
  while (k < from.length - 1 && from[k] < x) k++;
  return to[k - 1] + ((x - from[k - 1]) / (from[k] - from[k - 1])) * (to[k] - to[k - 1]);
}

// Times are those on the island's clocks, whatever the reader's zone: they are handled as UTC.
const stamp = (ms) => new Date(ms).toISOString().slice(0, 19);

const made = (tag, traits) => Object.assign(document.createElement(tag), traits);

// On the page a chart's title is a heading above it. A picture has to carry it along.
function save(chart) {
  const text = chart.getAttribute("aria-label");
  const { width, height, _size: drawn } = chart._fullLayout;
  const safe = made("span", { textContent: text }).innerHTML;
  const title = { text: safe, x: 0.01, y: 1, yanchor: "top", pad: { t: 12 }, font: { size: 15 } };
  const layout = { ...chart.layout, title, margin: { ...chart.layout.margin, t: drawn.t + 36 } };
  const size = { width: Math.max(width, 600), height: height + 36, scale: 2 };
  const filename = text.replace(/[^\p{L}\p{N}]+/gu, "-");
  Plotly.downloadImage({ data: chart.data, layout }, { format: "png", filename, ...size });
}

// plotly tells of the nearest point, which over half of a step is the next step's. This tells of
// the step under the pointer. `steps()` gives the edges on the axis, and words for one step.
function addReadout(chart, steps) {
  const [box, band] = ["readout", "band"].map((className) => made("div", { className, hidden: true }));
  chart.append(band, box);
  chart.addEventListener("mouseleave", () => (box.hidden = band.hidden = true));
  chart.addEventListener("mousemove", ({ clientX, clientY }) => {
    const { xaxis, _size: plot, width } = chart._fullLayout;
    const frame = chart.getBoundingClientRect();
    const [x, y] = [clientX - frame.left - plot.l, clientY - frame.top - plot.t];
    const { edges, heading, level } = steps();
    const k = edges.findLastIndex((edge) => edge <= xaxis.p2l(x));
    const isInside = x >= 0 && x <= plot.w && y >= 0 && y <= plot.h;
    box.hidden = band.hidden = !(isInside && k >= 0 && k < edges.length - 1);
    if (box.hidden) return;
    const lines = chart.data.filter((t) => t.visible !== "legendonly").map((trace) => {
      const value = trace.y[k]?.toLocaleString("en", { maximumSignificantDigits: 4 }) ?? "–";
      const [line, swatch] = [made("div"), made("i")];
      swatch.style.background = trace.line.color;
      line.append(swatch, `${trace.name}${trace.yaxis === "y2" ? level : ""}: ${value} ${trace.meta}`);
      return line;
    });
    box.replaceChildren(made("b", { textContent: heading(k) }), ...lines);
    const [from, to] = [k, k + 1].map((n) => Math.min(plot.w, Math.max(0, xaxis.l2p(edges[n]))));
    const beside = x > plot.w / 2 ? plot.l + x - box.offsetWidth - 12 : plot.l + x + 12;
    const left = Math.max(0, Math.min(width - box.offsetWidth, beside));
    box.style.cssText = `left:${left}px;top:${plot.t + 4}px`;
    band.style.cssText = `left:${plot.l + from}px;width:${to - from}px;top:${plot.t}px;height:${plot.h}px`;
  });
}

function span(from, to) {
  const parts = { timeZone: "UTC", weekday: "short", day: "numeric", month: "short", year: "numeric" };
  const day = (ms) => new Date(ms).toLocaleDateString("en-GB", parts).replace(",", "");
  const time = (ms) => stamp(ms).slice(11, 16);
  const isOneDay = day(from) === day(to - 1);
  if (time(from) === "00:00" && time(to) === "00:00") {
    return isOneDay ? day(from) : `${day(from)} to ${day(to - 1)}`;
  }
  const end = isOneDay ? time(to).replace("00:00", "24:00") : `${day(to)}, ${time(to)}`;
  return `${day(from)}, ${time(from)} to ${end}`;
}

function means(values, edges) {
  const found = edges.slice(1).map((end, k) => {
    let sum = 0;
    for (let step = edges[k]; step < end; step++) sum += values[step];
    return sum / (end - edges[k]);
  });
  return [...found, found.at(-1)];
}

// Decades hold more steps than a browser can draw. This draws the steps in view, or their means.
function drawZoomable(chart, { data, layout, clock }) {
  const steps = clock.steps.at(-1);
  const [start, end] = [clock.ms[0], clock.ms.at(-1)];
  const whole = data.map((trace) => trace.y);
  const controls = made("div", { className: "controls" });
  const shown = made("output");
  const hint = made("span", { textContent: matchMedia("(hover: none)").matches ? "" : ". Drag to zoom in." });
  let drawn;
  const inView = () => chart.layout.xaxis.range.map(chart._fullLayout.xaxis.r2l);
  const within = (step) => Math.min(steps, Math.max(0, step));

  function view(from, to) {
    const [first, last] = [from, to].map((ms) => within(interpolated(clock.ms, clock.steps, ms)));
    const sizes = MEANS.map(([hours, name]) => [Math.round(hours / clock.step_h), `${name} means`])
      .filter(([size]) => size > 1);
    const choices = [[1, clock.finest], ...sizes];
    const [size, name] = choices.find(([n]) => (last - first) / n <= MOST_DRAWN) ?? choices.at(-1);
    shown.replaceChildren(name, ...(size > 1 ? [hint] : []));
    const edges = [Math.min(Math.floor(first / size) * size, steps - 1)];
    do edges.push(within(edges.at(-1) + size));
    while (edges.at(-1) < last);
    const time = (step) => stamp(interpolated(clock.steps, clock.ms, step));
    const starts = edges.map(time);
    const ms = edges.map((step) => Math.round(interpolated(clock.steps, clock.ms, step)));
    const isMean = size > 1 || clock.is_means;
    const heading = (k) => (isMean ? "Mean of " : "") + span(ms[k], ms[k + 1]);
    drawn = { edges: ms, heading, level: isMean ? "" : " at its end" };
    // Power holds from the start of a step, but a store's level is that at its end.
    const ends = edges.slice(1).map((next, k) => time((edges[k] + 1 + next) / 2));
    return {
      x: data.map((trace) => (trace.yaxis === "y2" ? ends : starts)),
      y: whole.map((values) => means(values, edges)),
    };
  }

  function show(from, length) {
    length = Math.min(length, end - start);
    from = Math.max(start, Math.min(from, end - length));
    Plotly.relayout(chart, { "xaxis.range": [stamp(from), stamp(from + length)] });
  }

  function shift(direction) {
    const [from, to] = inView();
    show(from + direction * (to - from), to - from);
  }

  const buttons = [
    ["All", () => show(start, end - start)],
    ...clock.weeks.map(([name, from]) => [name, () => show(from, WEEK)]),
    ["← Earlier", () => shift(-1)],
    ["Later →", () => shift(1)],
  ];
  for (const [textContent, onclick] of buttons) {
    controls.append(made("button", { textContent, onclick }));
  }
  controls.append(shown);
  chart.before(controls);

  const opening = view(start, end);
  data.forEach((trace, k) => Object.assign(trace, { x: opening.x[k], y: opening.y[k] }));
  layout.xaxis.range = [stamp(start), stamp(end)];
  Plotly.newPlot(chart, data, layout, { ...CONFIG, doubleClick: "reset" });
  addReadout(chart, () => drawn);
  chart.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) show(start, end - start);
    else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) {
      Plotly.restyle(chart, view(...inView()));
    }
  });
}

// A legend that needs more rows makes its chart taller, and not its plot smaller.
function fit(chart) {
  const resize = (height) => {
    chart.style.height = `${height}px`;
    Plotly.relayout(chart, { width: chart.clientWidth, height });
  };
  if (chart._fullLayout.width !== chart.clientWidth) resize(chart._fullLayout.height);
  const { height, margin, _size: drawn } = chart._fullLayout;
  const wanted = Number(chart.dataset.height) + drawn.t - margin.t;
  if (wanted !== height) resize(wanted);
  const [title, frame] = [chart.querySelector(".xtitle"), chart].map((p) => p?.getBoundingClientRect());
  if (title?.right > frame.right) {
    Plotly.relayout(chart, { "xaxis.title.text": chart.layout.xaxis.title.text.replace(" (", "<br>(") });
  }
}

function fitAll() {
  document.querySelectorAll(".js-plotly-plot").forEach(fit);
}

for (const [event, isPrinting] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", isPrinting);
    while (waiting.length) draw(waiting.shift());
    fitAll();
  });
}
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(fitAll, 100);
});

// It waits for nothing, so that a print can have the remaining charts drawn first.
function draw(holder) {
  const chart = holder.querySelector(".chart");
  // plotly would take a swipe for a zoom. Without it the page scrolls, and a tap acts as a click.
  for (const event of ["touchstart", "touchmove", "touchend"]) {
    chart.addEventListener(event, (touch) => touch.stopPropagation(), { capture: true, passive: true });
  }
  try {
    const figure = JSON.parse(holder.querySelector("script").textContent, unpacked);
    chart.dataset.height = figure.layout.height;
    if (figure.clock) drawZoomable(chart, figure);
    else Plotly.newPlot(chart, figure.data, figure.layout, CONFIG);
    if (figure.steps) {
      const edges = figure.data[0].x;
      addReadout(chart, () => ({ edges, heading: (k) => figure.steps[k] }));
    }
    fit(chart);
  } catch (error) {
    chart.textContent = "This chart could not be drawn.";
    console.error(error);
  }
}

const waiting = [...document.querySelectorAll("figure")];

async function drawAll() {
  while (waiting.length) {
    draw(waiting.shift());
    await new Promise((resolve) => setTimeout(resolve)); // the top of the page shows at once
  }
  document.body.dataset.drawn = "all";
}

drawAll();
