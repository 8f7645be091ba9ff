// The beats of a shape, a class or a range of intervals side by side, to pick many and relabel them at once.

import { timeAt } from "./clock.js";
import { displayed } from "./display.js";
import { clamp, element, fill, find, surface } from "./dom.js";
import { labelAll } from "./editing.js";
import { histogram, rangeWords } from "./histogram.js";
import { COLOURS, INK, QUIET, box, write } from "./ink.js";
import { show } from "./position.js";
import { groups } from "./shapes.js";
import { levels, strokeSignal, unpack } from "./signal.js";
import { Answer, app, change, complain, facts, inTurn, onChange } from "./store.js";
import { counted } from "./words.js";

const [CELL_WIDTH, CELL_HEIGHT, MOST_CELLS] = [124, 74, 200];

const [cells, chooser, ordering] = ["#cells", "#set", "#ranking"].map(find);
const answer = new Answer("beats", (page) => {
  for (const beat of page?.beats ?? []) beat.codes = unpack(beat.codes);
  return page;
});
let shown = { set: null, order: "" };
let offset = 0;
let cursor = 0;
// With `isAll`, the samples are those of the beats that are not picked.
let picks = { isAll: false, samples: new Set() };

const columns = () => Math.max(1, Math.floor(cells.clientWidth / CELL_WIDTH));
const rows = () => clamp(Math.floor(cells.clientHeight / CELL_HEIGHT), 1, Math.floor(MOST_CELLS / columns()));
const page = () => (answer.fields.set === app.set && answer.value) || { total: 0, offset: 0, beats: [] };
const isPicked = ({ sample }) => picks.samples.has(sample) !== picks.isAll;

export const pickedCount = () => (picks.isAll ? page().total - picks.samples.size : picks.samples.size);
export const totalCount = () => page().total;

function pick(beats, isWanted = true) {
  for (const { sample } of beats) picks.samples[isWanted === picks.isAll ? "delete" : "add"](sample);
  change();
}

export function pickAll(isAll = true) {
  picks = { isAll, samples: new Set() };
  change();
}

export const pickPage = () => pick(page().beats);

export function toggleAtCursor() {
  const beat = page().beats[cursor];
  if (beat) pick([beat], !isPicked(beat));
}

export function openAtCursor() {
  const beat = page().beats[cursor];
  if (beat) show({ type: "beat", start: beat.sample, stop: beat.sample });
}

export function turnGrid(direction) {
  const next = page().offset + direction * columns() * rows();
  if (next >= page().total || (direction < 0 && !page().offset)) return;
  [offset, cursor] = [Math.max(0, next), 0];
  change();
}

export function stepCell(direction, isPicking) {
  const { beats } = page();
  if (!beats[cursor + direction]) return turnGrid(direction);
  if (isPicking) pick([beats[cursor], beats[cursor + direction]]);
  cursor += direction;
  change();
}

// With no class, they are deleted.
export function labelPicked(value) {
  inTurn(async () => {
    if (!pickedCount()) return complain("First pick some beats.");
    const samples = [...picks.samples];
    await labelAll(picks.isAll ? { set: app.set, except: samples } : { beats: samples }, value);
    pickAll(false);
  });
}

function makeCell(beat, index, beats) {
  return element(
    "div",
    {
      role: "option",
      ariaLabel: `${beat.name} at ${timeAt(beat.sample)}`,
      onpointerdown({ shiftKey, button }) {
        if (button) return;
        if (shiftKey) pick(beats.slice(Math.min(cursor, index), Math.max(cursor, index) + 1));
        else pick([beat], !isPicked(beat));
        cursor = index;
      },
      // A drag goes on as it began, picking or letting go.
      onpointerenter: ({ buttons }) => buttons === 1 && beats[cursor] && pick([beat], isPicked(beats[cursor])),
      ondblclick: openAtCursor,
    },
    element("canvas"),
  );
}

