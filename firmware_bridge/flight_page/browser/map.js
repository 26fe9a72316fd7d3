// The map that the reports and the live page share. Points are [east, north], in metres from the origin.
"use strict";

const METRES_PER_DEGREE = 111195; // as LocalFrame has it
const GRID_PX = 80; // the least space between grid lines
const LEAST_VIEW_M = 40;
const RING_DWARFS_TRACK = 6;
const LEGEND = {
  none: "No advice",
  ...ADVICE,
  stale: "No telemetry",
  planned: "Route",
  stranded: "Past the point of no return",
  route: "Route ahead",
  "ring-safe": "Safe range",
  "ring-likely": "Likely range",
};

class FlightMap {
  constructor(container, legend) {
    this.legend = legend;
    this.trackPoints = [];
    this.trackKinds = [];
    this.scene = {};
    this.map = L.map(container, { attributionControl: false, zoomSnap: 0, maxZoom: 22, zoomAnimation: false });
    L.control.scale({ imperial: false, maxWidth: 140, position: "bottomright" }).addTo(this.map);
    if (tiles) {
      L.tileLayer(tiles.url, { maxNativeZoom: 19, maxZoom: 22 }).addTo(this.map);
      this.addControl("bottomleft", element("div", `Map: ${tiles.host}`, "credit"));
    }
    this.wind = this.addControl("topright", element("div", [element("i"), element("span")], "wind"));
    this.buttons = { track: element("button", "Track"), ring: element("button", "Range") };
    for (const [view, button] of Object.entries(this.buttons)) button.onclick = () => this.follow(view);
    this.addControl("topright", element("div", Object.values(this.buttons), "views"));

    // A pane for each, because Leaflet stacks shapes in the order of their drawing.
    ["grid", "ring", "track", "route"].forEach((name, at) => (this.map.createPane(name).style.zIndex = 410 + at));
    [this.grid, this.track, this.marks, this.moment] = [0, 1, 2, 3].map(() => L.layerGroup().addTo(this.map));
    this.map.on("moveend", () => this.drawGrid());
    this.map.on("dragstart zoomstart", () => this.isFitting || this.follow(null));
    new ResizeObserver(() => {
      this.map.invalidateSize();
      this.fit();
    }).observe(container);
  }

  addControl(position, node) {
    L.DomEvent.disableClickPropagation(node);
    Object.assign(L.control({ position }), { onAdd: () => node }).addTo(this.map);
    return node;
  }

  setOrigin([latitude, longitude]) {
    this.origin = { latitude, longitude, eastScale: METRES_PER_DEGREE * Math.cos((latitude * Math.PI) / 180) };
  }

  toDegrees([east, north]) {
    return [this.origin.latitude + north / METRES_PER_DEGREE, this.origin.longitude + east / this.origin.eastScale];
  }

  toMetres({ lat, lng }) {
    return [(lng - this.origin.longitude) * this.origin.eastScale, (lat - this.origin.latitude) * METRES_PER_DEGREE];
  }

  shape(make, points, pane, className) {
    return make(points.map((point) => this.toDegrees(point)), { pane, className, interactive: false });
  }

  pin(point, className, text = "", options = {}) {
    const icon = L.divIcon({ className: `pin ${className}`, html: element("span", text), iconSize: [0, 0] });
    return L.marker(this.toDegrees(point), { icon, interactive: false, keyboard: false, ...options });
  }

  // `track` holds [east, north, kind]; each stretch takes the colour of the point that it starts from.
  showTrack(track, marks = []) {
    this.trackPoints = track;
    this.trackKinds = [...new Set(track.map((point) => point[2]))];
    this.track.clearLayers();
    let start = 0;
    track.forEach((point, at) => {
      if (point[2] === track[start][2] && at < track.length - 1) return;
      this.shape(L.polyline, track.slice(start, at + 1), "track", `track ${track[start][2]}`).addTo(this.track);
      start = at;
    });
    this.marks.clearLayers();
    for (const { position, kind, label } of marks) this.pin(position, `mark ${kind}`, label).addTo(this.marks);
  }

