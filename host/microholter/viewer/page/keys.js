// The keys, and the dialog that lists them.

import { clamp, element, find } from "./dom.js";
import { addNote, label, makeUsable, markNoise, pickStrip, redo, remove, undo } from "./editing.js";
import { judge, moveEnd, nameEpisode, split } from "./episodes.js";
import { step, stepKind } from "./findings.js";
import { labelPicked, openAtCursor, pickAll, stepCell, toggleAtCursor, turnGrid } from "./grid.js";
import { GAINS } from "./paper.js";
import { MINUTE, VIEWS, moveBy, moveTo, showView, turn } from "./position.js";
import { extend, extendByScreen, measure, nudge } from "./selecting.js";
import { labelShape, stepGroup } from "./shapes.js";
import { app, change, facts, inTurn } from "./store.js";
import { stepBeat, zoom } from "./trace.js";

const LABELS = { n: "N", s: "S", v: "V", q: "Q" };
const RARER_LABELS = { f: "F", p: "/", e: "E", "shift+e": "j" };

const each = (table, act) => Object.fromEntries(Object.entries(table).map(([key, value]) => [key, () => act(value)]));
const pair = (back, forth, act) => each({ [back]: -1, [forth]: 1 }, act);
const byView = (acts) => (value) => acts[app.view]?.(value);
const queued = (act) => (value) => inTurn(() => act(value));
const toggle = (name) => change({ [name]: !app[name] });
const amplify = (direction) => change({ gain: GAINS[clamp(GAINS.indexOf(app.gain) + direction, 0, GAINS.length - 1)] });

const relabel = byView({ trace: label, page: label, shapes: labelShape, beats: labelPicked });
const erase = byView({ trace: remove, page: remove, shapes: labelShape, beats: labelPicked });
const paging = byView({ trace: turn, page: turn, beats: turnGrid });
const space = byView({ trace: turn, page: turn, beats: toggleAtCursor });
const widen = byView({ trace: extend, page: extend, beats: (direction) => stepCell(direction, true) });
const sideways = byView({
  trace: (direction) => (app.selection?.legs ? nudge : stepBeat)(direction),
  page: (lines) => moveBy(lines * MINUTE),
  shapes: stepGroup,
  beats: stepCell,
});

function selectNothing() {
  pickAll(false);
  change({ selection: null, episode: null, group: null });
}

const KEYS = {
  "Moving and looking": [
    ["J  K", "Next, previous finding of the kind", pair("k", "j", step)],
    ["]  [", "Next, previous kind", pair("[", "]", stepKind)],
    ["→  ←", "Next, previous beat, line or shape", pair("arrowleft", "arrowright", queued(sideways))],
    [
      "Page Down, Up",
      "A screen later, earlier",
      { ...pair("pageup", "pagedown", paging), ...pair("shift+ ", " ", space) },
    ],
    ["Home, End", "The start, the end", { home: () => moveTo(0), end: () => moveTo(facts.length) }],
    ["G", "Go to a time; +1:30:00 counts from the start", { g: () => find("#time").focus() }],
    ["+  −", "Zoom; also Ctrl and the wheel", { ...pair("-", "+", zoom), "=": () => zoom(1) }],
    ["↑  ↓", "More, less gain", pair("arrowdown", "arrowup", amplify)],
    ["I  L  W", "Invert, smooth, show the waves' bounds", each({ i: "invert", l: "smooth", w: "waves" }, toggle)],
    ["1 to 5", "The views", each(Object.fromEntries(VIEWS.map((view, at) => [at + 1, view])), queued(showView))],
  ],
  Selecting: [
    ["M, or drag", "Calipers; → ← move a leg, M takes the other", { m: queued(measure) }],
    [
      "Shift+→  ←",
      "A stretch, beat by beat; or Shift+click",
      pair("shift+arrowleft", "shift+arrowright", queued(widen)),
    ],
    [
      "Shift+Page keys",
      "A stretch, screen by screen",
      pair("shift+pageup", "shift+pagedown", byView({ trace: extendByScreen, page: extendByScreen })),
    ],
    ["Space, Ctrl+A", "In the grid: pick a beat, pick all", { "ctrl+a": () => pickAll() }],
    ["Enter", "In the grid: see the beat on paper", { enter: openAtCursor }],
    ["Esc", "Select nothing", { escape: selectNothing }],
  ],
  Correcting: [
    ["N  S  V  Q", "Label what is selected, or add a beat", each(LABELS, relabel)],
    ["F  P  E  Shift+E", "Fusion, paced, ventricular or junctional escape", each(RARER_LABELS, relabel)],
    ["Delete", "Delete the selected beats", { delete: () => erase(), backspace: () => erase() }],
    ["X  Shift+X", "The stretch is noise, is usable", { x: markNoise, "shift+x": makeUsable }],
    ["C  R", "Confirm, reject the episode", each({ c: "confirm", r: "reject" }, judge)],
    ["D", "Make the stretch an episode; change the kind", { d: nameEpisode }],
    [",  .", "The episode begins, ends at this beat", each({ ",": "start", ".": "stop" }, moveEnd)],
    ["B", "Split the episode here", { b: split }],
    ["U, Ctrl+Z", "Undo", { u: () => undo(), "ctrl+z": () => undo() }],
    ["Y, Ctrl+Y", "Redo", { y: redo, "ctrl+y": redo, "ctrl+shift+z": redo }],
  ],
  "For the report": [
    ["T", "A note, or a button press's diary entry", { t: addNote }],
    ["A", "Add a strip, with a caption", { a: pickStrip }],
  ],
};

const actionsOf = (...topics) => Object.assign({}, ...topics.flatMap((topic) => KEYS[topic].map((row) => row[2])));
const showKeys = () => find("#keys").showModal();
const actions = { "?": showKeys, ...actionsOf(...Object.keys(KEYS)) };
// Held down, these would pile up edits.
const once = actionsOf("Correcting", "For the report");

find("#keys div").append(
  ...Object.entries(KEYS).map(([topic, rows]) => {
    const cells = rows.flatMap(([keys, words]) => [element("dt", {}, keys), element("dd", {}, words)]);
    return element("section", {}, element("h3", {}, topic), element("dl", {}, ...cells));
  }),
);
find("#help").onclick = showKeys;

function belongsToTheBrowser({ target, key }, name) {
  // A dialog that has just closed keeps the focus for a moment.
  if (target.closest("dialog")) return target.closest("dialog").open;
  if (target.closest("input, textarea, select")) return true;
  if ([" ", "Enter"].includes(key) && target.closest("button")) return true;
  if (["enter", "ctrl+a"].includes(name)) return app.view !== "beats";
  return app.view === "summary" && /^(Arrow|Page|Home|End| )/.test(key);
}

addEventListener("keydown", (event) => {
  const isComposed = event.getModifierState("AltGraph");
  const plain = (event.ctrlKey || event.metaKey) && !isComposed ? "ctrl+" : "";
  const key = event.key?.toLowerCase();
  // Some keyboards need Shift for a digit or a sign.
  const name = [event.shiftKey && `${plain}shift+${key}`, plain + key].find((each) => Object.hasOwn(actions, each));
  if (!name || (event.altKey && !isComposed) || belongsToTheBrowser(event, name)) return;
  event.preventDefault();
  if (!(event.repeat && name in once)) actions[name]();
});

// After the mouse has used a control, the keys belong to the trace again.
addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
addEventListener("change", (event) => event.target.closest("nav select, aside select")?.blur());
