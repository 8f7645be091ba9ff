// The trace on paper, with the minute around it beneath.

import { drawCalipers, grip, reading } from "./calipers.js";
import { spansBreak, ticks, timeAt } from "./clock.js";
import { displayed } from "./display.js";
import { clamp, find, onPress, surface, wheelPixels } from "./dom.js";
import { draw } from "./episodes.js";
import { bandOf } from "./ink.js";
import { drawLine, frameOnLine, heightFor } from "./lines.js";
import {
  BAND,
  FOOT,
  HANDLE,
  HEAD,
  OVERHANG,
  drawOverTrace,
  drawUnderTrace,
  episodesOf,
  handlesOf,
  isSame,
} from "./markings.js";
import { Paper, SPEEDS } from "./paper.js";
import { MINUTE, Stretches, around, boundsIn, moveBy, moveTo, onPaper } from "./position.js";
import { keepOnView, selectStretch } from "./selecting.js";
import { levels } from "./signal.js";
import { app, change, facts, inTurn, onChange } from "./store.js";
import { duration, errorBound } from "./words.js";

// A click this near to a beat means it. It is also how far apart two beats must be.
const BEAT_SECONDS = 0.1;
const SNAP_SECONDS = 0.05;
// In pixels: how near a press must be to a handle, and a drag to the edge for the paper to move.
const REACH = 8;

const paper = new Paper(find("#paper canvas"), facts, HEAD, FOOT);
const context = find("#context canvas");
const stretches = new Stretches();
const onContext = () => around(Math.max(MINUTE, 2 * (onPaper()[1] - onPaper()[0])));

function beatAt(sample, reach = BEAT_SECONDS * facts.rate) {
  const beats = stretches.value?.beats;
  const distances = beats?.samples.map((beat) => Math.abs(beat - sample)) ?? [];
  const index = distances.indexOf(Math.min(...distances));
  if (index < 0 || distances[index] > reach) return null;
  const [start, name, group, clipped, interval] = ["samples", "classes", "groups", "clipped", "intervals"].map(
    (row) => beats[row][index],
  );
  return { type: "beat", start, stop: start, name, group, clipped, interval };
}

export const episodesAtHand = () => (stretches.value ? episodesOf(stretches.value) : []);
export const samplesPerPixel = () => 1 / paper.perSample;

// The beat before a sample, and the one at or after it. Where there is none, a second stands in.
export function beatsAround(sample) {
  const samples = stretches.covers(sample, sample) ? stretches.value.beats.samples : [];
  return [
    samples.findLast((beat) => beat < sample) ?? Math.max(0, sample - facts.rate),
    samples.find((beat) => beat >= sample) ?? sample + facts.rate,
  ];
}

export function codeAt(sample) {
  const code = displayed(stretches.value)?.codes[sample - stretches.value.start];
  return code >= 0 ? code : paper.level;
}

// The selection as it is after the latest edits: a beat may have come, gone or changed its class.
export function refreshed(selection) {
  const { type, start } = selection;
  if (type === "episode" && !stretches.isStale) {
    const alike = episodesAtHand().filter((each) => isSame(selection, each));
    return alike.find((each) => each.start === start) ?? alike[0] ?? selection;
  }
  if (type === "stretch" || type === "episode" || !stretches.covers(start, start + 1)) return selection;
  if (type === "press") return { ...selection, diary: stretches.value.marks.find(([at]) => at === start)?.[1] };
  const beat = beatAt(start);
  // Until the trace has caught up with an edit, the selection knows better whether it is a beat.
  if (stretches.isStale && Boolean(beat) !== (type === "beat")) return selection;
  return beat ?? { ...selection, type: "place" };
}

// The tip of the wave under a click, which no hand hits to the sample.
function peakNear(sample) {
  const { start, codes } = stretches.value;
  const reach = Math.round(SNAP_SECONDS * facts.rate);
  const level = levels(stretches.value, sample - facts.rate, sample + facts.rate)?.middle;
  const height = (at) => (codes[at - start] >= 0 ? Math.abs(codes[at - start] - level) : 0);
  let best = sample;
  for (let at = sample - reach; at <= sample + reach; at++) if (height(at) > height(best)) best = at;
  return Math.abs(best - sample) < reach && !beatAt(best) ? best : sample;
}

export function measured({ start, stop, legs }) {
  if (spansBreak(start, stop)) return "of unknown length: it spans a break";
  return legs ? reading(paper, legs) : duration((stop - start) / facts.rate);
}

export function stepBeat(direction) {
  const [start, stop] = onPaper();
  const ends = [app.selection?.start, app.selection?.stop];
  const from = ends.find((end) => end >= start && end <= stop) ?? (start + stop) / 2;
  const samples = stretches.value?.beats.samples ?? [];
  const next = direction > 0 ? samples.find((beat) => beat > from) : samples.findLast((beat) => beat < from);
  if (next === undefined) return moveBy(direction * facts.rate);
  keepOnView(next);
  change({ selection: beatAt(next) });
}

export function zoom(direction) {
  const [start, stop] = onPaper();
  const chosen = app.selection && (app.selection.start + app.selection.stop) / 2;
  const speed = SPEEDS[clamp(SPEEDS.indexOf(app.speed) + direction, 0, SPEEDS.length - 1)];
  moveTo(chosen > start && chosen < stop ? chosen : (start + stop) / 2, { speed });
}