  showScene(scene) {
    this.scene = scene;
    this.moment.clearLayers();
    const outlines = { "ring-likely": scene.ring_likely, "ring-safe": scene.ring_safe };
    for (const [kind, points] of Object.entries(outlines)) {
      if (points) this.shape(L.polygon, points, "ring", kind).addTo(this.moment);
    }
    if (scene.route) this.shape(L.polyline, scene.route, "route", "route").addTo(this.moment);
    if (scene.home) this.pin(scene.home, "home", "H").addTo(this.moment);
    if (scene.position) this.pin(scene.position, "vehicle", "", { zIndexOffset: 1000 }).addTo(this.moment);

    const [arrow, words] = this.wind.children;
    words.textContent = windText(scene);
    arrow.hidden = !(scene.wind_m_s >= 0.5 && known(scene.wind_from_deg));
    arrow.style.rotate = `${scene.wind_from_deg + 180}deg`;
    if (this.view && !this.isFramed()) this.fit();
  }

  showLegend(scenes) {
    const drawn = ["route", "ring_safe", "ring_likely"].filter((key) => scenes.some((scene) => scene[key]));
    const kinds = [...this.trackKinds, ...drawn.map((key) => key.replace("_", "-"))];
    this.legend.replaceChildren(
      ...Object.keys(LEGEND).filter((kind) => kinds.includes(kind)).map((kind) => element("li", LEGEND[kind], kind)));
  }

  bounds(view) {
    const { home, position, route = [], ring_likely: ring = [] } = this.scene;
    const points = [...this.trackPoints, ...route, home, position, ...(view === "ring" ? ring : [])].filter(Boolean);
    const bounds = L.latLngBounds(points.map((point) => this.toDegrees(point)));
    return bounds.isValid() ? bounds.extend(bounds.getCenter().toBounds(LEAST_VIEW_M)) : null;
  }

  // The ring, unless that would shrink the track to a speck.
  bestView() {
    const [ring, track] = [this.bounds("ring"), this.bounds("track")];
    const size = (bounds) => bounds.getSouthWest().distanceTo(bounds.getNorthEast());
    return ring && size(ring) > RING_DWARFS_TRACK * size(track) ? "track" : "ring";
  }

  // Keep "track" or "ring" in sight from now on; null leaves the view to the user.
  follow(view) {
    this.view = view;
    for (const [name, button] of Object.entries(this.buttons)) button.setAttribute("aria-pressed", name === view);
    this.fit();
  }

  // Loose, so that the map holds still while the ring shrinks.
  isFramed() {
    const bounds = this.bounds(this.view);
    if (!bounds || !this.isPlaced) return !bounds;
    return this.map.getBounds().contains(bounds) && this.map.getBoundsZoom(bounds) < this.map.getZoom() + 1.5;
  }

  fit() {
    const bounds = this.view && this.bounds(this.view);
    if (!bounds) return;
    this.isFitting = this.isPlaced = true;
    this.map.fitBounds(bounds, { paddingTopLeft: [44, 96], paddingBottomRight: [44, 44], animate: false }); // clear of the buttons
    this.isFitting = false;
  }

  // Lines at round distances from home.
  drawGrid() {
    this.grid.clearLayers();
    if (tiles) return;
    const seen = this.map.getBounds();
    const [low, high] = [seen.getSouthWest(), seen.getNorthEast()].map((corner) => this.toMetres(corner));
    const least = ((high[0] - low[0]) / this.map.getSize().x) * GRID_PX;
    const step = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(least))).find((m) => m >= least);
    const home = this.scene.home ?? [0, 0];
    [["W", "E"], ["S", "N"]].forEach((sides, axis) => {
      for (let n = Math.ceil((low[axis] - home[axis]) / step); home[axis] + n * step < high[axis]; n++) {
        const at = home[axis] + n * step;
        const ends = [low, high].map(([east, north]) => (axis ? [east, at] : [at, north]));
        const label = n ? `${distance(Math.abs(n * step))} ${sides[Number(n > 0)]}` : "";
        this.shape(L.polyline, ends, "grid", "grid").addTo(this.grid);
        this.pin(ends[0], "grid-label", label, { pane: "grid" }).addTo(this.grid);
      }
    });
  }
}
