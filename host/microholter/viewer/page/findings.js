// The findings: their kinds, and the list of one kind. Only the rows on show are fetched and made.

import { ask } from "./api.js";
import { timeAt } from "./clock.js";
import { clamp, element, fill, find, swatch } from "./dom.js";
import { undo } from "./editing.js";
import { COLOURS } from "./ink.js";
import { isSame } from "./markings.js";
import { moveTo, onView, show } from "./position.js";
import { Answer, app, change, facts, inTurn, onChange } from "./store.js";

const ROW_HEIGHT = 22;
const SPARE_ROWS = 25;

const kinds = new Answer("kinds");
const page = new Answer("findings");
const list = find("#rows");
const ordering = find("#order");
// The row last gone to: {index, row}.
let current = null;
let isChosen = false;

const hasRates = () => app.kind in facts.episodeWords && !["pause", "vf"].includes(app.kind);
const hasLengths = () => app.kind in facts.episodeWords || ["episode", "doubtful", "noise", "gap"].includes(app.kind);
const order = () => ((ordering.value === "fastest" ? hasRates() : hasLengths()) ? ordering.value : "time");
const fields = (offset, since = 0) => ({ kind: app.kind, order: order(), offset: Math.max(0, offset), since });
const rowsFrom = (offset, since) => ask("findings", fields(offset, since));

export function choose(kind) {
  isChosen = true;
  current = null;
  list.scrollTop = 0;
  change({ kind });
}

function goTo(index, row) {
  current = { index, row };
  isChosen = true;
  show(row);
  requestAnimationFrame(() => {
    const top = index * ROW_HEIGHT;
    if (top < list.scrollTop || top + ROW_HEIGHT > list.scrollTop + list.clientHeight)
      list.scrollTop = top - list.clientHeight / 2;
  });
}

async function goToIndex(index) {
  const row = index >= 0 && (await rowsFrom(index)).rows[0];
  if (row) goTo(index, row);
  else change({ message: { words: `That was the ${index < 0 ? "first" : "last"} of this kind.` } });
}

export function open(kind) {
  inTurn(() => {
    choose(kind);
    return goToIndex(0);
  });
}

export function stepKind(direction) {
  const names = kinds.value?.map(([name]) => name) ?? [];
  if (names.length) open(names.at((names.indexOf(app.kind) + direction) % names.length));
}

// From the current row while it is on view; from the view once the user has moved on or an edit has removed the row.
export function step(direction) {
  inTurn(async () => {
    if (!app.kind) return;
    const [start, stop] = onView();
    const isOnView = current && current.row.start <= stop && current.row.stop >= start;
    const isByTime = order() === "time" && app.kind !== "edit";
    const { rows, earlier } = await rowsFrom(current?.index ?? 0, Math.max(0, isOnView ? current.row.start : start));
    if (current && isSame(rows[0], current.row) && (isOnView || !isByTime)) return goToIndex(current.index + direction);
    return goToIndex((isByTime ? earlier : (current?.index ?? 0)) - (direction < 0));
  });
}

export function goToNearest(kind, sample, reach) {
  inTurn(async () => {
    ordering.value = "time";
    choose(kind);
    const first = Math.max(0, (await rowsFrom(0, sample)).earlier - 1);
    const [before, after] = (await rowsFrom(first)).rows;
    const index = after && after.start - sample < sample - before.stop ? 1 : 0;
    const row = [before, after][index];
    if (row) goTo(first + index, row);
    // Deep inside a long finding, the place itself was meant.
    if (!row || (sample > row.start + reach && sample < row.stop)) moveTo(sample);
  });
}

// Not by scrollIntoView, which in a narrow window would move the whole page.
function keepInList(parent, row) {
  if (row) parent.scrollTop = clamp(parent.scrollTop, row.offsetTop + ROW_HEIGHT - parent.clientHeight, row.offsetTop);
}

function paintKinds() {
  const listed = [...(kinds.get() ?? [])];
  if (!isChosen && listed.length && app.kind !== listed[0][0]) change({ kind: listed[0][0] });
  if (app.kind?.startsWith("group-"))
    listed.push([
      app.kind,
      `Beats of ${+app.kind.slice(6) ? `shape ${app.kind.slice(6)}` : "other shapes"}`,
      page.value?.total ?? 0,
    ]);
  const isWaiting = ["reading", "analysing"].includes(app.state.stage);
  const isNew = fill(find("#kinds"), [listed, app.kind, isWaiting], () => [
    ...listed.map(([name, words, count]) =>
      element(
        "div",
        { className: "row" },
        element(
          "button",
          { ariaCurrent: name === app.kind, onclick: () => open(name) },
          swatch(COLOURS[name]),
          element("span", { className: "words" }, words),
          count.toLocaleString("en"),
        ),
      ),
    ),
    (isWaiting || !listed.length) &&
      element("p", { className: "quiet" }, isWaiting ? "The analysis is under way…" : "None."),
  ]);
  if (isNew) keepInList(find("#kinds"), find("#kinds [aria-current=true]"));
}

function rowElement(row, index) {
  const isEdit = app.kind === "edit";
  const made = element(
    "div",
    { className: "row" },
    element(
      "button",
      {
        ariaCurrent: index === current?.index && isSame(row, current.row),
        title: row.text,
        onclick: () => goTo(index, row),
      },
      !isEdit && element("span", { className: "quiet" }, timeAt(row.start)),
      element("span", { className: "words" }, row.text),
      row.confirmed && element("span", { className: "confirmed", title: "Confirmed" }, "✓"),
    ),
    isEdit &&
      element(
        "button",
        { title: "Take back this edit", disabled: Boolean(app.state.obstacle), onclick: () => undo({ index }) },
        "Undo",
      ),
  );
  made.style.top = `${index * ROW_HEIGHT}px`;
  return made;
}

function paintRows() {
  const first = Math.floor(list.scrollTop / ROW_HEIGHT);
  const last = first + Math.ceil(list.clientHeight / ROW_HEIGHT);
  const isThisList = page.fields.kind === app.kind && page.fields.order === order();
  const { total, offset, rows } = isThisList && page.value ? page.value : { total: 0, offset: 0, rows: [] };
  if (app.kind)
    page.get(
      fields(first - SPARE_ROWS),
      isThisList && offset <= first && offset + rows.length >= Math.min(last, total),
    );
  list.firstChild.style.height = `${total * ROW_HEIGHT}px`;
  fill(list.firstChild, [app.kind, offset, rows, current], () =>
    rows.map((row, index) => rowElement(row, offset + index)),
  );
  find("#place").textContent = current && current.index < total ? `${current.index + 1}/${total}` : "";
  find("#previous").disabled = find("#next").disabled = !total;
  Object.assign(ordering, { hidden: !hasLengths(), value: order() });
  ordering.querySelector("[value=fastest]").hidden = !hasRates();
}

onChange(paintKinds);
onChange(paintRows);
list.onscroll = () => change();
ordering.onchange = () => open(app.kind);
find("#previous").onclick = () => step(-1);
find("#next").onclick = () => step(1);
