// Two legs on the paper, each {sample, code}. Drag to set them, drag a leg to adjust it, or the bar to walk them along.

import { clamp } from "./dom.js";
import { ACCENT, box, write } from "./ink.js";
import { PIXELS_PER_MM } from "./paper.js";
import { duration } from "./words.js";

const GRIP = 7;
const barY = (paper) => paper.top + 16;

// What a drag from `origin` does: a function from the pointer to the new legs.
export function grip(paper, legs, origin) {
  const held = legs?.findIndex((leg) => Math.abs(paper.xOf(leg.sample) - origin.x) <= GRIP) ?? -1;
  if (held >= 0) return (point) => [legs[1 - held], paper.pointAt(point)];
  const first = paper.pointAt(origin);
  const isBetween = legs && (legs[0].sample - first.sample) * (legs[1].sample - first.sample) < 0;
  if (isBetween && Math.abs(origin.y - barY(paper)) <= 2 * GRIP) {
    return (point) => legs.map((leg) => ({ ...leg, sample: leg.sample + paper.pointAt(point).sample - first.sample }));
  }
  return (point) => [first, paper.pointAt(point)];
}

export function reading(paper, [a, b]) {
  const seconds = Math.abs(b.sample - a.sample) / paper.rate;
  const millivolts = Math.abs(b.code - a.code) / paper.countsPerMv;
  return [
    duration(seconds),
    seconds >= 0.2 && seconds <= 6 && `${Math.round(60 / seconds)} bpm`,
    isUpright(paper, a, b) && `${millivolts.toFixed(2)} mV`,
  ]
    .filter(Boolean)
    .join(" · ");
}

// A hand never drags quite level.
const isUpright = (paper, a, b) => Math.abs(b.code - a.code) * paper.perCode >= 1.5 * PIXELS_PER_MM;

export function drawCalipers(paper, legs, words = reading(paper, legs)) {
  const { pen, top, bottom, width } = paper;
  const [left, right] = legs.map((leg) => Math.round(paper.xOf(leg.sample))).sort((a, b) => a - b);
  const step = Math.abs(legs[1].sample - legs[0].sample) * paper.perSample;
  if (step > 20) {
    // The interval marched out, to see what keeps time with it.
    for (let x = ((left % step) + step) % step; x < width; x += step) box(pen, ACCENT, Math.round(x), top, 1, 9);
  }
  if (right < 0 || left > width) return;
  box(pen, "#1f6fb212", left, top, right - left, bottom - top);
  for (const x of [left, right]) box(pen, ACCENT, x, top, 1, bottom - top);
  box(pen, ACCENT, Math.round(paper.xOf(legs[1].sample)) - 3, bottom - 7, 7, 7);
  box(pen, ACCENT, left, barY(paper), right - left, 2);
  if (isUpright(paper, ...legs)) {
    for (const leg of legs) box(pen, ACCENT, left - 8, Math.round(paper.yOf(leg.code)), right - left + 16, 1);
  }
  const middle = clamp((Math.max(left, 0) + Math.min(right, width)) / 2, 95, width - 95);
  write(pen, words, middle, barY(paper) + 1, { colour: "#fff", ground: ACCENT, size: 12, bold: true });
}
