// Draws what page.json holds. Names come from users and devices, so they only ever go in as text nodes.
"use strict";

const REFRESH_MS = 10000;
const MARGIN = { left: 46, right: 6, top: 22, bottom: 24 };
const byId = (id) => document.getElementById(id);
let view = null;

function element(tag, children, className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...[children].flat());
  return node;
}

function svgElement(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function number(value) {
  if (value === null) return "–";
  const size = Math.abs(value);
  return value.toLocaleString("en", { maximumFractionDigits: size >= 100 ? 0 : size >= 10 ? 1 : 2 });
}

// Times are cut from the text, not converted, so they stay in the site's zone wherever the browser is.
const clock = (time) => time.slice(11, 16);
const day = (time, parts = {}) =>
  new Date(time.slice(0, 10)).toLocaleDateString("en-GB", { weekday: "short", timeZone: "UTC", ...parts });

function age(seconds) {
  if (seconds < 120) return `${Math.max(0, Math.round(seconds))} s ago`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min ago` : `${Math.round(seconds / 3600)} h ago`;
}

const percent = (chance) => (chance === null ? "–" : `${Math.round(100 * chance)}%`);
const figure = (title, value, note) =>
  element("div", [element("dt", title), element("dd", [value, element("small", note)])]);

function showFigures(meter) {
  const score = meter.score;
  const scored = score ? `RMSE over ${score.hours} hours` : "known after the first midnight forecast";
  byId("figures").replaceChildren(
    figure("Peak hour", `${number(meter.peak_kwh)} kWh`,
      meter.peak_time ? `${day(meter.peak_time)} ${clock(meter.peak_time)}` : ""),
    figure("Next 24 hours", `${number(meter.total_kwh)} kWh`, `from the ${meter.method}`),
    figure("Error of the model", score ? `${number(score.model_rmse_kwh)} kWh` : "–", scored),
    figure("Error of last week's load", score ? `${number(score.last_week_rmse_kwh)} kWh` : "–",
      score ? "over the same hours" : ""),
  );
}

function ticks(values) {
  const low = Math.min(0, ...values);
  const high = Math.max(low + 0.01, ...values);
  const magnitude = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = magnitude * [1, 2, 5, 10].find((factor) => factor * magnitude * 5 >= high - low - 1e-9);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function showChart({ meter, times, measured, last_week, demand_limit_kw: limit }) {
  const chart = byId("chart");
  const { width, height } = chart.getBoundingClientRect();
  const first = width < 600 ? measured.length - 48 : 0;
  const ahead = (column) => [...measured.map(() => null), ...meter.hours.map((hour) => hour[column])];
  const [forecast, low, high] = ["forecast", "low", "high"].map(ahead);
  const shown = [measured, last_week, low, high].flatMap((values) => values.slice(first));
  const levels = ticks([...shown, limit].filter((value) => value !== null));
  const x = (hour) => MARGIN.left + ((hour - first) / (times.length - 1 - first)) * (width - MARGIN.left - MARGIN.right);
  const bottom = height - MARGIN.bottom;
  const y = (kwh) => bottom - ((kwh - levels[0]) / (levels.at(-1) - levels[0])) * (bottom - MARGIN.top);
  const path = (kind, d) => svgElement("path", { class: kind, d });
  const across = (kwh) => `M${MARGIN.left},${y(kwh)}H${width - MARGIN.right}`;
  const points = (values) => values.map((kwh, hour) => (hour < first || kwh === null ? "" : `${x(hour)},${y(kwh)}`));
  // A gap lifts the pen, and an hour alone between gaps is a dot.
  const line = (values) => points(values).map((point, hour, all) =>
    point && (all[hour - 1] ? `L${point}` : `M${point}h0`)).join("");
  const outline = [...points(high), ...points(low).reverse()].filter(Boolean);
  const midnights = [...times.keys()].filter((hour) =>
    hour >= first && hour > 0 && times[hour].slice(0, 10) !== times[hour - 1].slice(0, 10));

  chart.replaceChildren(
    path("grid", levels.map(across).join("") + midnights.map((hour) => `M${x(hour)},${MARGIN.top}V${bottom}`).join("")),
    svgElement("text", { x: MARGIN.left - 8, y: 10, "text-anchor": "end" }, "kWh"),
    ...levels.map((kwh) => svgElement("text", { x: MARGIN.left - 8, y: y(kwh) + 4, "text-anchor": "end" },
      kwh.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 }))),
    ...midnights.filter((hour) => x(hour) < width - 48).map((hour) =>
      svgElement("text", { x: x(hour) + 3, y: height - 6 }, day(times[hour], { day: "numeric" }))),
    path("band", outline.length ? `M${outline.join("L")}Z` : ""),
    path("last-week", line(last_week)),
    path("limit", limit === null ? "" : across(limit)),
    path("measured", line(measured)),
    path("forecast", line(forecast)),
  );
  byId("limit-legend").hidden = limit === null;
}

function showDemand({ meter, demand }) {
  const isHourly = demand.interval_minutes === 60;
  const coarse = demand.hours_known_only_hourly;
  byId("basis").textContent = isHourly
    ? "Hourly means. The peak of a shorter interval can be higher, and needs finer readings."
    : `${demand.interval_minutes}-minute means${coarse ? `; ${coarse} h of this period are known only hourly` : ""}`;
  const date = (time) => day(time, { day: "numeric", month: "short" });
  const peakTime = demand.period_peak_time;
  const kw = (value) => (value === null ? "–" : `${number(value)} kW`);
  const early = demand.costly_kw > (demand.period_peak_kw ?? 0);
  byId("demand").replaceChildren(
    figure("This interval", kw(demand.projected_kw), demand.projected_kw === null ? "too few readings" : "heading for"),
    figure(`Peak since ${date(demand.period_start)}`, kw(demand.period_peak_kw),
      peakTime ? `${date(peakTime)} ${clock(peakTime)}` : ""),
    figure("Warn above", kw(demand.costly_kw),
      demand.costly_kw === null ? "known after a week" : early ? "a lower peak is unlikely to stand" : "the peak so far"),
    figure("Limit", kw(demand.limit_kw), demand.limit_kw === null ? "none is set" : ""),
  );
  showChances(meter.hours, demand);
}

function showChances(hours, demand) {
  const chart = byId("chances");
  const { width, height } = chart.getBoundingClientRect();
  const step = (width - MARGIN.left - MARGIN.right) / hours.length;
  const x = (hour) => MARGIN.left + hour * step;
  const y = (chance) => height - MARGIN.bottom - chance * (height - MARGIN.bottom - 8);
  const hasLimit = demand.limit_kw !== null;
  const thickness = (hasLimit ? 0.4 : 0.8) * step;
  const bars = (kind, chances, offset) => svgElement("path", { class: kind, d: chances.map((chance, hour) =>
    (chance ? `M${x(hour) + offset},${y(0)}V${y(chance)}h${thickness}V${y(0)}Z` : "")).join("") });
  const levels = [0, 0.5, 1];
  const labelEvery = [3, 6, 12].find((count) => count * step > 44) ?? 24;
  chart.replaceChildren(
    svgElement("path", { class: "grid", d: levels.map((at) => `M${x(0)},${y(at)}H${x(hours.length)}`).join("") }),
    ...levels.map((at) => svgElement("text", { x: MARGIN.left - 8, y: y(at) + 4, "text-anchor": "end" }, percent(at))),
    ...hours.flatMap(({ time }, hour) => (hour % labelEvery ? [] :
      [svgElement("text", { x: x(hour), y: height - 6 }, clock(time))])),
    bars("new-peak", demand.peak_chances, 0),
    bars("over-limit", demand.limit_chances, thickness),
  );
  byId("over-limit-legend").hidden = !hasLimit;
}

function health({ problem, note, dropped }) {
  const counts = Object.entries(dropped).map(([cause, count]) => `${count} ${cause.replace("_", " ")}`);
  const details = [note, counts.length ? `dropped: ${counts.join(", ")}` : ""].filter(Boolean);
  return [element("span", problem || "ok", problem ? "failing" : "ok"), ...details.map((one) => element("small", one))];
}

function showRows(id, rows) {
  const cell = (content) => element("td", content);
  byId(id).replaceChildren(...rows.map((cells) => element("tr", cells.map(cell))));
}

function showAlerts(texts) {
  byId("alerts").replaceChildren(...texts.filter(Boolean).map((text) => element("p", text)));
}

function show() {
  const { meter, demand, meters, sources, problems } = view;
  if (document.activeElement !== byId("meter")) {
    byId("meter").replaceChildren(...meters.map(({ name, status }) =>
      new Option(status === "ok" ? name : `${name} (${status.replace("_", " ")})`, name, false, name === meter.name)));
  }
  const titled = (title, text) => text && `${title}: ${text}`;
  showAlerts([
    titled("Now", demand.interval_warning),
    titled("Alarm", meter.alarm?.message),
    titled("Demand", meter.demand_warning),
    titled("Peak", demand.peak_warning),
    ...problems,
  ]);
  byId("name").textContent = meter.name;
  Object.assign(byId("status"), { textContent: meter.status.replace("_", " "), className: `badge ${meter.status}` });
  byId("reason").textContent = meter.reason;
  showFigures(meter);
  showChart(view);
  showDemand(view);
  showRows("hours", meter.hours.map((hour, ahead) => [
    `${day(hour.time)} ${clock(hour.time)}`,
    ...[hour.forecast, hour.low, hour.high].map(number),
    ...[demand.peak_chances[ahead], demand.limit_chances[ahead]].map(percent),
  ]));
  showRows("sources", sources.map((source) => [
    source.name,
    source.source,
    source.value === null ? "none yet" : `${number(source.value)} ${source.unit}, ${age(source.age_s)}`,
    health(source),
  ]));
}

async function refresh() {
  // Built from parts, because a browser refuses to fetch an address that carries the page's password.
  const address = new URL("page.json", location.origin + location.pathname);
  address.search = location.search;
  try {
    const response = await fetch(address);
    const body = await response.json();
    if (!response.ok) return showAlerts([body.error]);
    view = body;
  } catch {
    return showAlerts(["The gateway is not answering, so this page is out of date."]);
  }
  show();
}

byId("meter").addEventListener("change", ({ target }) => {
  history.replaceState(null, "", `?${new URLSearchParams({ meter: target.value })}`);
  refresh();
});
new ResizeObserver(() => view && [showChart, showDemand].forEach((draw) => draw(view))).observe(byId("chart"));
setInterval(refresh, REFRESH_MS);
refresh();
