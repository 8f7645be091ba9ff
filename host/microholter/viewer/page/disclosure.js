// The full-disclosure page: every beat, a minute to a line.

import { timeAt } from "./clock.js";
import { clamp, find, onPress, surface, wheelPixels } from "./dom.js";
import { box, write } from "./ink.js";
import { drawLine, frameOnLine, heightFor } from "./lines.js";
import { MINUTE, Stretches, boundsIn, lineCount, moveBy, moveTo, onPage, onPaper } from "./position.js";
import { selectStretch } from "./selecting.js";
import { app, facts, onChange } from "./store.js";
import { errorBound } from "./words.js";

const LEFT = 76;
const RIGHT = 62;

const canvas = find("#page canvas");
const stretches = new Stretches("lines");

function meanRate({ beats: { samples, intervals }, noise }, start, stop) {
  const isClean = (sample, interval) =>
    interval && !noise.some(([first, last]) => first <= sample && last > sample - interval);
  const counted = intervals.filter(
    (interval, i) => samples[i] >= start && samples[i] < stop && isClean(samples[i], interval),
  );
  return counted.length ? `${Math.round((MINUTE * counted.length) / counted.reduce((a, b) => a + b))} bpm` : "";
}

onChange(() => {
  if (app.view !== "page") return;
  const [first, last] = onPage();
  const stretch = stretches.between(first, last);
  const { pen, width, height } = surface(canvas);
  const lines = [];
  for (let start = first; start < Math.min(last, facts.length); start += MINUTE) {
    const tall = height / lineCount();
    const line = { left: LEFT, top: lines.length * tall, width: width - LEFT - RIGHT, height: tall };
    if (lines.push([start, line]) % 2 === 0) box(pen, "#f6f7f9", 0, line.top, width, tall);
  }
  const millivoltsTall = stretch && heightFor(stretch, 1.2);
  for (const [start, line] of lines) {
    const y = line.top + line.height / 2;
    write(pen, timeAt(Math.max(start, 0), { day: false }), LEFT - 8, y, { align: "right" });
    if (!stretch) continue;
    drawLine(pen, stretch, start, start + MINUTE, line, millivoltsTall);
    frameOnLine(pen, onPaper(), start, start + MINUTE, line);
    write(pen, meanRate(stretch, start, start + MINUTE), width - 6, y, { align: "right" });
  }
  canvas.ariaLabel = `ECG from ${timeAt(Math.max(first, 0))}, a minute to a line`;
  canvas.ariaBusy = !stretches.covers(first, last);
  if (stretch) find("#bound").textContent = errorBound(boundsIn(stretch, first, last));
});

function sampleAt({ x, y }) {
  const line = clamp(Math.floor((y / canvas.clientHeight) * lineCount()), 0, lineCount() - 1);
  const along = clamp((x - LEFT) / (canvas.clientWidth - LEFT - RIGHT), 0, 1);
  return clamp(Math.round(onPage()[0] + (line + along) * MINUTE), 0, facts.length);
}

onPress(canvas, (origin, press) => {
  const select = (...ends) => selectStretch(ends);
  const sample = sampleAt(origin);
  return {
    drag: (point) => select(sample, sampleAt(point)),
    click: () =>
      press.shiftKey && app.selection ? select(app.selection.start, sample) : moveTo(sample, { view: "trace" }),
  };
});

let turned = 0;

canvas.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    turned += wheelPixels(event);
    const lines = Math.trunc(turned / 50);
    turned -= 50 * lines;
    if (lines) moveBy(lines * MINUTE);
  },
  { passive: false },
);
