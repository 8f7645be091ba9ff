// Samples as times: the time of day where a piece's clock was set, and else the time that was recorded before.

import { facts } from "./store.js";
import { elapsed, two } from "./words.js";

const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const DAY = 86400;
const { rate, length } = facts;

// A change of the clocks, as for summer time, begins a piece here too. The first `repeated` seconds of it came before.
const anchors = [...facts.pieces, ...facts.clockChanges].sort((a, b) => a.start - b.start);
const storedAt = (sample) => facts.pieces.findLast((piece) => piece.start <= sample) ?? facts.pieces[0];

// `zero` is the piece's time, in seconds, at sample 0. A clock is local time, so it is read as if it were UTC.
// After a break an earlier piece's clock runs on, as the earliest that the time can be.
const pieces = anchors.map(({ start, repeated = 0 }, index) => {
  const dated = anchors.slice(0, index + 1).findLast((piece) => piece.clock !== null);
  return {
    start,
    stop: anchors[index + 1]?.start ?? length,
    repeated,
    isSet: Boolean(dated),
    isSure: storedAt(start).clock !== null,
    zero: dated ? dated.clock - dated.start / rate : 0,
  };
});

const pieceAt = (sample) => pieces.findLast((piece) => piece.start <= sample) ?? pieces[0];
const dateOf = (piece, sample) => new Date(Math.round(1000 * (piece.zero + sample / rate)));

export const spansBreak = (start, stop) => storedAt(start) !== storedAt(stop);

export function timeAt(sample, { day = length > (rate * DAY) / 2, seconds = true } = {}) {
  const piece = pieceAt(sample);
  const date = dateOf(piece, sample);
  if (!piece.isSet) return `${pieces.at(-1).isSet ? "+" : ""}${elapsed(sample / rate)}`;
  const figures = [date.getUTCHours(), date.getUTCMinutes(), date.getUTCSeconds()].slice(0, seconds ? 3 : 2);
  const again = sample >= piece.start && sample < piece.start + piece.repeated * rate ? " (2nd)" : "";
  return `${piece.isSure ? "" : "≥"}${day ? `${DAYS[date.getUTCDay()]} ` : ""}${figures.map(two).join(":")}${again}`;
}

export function startedAt() {
  return pieces[0].isSet ? dateOf(pieces[0], 0).toISOString().slice(0, 16).replace("T", " ") : "";
}

// The samples between two at which the time is a whole multiple of `seconds`.
export function ticks(from, to, seconds) {
  return pieces.flatMap(({ start, stop, zero }) => {
    const found = [];
    const [first, last] = [Math.max(from, start), Math.min(to, stop - 1)];
    for (let step = Math.ceil((zero + first / rate) / seconds); (step * seconds - zero) * rate <= last; step++) {
      found.push(Math.ceil((step * seconds - zero) * rate - 1e-3));
    }
    return found;
  });
}

// The first sample of the minute in which a sample lies, by the first piece's clock. It may lie before the start.
export function minuteOf(sample) {
  const offset = Math.floor((pieces[0].zero % 60) * rate);
  return Math.floor((sample + offset) / (60 * rate)) * 60 * rate - offset;
}

// The sample that a typed time means, or null. A time of day with no weekday is the one nearest to `near`.
export function sampleOf(text, near) {
  const match = /^≥?(\+)?\s*([a-z]{3})?[a-z]*\s*(\d+(?::\d+){0,2}(?:\.\d*)?)( \(2nd\))?$/i.exec(text.trim());
  if (!match) return null;
  const [, plus, day, figures, again] = match;
  const parts = figures.split(":").map(Number);
  const inSeconds = () => parts.reduce((total, part) => 60 * total + part);
  if (plus || !pieces.at(-1).isSet) {
    return !day && inSeconds() * rate < length ? Math.round(inSeconds() * rate) : null;
  }
  while (parts.length < 3) parts.push(0);
  const found = pieces
    .filter(({ isSet, repeated }) => isSet && (repeated || !again))
    .flatMap((piece) => {
      const midnight = Math.floor((piece.zero + piece.start / rate) / DAY) * DAY;
      const samples = [];
      for (let at = Math.round((midnight + inSeconds() - piece.zero) * rate); at < piece.stop; at += DAY * rate) {
        const isTheDay = !day || DAYS[dateOf(piece, at).getUTCDay()].toLowerCase() === day.toLowerCase();
        if (at > piece.start - rate && isTheDay) samples.push(Math.max(at, piece.start));
      }
      return samples;
    });
  return found.sort((a, b) => Math.abs(a - near) - Math.abs(b - near))[0] ?? null;
}
