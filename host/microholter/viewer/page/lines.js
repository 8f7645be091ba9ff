// A line of small trace, with ectopic beats in their colours: the minute under the paper, and each line of a page.

import { clamp } from "./dom.js";
import { ACCENT, COLOURS, INK, SELECTED, bandOf, box, clipped, colourOf } from "./ink.js";
import { episodesOf } from "./markings.js";
import { levels, strokeSignal } from "./signal.js";
import { app, facts } from "./store.js";

// The millivolts that a line's height stands for. It goes by whole steps, so that scrolling does not make it breathe.
export function heightFor(stretch, overlap = 1) {
  const seen = levels(stretch, stretch.start, stretch.stop);
  const needed = seen ? (seen.high - seen.low) / facts.countsPerMv / overlap : 0;
  return [2, 3, 4].find((millivolts) => millivolts >= needed) ?? 6;
}

export function drawLine(pen, stretch, start, stop, { left, top, width, height }, millivoltsTall) {
  const xOf = (sample) => left + ((sample - start) * width) / (stop - start);
  const shade = (first, last, colour, y = top, tall = height) => {
    if (last < start || first >= stop) return;
    const x = clamp(xOf(first), left, left + width);
    box(pen, colour, x, y, Math.max(2, clamp(xOf(last), left, left + width) - x), tall);
  };
  for (const episode of episodesOf(stretch)) {
    shade(episode.start, episode.stop, colourOf(episode), top + height - 3 - 3 * bandOf(episode), 2 + bandOf(episode));
  }
  for (const [first, last] of stretch.noise) shade(first, last, `${COLOURS.noise}50`);
  for (const [first, last] of stretch.gaps)
    shade(first, last, last - first < facts.rate ? COLOURS.gap : `${COLOURS.gap}50`);
  for (const [first, last] of stretch.picked) shade(first, last, COLOURS.strip, top, 2);
  for (const [at] of stretch.marks) shade(at, at, COLOURS.button);
  for (const [at] of stretch.notes) shade(at, at, COLOURS.note);
  if (app.selection?.type === "stretch") shade(app.selection.start, app.selection.stop, SELECTED);

  const seen = levels(stretch, start, stop);
  if (!seen) return;
  const perCode = ((height / millivoltsTall) * (app.gain / 10)) / facts.countsPerMv;
  const slack = (0.25 * height) / perCode;
  const level = clamp((seen.low + seen.high) / 2, seen.middle - slack, seen.middle + slack);
  const yOf = (code) => top + height / 2 - (code - level) * perCode;
  clipped(pen, left, top - height / 2, width, 2 * height, () => {
    strokeSignal(pen, stretch, start, stop, xOf, yOf, INK, 0.7);
    stretch.beats.samples.forEach((sample, index) => {
      const name = stretch.beats.classes[index];
      if (!name || name === "N" || sample < start || sample > stop) return;
      strokeSignal(pen, stretch, sample - 0.1 * facts.rate, sample + 0.2 * facts.rate, xOf, yOf, COLOURS[name], 1.4);
    });
  });
}

// Frames the part of a line that the paper shows.
export function frameOnLine(pen, [first, last], start, stop, { left, top, width, height }) {
  if (last <= start || first >= stop) return;
  const [from, to] = [first, last].map((sample) => left + clamp((sample - start) / (stop - start), 0, 1) * width);
  box(pen, "#1f6fb210", from, top, to - from, height);
  pen.strokeStyle = ACCENT;
  pen.lineWidth = 1;
  pen.strokeRect(Math.round(from) + 0.5, Math.round(top) + 0.5, Math.round(to - from) - 1, Math.round(height) - 1);
}
