"use strict";

const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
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

function means(values, edges) {
  const found = edges.slice(1).map((end, k) => {
    let sum = 0;
    for (let step = edges[k]; step < end; step++) sum += values[step];
    return sum / (end - edges[k]);
  });
  return [...found, found.at(-1)];
}

// Decades hold more steps than a browser can draw. This draws the steps in view, or their means.
async function drawZoomable(chart, { data, layout, clock }) {
  const steps = clock.steps.at(-1);
  const [start, end] = [clock.ms[0], clock.ms.at(-1)];
  const whole = data.map((trace) => trace.y);
  const controls = Object.assign(document.createElement("div"), { className: "controls" });
  const shown = document.createElement("output");
  const hint = Object.assign(document.createElement("span"), { textContent: ". Drag to zoom in." });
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
    controls.append(Object.assign(document.createElement("button"), { textContent, onclick }));
  }
  controls.append(shown);
  chart.before(controls);

  const opening = view(start, end);
  data.forEach((trace, k) => Object.assign(trace, { x: opening.x[k], y: opening.y[k] }));
  layout.xaxis.range = [stamp(start), stamp(end)];
  await Plotly.newPlot(chart, data, layout, { ...CONFIG, doubleClick: "reset" });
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
}

function fitAll() {
  document.querySelectorAll(".js-plotly-plot").forEach(fit);
}

for (const [event, isPrinting] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", isPrinting);
    fitAll();
  });
}
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(fitAll, 100);
});

async function drawAll() {
  for (const holder of document.querySelectorAll("figure")) {
    const chart = holder.querySelector(".chart");
    try {
      const figure = JSON.parse(holder.querySelector("script").textContent, unpacked);
      chart.dataset.height = figure.layout.height;
      if (figure.clock) await drawZoomable(chart, figure);
      else await Plotly.newPlot(chart, figure.data, figure.layout, CONFIG);
      fit(chart);
    } catch (error) {
      chart.textContent = "This chart could not be drawn.";
      console.error(error);
    }
    await new Promise((resolve) => setTimeout(resolve)); // the top of the page shows at once
  }
  document.body.dataset.drawn = "all";
}

drawAll();