function drawCell(canvas, beat, { before, after }) {
  const { pen, width, height } = surface(canvas);
  const [signal, rate] = [displayed(beat), facts.rate];
  const xOf = (sample) => ((sample + before) * width) / (before + after);
  const seen = levels(signal, -before, after);
  box(pen, "#1b1f240a", xOf(-0.1 * rate), 0, xOf(0.2 * rate) - xOf(-0.1 * rate), height);
  if (seen) {
    const perCode = ((height / 4) * (app.gain / 10)) / facts.countsPerMv;
    const slack = (0.3 * height) / perCode;
    const level = clamp((seen.low + seen.high) / 2, seen.middle - slack, seen.middle + slack);
    const yOf = (code) => height / 2 - (code - level) * perCode;
    strokeSignal(pen, signal, -before, after, xOf, yOf, QUIET, 0.8);
    strokeSignal(pen, signal, -0.1 * rate, 0.2 * rate, xOf, yOf, COLOURS[beat.name] ?? INK, 1.3);
  }
  write(pen, beat.name || "•", 4, 9, { align: "left", bold: true, colour: COLOURS[beat.name] });
  write(pen, timeAt(beat.sample), 4, height - 7, { align: "left", size: 10 });
  if (beat.ms) write(pen, `${beat.ms} ms`, width - 4, height - 7, { align: "right", size: 10 });
}

function paintChooser(classes) {
  const sizeOf = (group) => Object.values(group.classes).reduce((sum, count) => sum + count);
  const sets = [
    ...Object.entries(classes).map(([name, count]) => [name, `${name}, ${facts.labels[name]}`, count]),
    ...(groups.get() ?? []).map((group) => [
      `group-${group.number}`,
      group.number ? `Shape ${group.number}` : "Other shapes",
      sizeOf(group),
    ]),
  ];
  if (!sets.some(([name]) => name === app.set)) sets.push([app.set, rangeWords(app.set) ?? app.set, page().total]);
  fill(chooser, sets, () =>
    sets.map(([value, words, count]) => element("option", { value }, `${words} (${count.toLocaleString("en")})`)),
  );
  chooser.value = app.set;
}

onChange(() => {
  const classes = app.view === "beats" && histogram.get()?.classes;
  if (!classes) return;
  app.set ??= ["V", "S", "N", "Q"].find((name) => classes[name]) ?? null;
  if (shown.set !== app.set || shown.order !== ordering.value) {
    if (shown.set !== app.set) pickAll(false);
    [shown, offset, cursor] = [{ set: app.set, order: ordering.value }, 0, 0];
  }
  if (app.set) {
    answer.get({ ...shown, offset, count: columns() * rows() });
    paintChooser(classes);
  }
  const now = page();
  cursor = clamp(cursor, 0, Math.max(0, now.beats.length - 1));
  cells.style.gridTemplate = `repeat(${rows()}, 1fr) / repeat(${columns()}, 1fr)`;
  const look = [app.gain, app.invert, app.smooth, cells.clientWidth, cells.clientHeight];
  if (fill(cells, [now.beats.map(({ sample, name, ms }) => [sample, name, ms]), look], () => now.beats.map(makeCell)))
    now.beats.forEach((beat, index) => drawCell(cells.children[index].firstChild, beat, now));
  now.beats.forEach((beat, index) =>
    Object.assign(cells.children[index], { ariaSelected: isPicked(beat), ariaCurrent: index === cursor }),
  );
  const range = `${(now.offset + 1).toLocaleString("en")} to ${(now.offset + now.beats.length).toLocaleString("en")}`;
  find("#sheaf").textContent = now.total ? `${range} of ${counted(now.total, "beat")}` : "No beats";
  find("#earlier").disabled = !now.offset;
  find("#later").disabled = now.offset + now.beats.length >= now.total;
});

chooser.onchange = () => change({ set: chooser.value });
ordering.onchange = () => change();
find("#earlier").onclick = () => turnGrid(-1);
find("#later").onclick = () => turnGrid(1);
