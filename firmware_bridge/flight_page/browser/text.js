// Words and numbers as people read them. Text from files and vehicles only ever enters a page as a text node.
"use strict";

const { content, tiles } = JSON.parse(document.getElementById("data").textContent);
const ADVICE = { continue: "Continue", shorten: "Shorten the route", return: "Return home", land: "Land now" };
const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const UNKNOWN = "–";

const byId = (id) => document.getElementById(id);
const known = (value) => value !== null && value !== undefined;
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

function element(tag, children = [], className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...[children].flat());
  return node;
}

// Rounded down, so that it never promises a second that is not there.
function clock(seconds) {
  if (!known(seconds)) return UNKNOWN;
  const whole = Math.floor(Math.max(seconds, 0));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

function quantity(value, unit) {
  if (!known(value)) return UNKNOWN;
  if (unit === "s") return clock(value);
  return `${value.toFixed(Math.abs(value) >= 100 ? 0 : 1)} ${unit}`;
}

function distance(metres) {
  if (!known(metres)) return UNKNOWN;
  return metres < 1000 ? `${Math.round(metres)} m` : `${Number((metres / 1000).toFixed(2))} km`;
}

function fromHome({ position, home }) {
  return position && home ? Math.hypot(position[0] - home[0], position[1] - home[1]) : null;
}

function windText({ wind_m_s: speed, wind_from_deg: from }) {
  if (!known(speed)) return "Wind unknown";
  if (speed < 0.5 || !known(from)) return `Wind ${speed.toFixed(1)} m/s`;
  return `Wind ${speed.toFixed(1)} m/s from ${COMPASS[Math.round(from / 45) % 8]}`;
}

// Once the autopilot is doing what the advice asks, say what it is doing.
function adviceText({ advice, return_phase: phase }) {
  if (phase === "descent") return "Landing";
  return phase && advice !== "land" ? "Returning" : ADVICE[advice];
}

const sentence = (text = "") => text.charAt(0).toUpperCase() + text.slice(1);
