// Draws a Report (report.py): the map, a slider through the flight, and the plots that follow it.
"use strict";

const PLAYBACK_MS = 20000; // for the whole flight, however long
const FIGURES = [
  ["Turn home in", (scene) => scene.turn_home_in_s, clock],
  ["Time left", (scene) => scene.time_left_s, clock],
  ["Energy left", (scene) => scene.remaining_wh, (wh) => quantity(wh, "Wh")],
  ["To get home", (scene) => scene.return_wh, (wh) => quantity(wh, "Wh")],
  ["From home", fromHome, distance],
];

const { origin: mapOrigin, scenes, track, marks, opening_s: openingTime } = content.map;
const figures = FIGURES.filter(([, value]) => scenes.some((scene) => known(value(scene))));
const slider = byId("slider");
const cursors = [];
let flightMap = null;
let player = null;

// A scene holds only the start of its route; the rest is the end of the route before it.
function completeRoutes() {
  let before = [];
  for (const scene of scenes) {
    if (scene.route_kept) scene.route = [...(scene.route ?? []), ...before.slice(-scene.route_kept)];
    before = scene.route ?? [];
  }
}

function showScene(at) {
  const scene = scenes[at];
  const isStale = scene.status === "stale";
  slider.value = at;
  slider.setAttribute("aria-valuetext", (byId("time").textContent = clock(scene.time_s)));
  byId("verdict").hidden = !scene.status;
  byId("advice").textContent = isStale ? LEGEND.stale : (adviceText(scene) ?? LEGEND.none);
  byId("advice").className = isStale ? "stale" : (scene.advice ?? "none");
  byId("reason").textContent = sentence(scene.reason);
  byId("figures").replaceChildren(...figures.map(([title, value, format]) =>
    element("div", [element("dt", title), element("dd", format(value(scene)))])));
  flightMap?.showScene(scene);
  for (const moveCursor of cursors) moveCursor(scene.time_s);
}

function showTime(seconds) {
  showScene(Math.max(scenes.findLastIndex((scene) => scene.time_s <= seconds), 0));
}

function setPlaying(isPlaying) {
  clearInterval(player);
  player = null;
  byId("play").textContent = isPlaying ? "Pause" : "Play";
  if (!isPlaying) return;
  if (slider.value === slider.max) showScene(0);
  const step = () => (slider.value === slider.max ? setPlaying(false) : showScene(slider.valueAsNumber + 1));
  player = setInterval(step, Math.min(PLAYBACK_MS / scenes.length, 250));
}

function tableOf([header, ...rows]) {
  const row = (tag, cells) => element("tr", cells.map((cell) => element(tag, cell)));
  return element("div", element("table", [row("th", header), ...rows.map((cells) => row("td", cells))]), "table");
}

function addSection(parent, { title, text, plot, table }) {
  const section = element("section", [element("h2", title), element("p", text)], "card");
  parent.append(section);
  if (table.length) section.append(tableOf(table));
  if (!plot) return;
  const container = section.appendChild(element("div", [], "plot"));
  if (plot.x_labels) drawPlot(container, plot)(plot.x.at(-12));
  else cursors.push(drawPlot(container, plot, showTime));
}

byId("title").textContent = content.title;
byId("summary").textContent = content.summary;
byId("simulated").hidden = !content.simulated;
byId("map-card").hidden = !mapOrigin;
document.querySelector("main").classList.toggle("mapped", Boolean(mapOrigin));
for (const section of content.sections) addSection(byId("sections"), section);
for (const section of content.closing) addSection(byId("closing"), section);

completeRoutes();
if (mapOrigin) {
  flightMap = new FlightMap(byId("map"), byId("legend"));
  flightMap.setOrigin(mapOrigin);
  flightMap.showTrack(track, marks);
  flightMap.showLegend(scenes);
}
slider.max = scenes.length - 1;
slider.oninput = () => showScene(slider.valueAsNumber);
byId("play").onclick = () => setPlaying(player === null);
showTime(openingTime);
flightMap?.follow(flightMap.bestView());