onChange(() => {
  if (app.view !== "trace") return;
  const [start, stop] = onPaper();
  const [first, last] = onContext();
  const stretch = stretches.between(first, last, MINUTE / 4);
  paper.lay(start, app.speed, app.gain);
  paper.drawAxis((...range) => ticks(...range).map((sample) => [sample, timeAt(sample, { day: false })]));
  const { pen, width, height } = surface(context);
  paper.canvas.ariaLabel = `ECG from ${timeAt(start)} to ${timeAt(Math.min(stop, facts.length))}`;
  paper.canvas.ariaBusy = !stretches.covers(start, stop);
  if (!stretch) return;
  const selection = app.selection && refreshed(app.selection);
  drawUnderTrace(paper, stretch, selection);
  paper.drawTrace(stretch);
  drawOverTrace(paper, stretch, selection);
  if (app.selection?.legs) drawCalipers(paper, app.selection.legs, measured(app.selection));
  find("#bound").textContent = errorBound(boundsIn(stretch, start, stop));
  const line = { left: 0, top: 0, width, height };
  drawLine(pen, stretch, first, last, line, heightFor(stretch, 0.85));
  frameOnLine(pen, [start, stop], first, last, line);
});

// The end that a press at this point takes: by the handle of the selected episode, or at the end of any band.
function handleAt({ x, y }) {
  if (app.state.obstacle || y > HEAD + HANDLE) return null;
  const chosen = app.selection?.type === "episode" && y >= HEAD ? [refreshed(app.selection)] : [];
  for (const episode of [...chosen, ...episodesOnBand(y).reverse()]) {
    const end = ["start", "stop"].find((name) => Math.abs(handlesOf(paper, episode)[name] - x) <= REACH);
    if (end && !episode.doubtful) return { episode, end };
  }
  return null;
}

const episodesOnBand = (y) => episodesAtHand().filter((episode) => bandOf(episode) === Math.floor(y / BAND));

function draggingAnEnd({ episode, end }) {
  const overhang = end === "start" ? OVERHANG : -OVERHANG;
  return {
    drag({ x, y }) {
      const sample = Math.min(paper.pointAt({ x: x + overhang, y }).sample, facts.length - 1);
      change({ selection: episode, draft: { [end]: sample } });
    },
    drop(isMeant) {
      const moved = { ...episode, ...app.draft };
      inTurn(() => Promise.resolve(isMeant && draw(moved, episode)).finally(() => change({ draft: null })));
    },
  };
}

function measuring(origin) {
  const legsAt = grip(paper, app.selection?.legs, origin);
  return {
    drag: (point) =>
      selectStretch(
        legsAt(point).map((leg) => leg.sample),
        legsAt(point),
      ),
  };
}

function select(origin, { shiftKey }) {
  const { sample } = paper.pointAt(origin);
  if (shiftKey && app.selection) return selectStretch([app.selection.start, sample]);
  const reach = Math.max(BEAT_SECONDS * facts.rate, 5 / paper.perSample);
  const episode = episodesOnBand(origin.y).findLast(
    ({ start, stop }) => sample >= start - reach && sample <= stop + reach,
  );
  // A press is taken by its flag, low on the paper, so that the beat beside it can still be clicked.
  const isLow = origin.y > paper.bottom - 100;
  const [pressed] = (isLow && stretches.value?.marks.find(([at]) => Math.abs(at - sample) <= 3 * reach)) || [];
  const at = stretches.value ? peakNear(sample) : sample;
  const place = at < facts.length ? { type: "place", start: at, stop: at } : null;
  const press = pressed === undefined ? null : { type: "press", start: pressed, stop: pressed };
  change({ selection: episode ?? press ?? beatAt(sample, reach) ?? place });
}

onPress(paper.canvas, (origin, press) => {
  const handle = handleAt(origin);
  const { drag, drop } = handle ? draggingAnEnd(handle) : measuring(origin);
  function rest(point) {
    const beyond = point.x - clamp(point.x, REACH, paper.width - REACH);
    if (!beyond) return;
    moveBy(clamp(2 * beyond, -40, 40) / paper.perSample);
    drag(point);
  }
  return { drag, drop, rest, click: () => select(origin, press) };
});

paper.canvas.addEventListener("mousemove", ({ offsetX: x, offsetY: y, buttons }) => {
  if (!buttons) paper.canvas.style.cursor = handleAt({ x, y }) ? "ew-resize" : "";
});

onPress(context, (origin) => {
  const [first, last] = onContext();
  const go = ({ x }) => moveTo(first + (x / context.clientWidth) * (last - first));
  go(origin);
  return { drag: go };
});

let pinched = 0;

find("#trace").addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    if (!event.ctrlKey) return moveBy(((event.target === context ? 5 : 1.5) * wheelPixels(event)) / paper.perSample);
    // A touchpad's pinch comes as many small turns.
    pinched += wheelPixels(event);
    if (Math.abs(pinched) < 40) return;
    zoom(-Math.sign(pinched));
    pinched = 0;
  },
  { passive: false },
);
