// The live trace of a device, on the same paper.

import { GONE, ask, order } from "./api.js";
import { drawCalipers, grip, reading } from "./calipers.js";
import { clamp, element, fill, find, onPress, showNotices, wheelPixels } from "./dom.js";
import { COLOURS, QUIET, write } from "./ink.js";
import { PIXELS_PER_MM, Paper, offerScales } from "./paper.js";
import { unpack } from "./signal.js";
import { elapsed, errorBound } from "./words.js";

const POLL_SECONDS = 0.15;
// Blocks come twice a second, and the paper glides this far behind them instead of jumping.
const LAG_SECONDS = 0.7;
const KEPT_SECONDS = 300;

const [speed, gain] = ["#speed", "#gain"].map(find);
let paper = null;
let signal = null;
// From each beat's sample to whether its shape is unusual.
const beats = new Map();
let edge = 0;
let frozen = false;
let legs = null;
// A recording's start or stop begins a new stream, whose samples count from 0 again.
let stream = null;
let outcome = "";
let isAsking = false;
let drawn = { at: 0, look: "" };

const end = () => signal.start + signal.codes.length;

function take(news) {
  const codes = unpack(news.codes);
  const stop = news.start + codes.length;
  if (news.stream !== stream) {
    paper = new Paper(find("#paper canvas"), news, 36);
    signal = { start: news.start, codes: new Int16Array() };
    [stream, edge, frozen, legs] = [news.stream, 0, false, null];
    beats.clear();
  }
  if (stop > end()) {
    const start = Math.max(signal.start, stop - KEPT_SECONDS * news.rate);
    const joined = new Int16Array(stop - start).fill(-1);
    joined.set(signal.codes.subarray(start - signal.start));
    joined.set(codes.subarray(Math.max(0, start - news.start)), Math.max(0, news.start - start));
    signal = { start, codes: joined };
  }
  news.beats.forEach((sample, index) => beats.set(sample, news.unusual[index]));
  for (const sample of beats.keys()) if (sample < signal.start) beats.delete(sample);
  Object.assign(find("#rate"), { value: news.caption, className: news.leadOff ? "alarm" : "" });
  find("#bound").textContent = errorBound([news.microvolts]);
  find("#synthetic").hidden = !news.synthetic;
}

function showVerdict({ verdict: findings, microvolts }) {
  const faults = findings?.filter(({ remedy }) => remedy) ?? [];
  const outcome = faults.length ? `is not good: ${faults.map(({ topic }) => topic).join(", ")}.` : "is good.";
  const told = ({ topic, found }) => `${topic}: ${found}`;
  const well = findings?.filter(({ remedy }) => !remedy).map(told) ?? [];
  if (findings && microvolts !== 0) well.push("a compressed signal hides small hum and noise");
  find("#verdict").className = !findings ? "" : faults.length ? "bad" : "good";
  fill(find("#verdict"), [findings ?? null, well], () => [
    element("b", {}, findings ? `The hook-up ${outcome}` : "Judging the hook-up; sit still…"),
    element("p", { className: "quiet" }, well.join(" · ") || "\u00a0"),
    ...faults.map((fault) => element("p", {}, element("span", { className: "bad" }, told(fault)), `. ${fault.remedy}`)),
  ]);
}

function showRecording({ running, plan, notices }) {
  const state = running
    ? `Recording ${running} is running.`
    : "No recording is running, so the device stores none of this.";
  showNotices([...notices, plan && state, outcome].filter(Boolean));
  find("#verdict").hidden = !plan;
  find("#starting").hidden = !plan || Boolean(running);
  find("#hours").placeholder = plan?.hours || "any";
  Object.assign(find("#start"), { disabled: isAsking, title: `With the device's settings, in the mode ${plan?.mode}` });
  Object.assign(find("#stop"), { hidden: !running, disabled: isAsking });
}

