// Stretches and calipers, from the keyboard as from the mouse. The second leg is the one that moves.

import { clamp } from "./dom.js";
import { MINUTE, moveTo, onView } from "./position.js";
import { app, change, facts } from "./store.js";
import { beatsAround, codeAt, samplesPerPixel } from "./trace.js";

// `ends` are in the order they were set. With `legs` it is measured.
export function selectStretch(ends, legs) {
  ends = ends.map((sample) => clamp(Math.round(sample), 0, facts.length));
  change({ selection: { type: "stretch", start: Math.min(...ends), stop: Math.max(...ends), ends, legs } });
}

export function keepOnView(sample) {
  const [start, stop] = onView();
  const [middle, reach] = [(start + stop) / 2, 0.35 * (stop - start)];
  moveTo(app.view === "page" ? sample : clamp(middle, sample - reach, sample + reach));
}

function endsOnView() {
  const [first, last] = onView();
  const { start, stop, ends = [start, stop] } = app.selection ?? {};
  const middle = app.view === "page" ? app.centre : Math.round((first + Math.min(last, facts.length)) / 2);
  return start <= last && stop >= first ? ends : [middle, middle];
}

const legAt = (sample) => ({ sample, code: codeAt(sample) });

function moveLeg(to) {
  const [fixed] = endsOnView();
  const sample = clamp(Math.round(to), 0, facts.length);
  selectStretch([fixed, sample], app.selection?.legs && [app.selection.legs[0], legAt(sample)]);
  keepOnView(sample);
}

// By a beat on the paper, and by a line in full disclosure.
export function extend(direction) {
  const [, moving] = endsOnView();
  if (app.view === "page") return moveLeg(moving + direction * MINUTE);
  moveLeg(direction > 0 ? beatsAround(moving + 1)[1] : beatsAround(moving)[0]);
}

export function extendByScreen(direction) {
  const [start, stop] = onView();
  moveLeg(endsOnView()[1] + direction * 0.7 * (stop - start));
}

export const nudge = (direction) => moveLeg(endsOnView()[1] + direction * Math.max(1, samplesPerPixel()));

// Sets calipers on the selection, or on the interval before a beat. Once they stand, it takes the other leg.
export function measure() {
  if (app.view !== "trace") return;
  let ends = endsOnView();
  if (ends === app.selection?.ends && app.selection.legs) {
    selectStretch(ends.toReversed(), app.selection.legs.toReversed());
    return keepOnView(ends[0]);
  }
  if (ends[0] === ends[1]) ends = beatsAround(ends[0]);
  selectStretch(ends, ends.map(legAt));
}
