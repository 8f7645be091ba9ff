// Where in the recording the page is, and the signal there.

import { minuteOf } from "./clock.js";
import { displayed } from "./display.js";
import { clamp, find } from "./dom.js";
import { PIXELS_PER_MM } from "./paper.js";
import { unpack } from "./signal.js";
import { Answer, app, change, facts } from "./store.js";

export const MINUTE = 60 * facts.rate;
export const VIEWS = ["trace", "page", "shapes", "beats", "summary"];

const LINE_HEIGHT = 38;
const MOST_LINES = 30;
// The overview is as wide as the paper, and is never hidden.
const paperSamples = () => (find("#overview").clientWidth / (app.speed * PIXELS_PER_MM)) * facts.rate;

// The first and last sample of a stretch of this size around the centre, kept inside the recording.
export function around(size) {
  const start = Math.round(clamp(app.centre - size / 2, 0, Math.max(0, facts.length - size)));
  return [start, start + Math.round(size)];
}

export const onPaper = () => around(paperSamples());

let pageStart = -Infinity;

export const lineCount = () => clamp(Math.floor(find("#page").clientHeight / LINE_HEIGHT), 1, MOST_LINES);

// The page holds still while the centre is on it.
export function onPage() {
  const size = lineCount() * MINUTE;
  if (app.centre < pageStart || app.centre >= pageStart + size) pageStart = minuteOf(app.centre) - MINUTE;
  const latest = minuteOf(facts.length - 1) + MINUTE - size;
  pageStart = Math.max(minuteOf(0), Math.min(pageStart, latest));
  return [pageStart, pageStart + size];
}

export const onView = () => (app.view === "page" ? onPage() : onPaper());

export const isOnTheTrace = () => app.view === "trace" || app.view === "page";

export function showView(view) {
  const isFromAShape = view === "beats" && app.view === "shapes" && app.group !== null;
  change(isFromAShape ? { view, set: `group-${app.group}` } : { view });
}

export function moveTo(sample, changes = {}) {
  const view = isOnTheTrace() ? app.view : "trace";
  change({ centre: Math.round(clamp(sample, 0, Math.max(0, facts.length - 1))), view, ...changes });
}

export function moveBy(samples) {
  const [start, stop] = onView();
  if (app.view === "page") pageStart += samples;
  moveTo((app.view === "page" ? app.centre : (start + stop) / 2) + samples);
}

export function turn(direction) {
  const [start, stop] = onView();
  moveBy(direction * (stop - start) * (app.view === "page" ? 1 : 0.9));
}

// Shows a span whole if it fits, and else its onset with what led up to it.
export function show(selection) {
  const { start, stop } = selection;
  const size = paperSamples();
  moveTo(stop - start < 0.8 * size ? (start + stop) / 2 : start + 0.2 * size, { selection });
  // In a narrow window the lists lie below the trace.
  requestAnimationFrame(() => find(`#${app.view}`).scrollIntoView({ block: "nearest" }));
}

export class Stretches extends Answer {
  constructor(name = "stretch") {
    super(name, (stretch) => ({ ...stretch, codes: unpack(stretch.codes, stretch.stride) }));
  }

  covers(start, stop) {
    return (
      Boolean(this.value) && this.value.start <= Math.max(start, 0) && this.value.stop >= Math.min(stop, facts.length)
    );
  }

  between(start, stop, margin = 0) {
    const fields = { start: Math.max(0, start - margin), stop: Math.max(0, stop + margin) };
    return displayed(this.get(fields, this.covers(start, stop)));
  }
}

// The bounds that hold somewhere between two samples. An exact strip overrides the bound beneath it.
export function boundsIn({ bounds, strips }, start, stop) {
  if (strips.some(([first, last]) => first <= start && last >= stop)) return [0];
  const meets = ([first, last]) => first < stop && last > start;
  return [...bounds.filter(meets).map((bound) => bound[2]), ...strips.filter(meets).map(() => 0)];
}
