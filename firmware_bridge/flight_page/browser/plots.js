// A report's plots, drawn by uPlot.
"use strict";

const PLOT_HEIGHT_PX = 170;
const CLOCK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600, 86400];
const HOUR_STEPS = [6, 12, 24, 48];
const STROKES = {
  measured: { stroke: colour("ink"), width: 1.5 },
  faint: { stroke: colour("stale"), width: 1 },
  forecast: { stroke: colour("range"), width: 2 },
  limit: { stroke: colour("return"), width: 2 },
  actual: { stroke: colour("ink"), width: 1.5, dash: [6, 5] },
};

function axis(options) {
  const rule = { stroke: colour("rule"), width: 1 };
  return { stroke: colour("faint"), font: "12px system-ui", grid: rule, ticks: { show: false }, ...options };
}

// `onPick` is given the x that the user points at.
function drawPlot(container, { unit, x, lines, x_labels: labels }, onPick) {
  const columns = [x];
  const series = [{ class: "unlisted" }];
  const bands = [];
  for (const { label, role, values, band } of lines) {
    columns.push(values, ...(band ?? []));
    series.push({ label, ...STROKES[role], points: { show: false }, value: (_, value) => quantity(value, unit) });
    if (!band) continue;
    series.push(...band.map(() => ({ class: "unlisted", width: 0, points: { show: false } })));
    bands.push({ series: [series.length - 1, series.length - 2], fill: `${STROKES[role].stroke}2b` });
  }
  const each = (format) => (_, ticks) => ticks.map(format);
  const size = () => ({ width: container.clientWidth, height: PLOT_HEIGHT_PX * (labels ? 1.6 : 1) });
  const plot = new uPlot({
    ...size(),
    series,
    bands,
    padding: [8, 16, 0, 0],
    scales: { x: { time: false }, y: { range: { min: { soft: 0, mode: 1 }, max: { pad: 0.05 } } } },
    axes: [
      axis(labels
        ? { size: 28, space: 80, incrs: HOUR_STEPS, values: each((at) => labels[at]) }
        : { size: 28, incrs: CLOCK_STEPS_S, values: each(clock) }),
      axis(unit === "s"
        ? { size: 62, incrs: CLOCK_STEPS_S, values: each(clock) }
        : { size: 62, values: each((value) => `${value} ${unit}`) }),
    ],
    // The cursor is moved by `moveCursor` alone, so that it stays where the slider is.
    cursor: { y: false, points: { show: false }, bind: Object.fromEntries(
      ["mousedown", "mousemove", "mouseenter", "mouseleave", "dblclick"].map((event) => [event, () => null])) },
  }, columns, container);

  let cursorAt = x[0];
  const moveCursor = (at = cursorAt) => {
    cursorAt = at;
    plot.setCursor({ left: Math.max(plot.valToPos(at, "x"), 0), top: 0 });
  };
  plot.over.onpointerdown = plot.over.onpointermove = (event) => {
    if (event.buttons) (onPick ?? moveCursor)(plot.posToVal(event.offsetX, "x"));
  };
  new ResizeObserver(() => {
    plot.setSize(size());
    queueMicrotask(moveCursor); // uPlot lays itself out in a microtask
  }).observe(container);
  return moveCursor;
}
