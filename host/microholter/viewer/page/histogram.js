// How often each interval between beats occurs. A drag over a range puts its beats in the grid.

import { clamp, find, onPress, surface } from "./dom.js";
import { COLOURS, SELECTED, box, write } from "./ink.js";
import { Answer, app, change, onChange } from "./store.js";

const [LEFT, RIGHT, AXIS] = [44, 22, 16];

export const histogram = new Answer("histogram");

const canvas = find("#histogram canvas");
const binCount = () => histogram.value.all.length;
const xOf = (bin) => LEFT + (bin * (canvas.clientWidth - LEFT - RIGHT)) / binCount();
const binAt = (x) => clamp(Math.floor((x - LEFT) / (xOf(1) - LEFT)), 0, binCount() - 1);
const rangeOf = (set) => /^rr-(\d+)-(\d+)$/.exec(set)?.slice(1).map(Number);

export function rangeWords(set) {
  const [from, to] = rangeOf(set) ?? [];
  if (!to) return null;
  return `After ${from} ${to >= binCount() * histogram.value.step ? "ms or more" : `to ${to} ms`}`;
}

// The scale is logarithmic, as the few beats at the edges are the ones to look at.
onChange(() => {
  if (app.view !== "beats" || !histogram.get()) return;
  const { all, V, S, step } = histogram.value;
  const { pen, width, height } = surface(canvas);
  const floor = height - AXIS;
  const most = Math.max(10, ...all);
  const tall = (count) => (count ? 4 + ((floor - 10) * Math.log(count)) / Math.log(most) : 0);
  for (let count = 1; count <= most; count *= most > 3000 ? 100 : 10) {
    box(pen, "#e9ecf0", LEFT, Math.round(floor - tall(count)), width - LEFT - RIGHT, 1);
    write(pen, count.toLocaleString("en"), LEFT - 4, floor - tall(count), { align: "right", size: 10 });
  }
  const [from, to] = rangeOf(app.set) ?? [0, 0];
  box(pen, SELECTED, xOf(from / step), 0, xOf(to / step) - xOf(from / step), floor);
  all.forEach((count, bin) => {
    const [left, wide] = [xOf(bin), Math.max(1, xOf(1) - LEFT - 1)];
    box(pen, "#a9b6c5", left, floor - tall(count), wide, tall(count));
    box(pen, COLOURS.V, left, floor - tall(V[bin]), wide / 2, tall(V[bin]));
    box(pen, COLOURS.S, left + wide / 2, floor - tall(S[bin]), wide / 2, tall(S[bin]));
    if (bin && (bin * step) % (width < 600 ? 500 : 200) === 0)
      write(pen, bin === all.length - 1 ? `≥${bin * step}` : bin * step, left, height - 7, { size: 10 });
  });
  write(pen, "RR, ms", LEFT - 4, height - 7, { align: "right", size: 10 });
});

onPress(canvas, (origin) => {
  if (!histogram.value) return null;
  const choose = ({ x }) => {
    const [bins, { step }] = [[binAt(origin.x), binAt(x)], histogram.value];
    change({ set: `rr-${Math.min(...bins) * step}-${(Math.max(...bins) + 1) * step}` });
  };
  choose(origin);
  return { drag: choose };
});
