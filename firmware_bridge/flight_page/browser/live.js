// Draws what live.json holds (live.py), and says so loudly when that is out of date.
"use strict";

const POLL_MS = 500;
const PATIENCE_MS = 3000;
const OUT_OF_DATE_S = 3;
const CALLS_S = [30, 60]; // before the turn
const REARM_S = 30; // a warning is repeated only if it cleared for this long, and a call if this much time was won back

const flightMap = new FlightMap(byId("map"), byId("legend"));
const warnedAt = new Map();
let view = null;
let receivedAt = performance.now();
let announced = "";
let lastCall = Infinity;

const isSpeaking = () => byId("speak").getAttribute("aria-pressed") === "true";

function say(sentences) {
  const words = sentences.filter(Boolean).join(". ");
  if (!words || !isSpeaking()) return;
  speechSynthesis.cancel(); // what is newest matters most
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(words), { lang: "en" }));
}

// Why the numbers cannot be trusted to be current, or "" if they can.
function staleness() {
  const unheard = (performance.now() - receivedAt) / 1000;
  if (unheard > OUT_OF_DATE_S) return `No answer from the daemon for ${Math.round(unheard)} s`;
  if (!view) return "";
  if (!view.scene) return "No telemetry yet";
  if (view.age_s > OUT_OF_DATE_S) return `No new estimate for ${Math.round(view.age_s)} s`;
  return view.scene.status === "stale" ? sentence(view.scene.reason) : "";
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text; // a screen reader repeats whatever is rewritten
}

function showPanel() {
  const scene = view?.scene ?? {};
  const stale = staleness();
  const advice = adviceText(scene);
  const headline = stale ? "No data" : (advice ?? (view ? "No advice yet" : "Connecting"));
  const turn = scene.turn_home_in_s;
  const mustTurn = scene.advice === "return" || scene.advice === "land";
  document.body.classList.toggle("out-of-date", Boolean(stale));
  document.title = `${headline} · edgecast`;
  byId("banner").className = `card ${scene.advice ?? "none"}`;
  byId("turn-card").classList.toggle("soon", !stale && !mustTurn && known(turn) && turn <= CALLS_S.at(-1));
  byId("reason").classList.toggle("warning", !stale && scene.status === "degraded");
  setText("advice", headline);
  setText("reason", stale ? `${stale}${advice ? `. Last advice: ${advice.toLowerCase()}` : ""}` : sentence(scene.reason));
  setText("turn", clock(turn));
  setText("left", clock(scene.time_left_s));
  setText("least", known(scene.time_left_s_low) ? `at least ${clock(scene.time_left_s_low)}` : "");
  setText("distance", known(fromHome(scene)) ? `${distance(fromHome(scene))} from home` : "");

  say([headline !== announced && headline, ...(stale ? [] : [newWarning(scene), !mustTurn && newCall(turn)])]);
  announced = headline;
}

// What follows a reason's colon is detail, with numbers that change.
function newWarning({ status, reason = "" }) {
  if (status !== "degraded") return "";
  const warning = reason.split(":")[0];
  const gist = warning.replace(/\d+/g, "");
  const isNew = performance.now() - (warnedAt.get(gist) ?? -Infinity) > REARM_S * 1000;
  warnedAt.set(gist, performance.now());
  return isNew ? sentence(warning) : "";
}

function newCall(turn) {
  if (turn > lastCall + REARM_S) lastCall = Infinity;
  const call = CALLS_S.find((seconds) => turn >= 1 && turn <= seconds);
  if (!(call < lastCall)) return "";
  lastCall = call;
  return `Turn home in ${Math.floor(turn)} seconds`;
}

function showMap({ origin, track, scene }) {
  if (origin) flightMap.setOrigin(origin);
  flightMap.showTrack(scene.position ? [...track, [...scene.position, track.at(-1)?.[2] ?? "none"]] : track);
  flightMap.showScene(scene);
  flightMap.showLegend([scene]);
}

async function poll() {
  const askedAt = performance.now(); // an answer is as old as the question, however long it took to come
  try {
    // Built from parts, because a browser refuses to fetch an address that carries the page's password.
    const address = new URL("live.json", location.origin + location.pathname);
    const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.ok) [view, receivedAt] = [await response.json(), askedAt];
  } catch {
    // `staleness` reports the silence.
  }
  setTimeout(poll, POLL_MS);
  showPanel();
  if (receivedAt === askedAt && view.scene) showMap(view);
}

function keepScreenOn() {
  navigator.wakeLock?.request().catch(() => {}); // refused on a low battery, and offered only on loopback or HTTPS
}

byId("speak").hidden = !window.speechSynthesis;
byId("speak").onclick = () => {
  byId("speak").setAttribute("aria-pressed", !isSpeaking());
  if (isSpeaking()) say([announced]);
  else speechSynthesis.cancel();
};
document.addEventListener("visibilitychange", () => {
  showPanel();
  keepScreenOn();
});
flightMap.follow("ring");
keepScreenOn();
setInterval(showPanel, POLL_MS); // it must go on while a request hangs
poll();
