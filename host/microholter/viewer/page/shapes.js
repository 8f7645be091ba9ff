// The groups of beats side by side, each with some of its beats laid over one another.

import { classButtons } from "./actions.js";
import { displayed } from "./display.js";
import { clamp, element, fill, find, surface } from "./dom.js";
import { labelAll } from "./editing.js";
import { open } from "./findings.js";
import { COLOURS, box } from "./ink.js";
import { drawGrid } from "./paper.js";
import { levels, strokeSignal, unpack } from "./signal.js";
import { Answer, app, change, complain, facts, inTurn, onChange } from "./store.js";
import { counted } from "./words.js";

const section = find("#shapes");
export const groups = new Answer("groups");
// By a group's number and size, as relabelling leaves its picture as it was.
const overlays = new Map();
let cards = [];
let marked = null;

// With no class, its beats are deleted.
const labelGroup = (group, value) => inTurn(() => labelAll({ group }, value));

export const labelShape = (value) =>
  app.group === null ? complain("First click a shape.") : labelGroup(app.group, value);

function overlayOf({ number, count }) {
  const key = `${number} ${count}`;
  const unpacked = (overlay) => ({
    ...overlay,
    traces: overlay.traces.map(([start, codes]) => ({ start, codes: unpack(codes) })),
  });
  if (!overlays.has(key)) overlays.set(key, new Answer("overlay", unpacked));
  const answer = overlays.get(key);
  return answer.value ?? answer.get({ group: number });
}

function makeCard({ number, classes }) {
  const counts = Object.entries(classes).sort((a, b) => b[1] - a[1]);
  const count = counts.reduce((total, entry) => total + entry[1], 0);
  const [name] = counts[0];
  const canvas = element("canvas", {
    role: "img",
    ariaLabel: "Overlaid beats",
    ondblclick: () => open(`group-${number}`),
  });
  const mixture = counts.map(([each, size]) => `${size.toLocaleString("en")} ${each}`).join(", ");
  const article = element(
    "article",
    { className: name, onclick: () => change({ group: number }) },
    element(
      "h3",
      {},
      number ? `Shape ${number}` : "Others",
      element("span", { title: mixture }, counts.length > 1 ? mixture : counted(count, "beat")),
    ),
    element("div", { className: "sheet" }, canvas),
    element(
      "div",
      { className: "bar" },
      classButtons(counts.length > 1 ? null : name, `Label all ${count}`, (value) => labelGroup(number, value)),
      element(
        "button",
        {
          title: "These are not beats: delete them all (Delete)",
          ariaLabel: "Delete",
          disabled: Boolean(app.state.obstacle),
          onclick: () => labelGroup(number),
        },
        "✕",
      ),
      element("button", { title: "Step through these beats", onclick: () => open(`group-${number}`) }, "Show"),
    ),
  );
  return { number, count, name, article, canvas };
}

// The squares are those of the paper: 0.2 s by 0.5 mV at the usual gain.
function drawOverlay({ canvas, name }, { before, after, ...overlay }) {
  const traces = overlay.traces.map(displayed);
  const { pen, width, height } = surface(canvas);
  const xOf = (sample) => ((sample + before) * width) / (before + after);
  const seen = traces.map((trace) => levels(trace, -before, after));
  const typical = (part) =>
    seen
      .filter(Boolean)
      .map((own) => own[part] - own.middle)
      .sort((a, b) => a - b)[seen.filter(Boolean).length >> 1] ?? 0;
  const perMillivolt = (height / 4) * (app.gain / 10);
  const perCode = perMillivolt / facts.countsPerMv;
  const zero = clamp(height / 2 + ((typical("low") + typical("high")) / 2) * perCode, 0.15 * height, 0.85 * height);
  drawGrid(pen, width, 0, height, [xOf(0), zero], [xOf(0.04 * facts.rate) - xOf(0), height / 40]);
  box(pen, "#fffafa99", 0, 0, width, height);
  pen.globalAlpha = clamp(2.5 / Math.sqrt(traces.length) - 0.2, 0.3, 1);
  traces.forEach((trace, index) => {
    if (seen[index])
      strokeSignal(
        pen,
        trace,
        -before,
        after,
        xOf,
        (code) => zero - (code - seen[index].middle) * perCode,
        COLOURS[name],
        1,
      );
  });
}

export function stepGroup(direction) {
  const index = cards.findIndex(({ number }) => number === app.group);
  if (cards.length) change({ group: cards[clamp(index + direction, 0, cards.length - 1)].number });
}

onChange(() => {
  if (app.view !== "shapes") return;
  const listed = groups.get();
  if (!listed) return;
  const isWaiting = ["reading", "analysing"].includes(app.state.stage);
  fill(section, [listed, isWaiting, app.state.obstacle], () => {
    cards = listed.map(makeCard);
    const words = isWaiting ? "The shapes appear when the analysis is done." : "There are no beats to group.";
    return cards.length ? cards.map(({ article }) => article) : [element("p", { className: "quiet" }, words)];
  });
  find("#tally").textContent = cards.length
    ? `${counted(cards.filter(({ number }) => number).length, "shape")}, the commonest first`
    : "";
  const chosen = cards.find(({ number }) => number === app.group);
  if (marked !== app.group) chosen?.article.scrollIntoView({ block: "nearest" });
  marked = chosen?.number;
  const { top, bottom } = section.getBoundingClientRect();
  const onShow = cards.filter(
    ({ article }) => article.getBoundingClientRect().top < bottom && article.getBoundingClientRect().bottom > top,
  );
  for (const card of cards) card.article.ariaCurrent = card === chosen;
  for (const card of onShow) {
    const overlay = overlayOf(card);
    // One picture is fetched at a time, so that a jump to the trace waits behind one at most.
    if (!overlay) break;
    const look = `${app.gain} ${app.invert} ${app.smooth} ${card.canvas.clientWidth}`;
    if (card.look !== look) drawOverlay(card, overlay);
    card.look = look;
  }
});

section.onscroll = () => change();