async function askTheDevice(name, fields) {
  [isAsking, outcome] = [true, ""];
  outcome = await order(name, fields).catch(({ message }) => `It did not ${name}: ${message}.`);
  isAsking = false;
}

function drawBeats() {
  const samples = [...beats.keys()].sort((a, b) => a - b);
  samples.forEach((sample, index) => {
    const [x, before] = [paper.xOf(sample), samples[index - 1]];
    if (x < 0 || paper.xOf(before) > paper.width) return;
    write(paper.pen, "▼", x, 12, { colour: beats.get(sample) ? COLOURS.V : QUIET });
    if (
      !(x - paper.xOf(before) > 28) ||
      signal.codes.subarray(before - signal.start, sample - signal.start).includes(-1)
    )
      return;
    write(paper.pen, Math.round((1000 * (sample - before)) / paper.rate), (x + paper.xOf(before)) / 2, 27);
  });
}

function* seconds(from, to, step) {
  for (let at = Math.max(0, Math.ceil(from / paper.rate / step) * step); at * paper.rate < to; at += step) {
    yield [at * paper.rate, elapsed(at)];
  }
}

function draw(now) {
  requestAnimationFrame(draw);
  if (!paper) return;
  const glided = edge + ((now - drawn.at) / 1000) * paper.rate;
  edge = frozen ? clamp(edge, signal.start, end()) : clamp(glided, end() - LAG_SECONDS * paper.rate, end());
  const look = JSON.stringify([
    stream,
    edge,
    frozen,
    legs,
    speed.value,
    gain.value,
    paper.canvas.clientWidth,
    paper.canvas.clientHeight,
  ]);
  const isSame = look === drawn.look;
  drawn = { at: now, look };
  if (isSame) return;
  const size = (paper.canvas.clientWidth / (speed.value * PIXELS_PER_MM)) * paper.rate;
  paper.lay(Math.max(signal.start, edge - size), Number(speed.value), Number(gain.value));
  paper.drawAxis(seconds);
  paper.drawTrace(signal);
  drawBeats();
  if (legs) drawCalipers(paper, legs);
  find("#freeze").ariaPressed = frozen;
  find("#reading").textContent = legs
    ? reading(paper, legs)
    : "Drag to measure, and scroll to look back. A red mark is a beat of unusual shape.";
}

function toggle() {
  frozen = !frozen;
  legs = null;
}

async function follow() {
  try {
    for (;;) {
      const news = await ask("live");
      find("#name").textContent = news.name;
      showRecording(news);
      showVerdict(news);
      if (news.codes) take(news);
      if (news.ended) return finish(news.ended);
      await new Promise((resolve) => setTimeout(resolve, 1000 * POLL_SECONDS));
    }
  } catch {
    finish(GONE);
  }
}

// A rate that stayed on show would look live.
function finish(words) {
  showNotices([words]);
  for (const name of ["#starting", "#stop", "#verdict"]) find(name).hidden = true;
  Object.assign(find("#rate"), { value: "ended", className: "alarm" });
}

offerScales(speed, gain);
find("#freeze").onclick = toggle;
find("#start").onclick = () => askTheDevice("start", { hours: find("#hours").valueAsNumber || null });
find("#stop").onclick = () => Object.assign(find("#stopping"), { returnValue: "" }).showModal();
find("#stopping").onclose = ({ target }) => target.returnValue && askTheDevice("stop");
addEventListener("keydown", (event) => {
  if (event.key !== " " || event.target.closest("button, input, select, dialog")) return;
  event.preventDefault();
  toggle();
});
onPress(find("#paper canvas"), (origin) => {
  if (!paper) return null;
  frozen = true;
  const legsAt = grip(paper, legs, origin);
  return { drag: (point) => (legs = legsAt(point)), click: () => (legs = null) };
});
find("#paper").addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    if (!paper) return;
    frozen = true;
    edge = paper.stop + wheelPixels(event) / paper.perSample;
  },
  { passive: false },
);
requestAnimationFrame(draw);
follow();
