// The corrections. Each acts on what is selected, and is saved by the time that it is answered.

import { order } from "./api.js";
import { timeAt } from "./clock.js";
import { askText } from "./dialogs.js";
import { clamp } from "./dom.js";
import { isOnTheTrace, onView } from "./position.js";
import { app, change, complain, facts, inTurn, learn } from "./store.js";
import { refreshed } from "./trace.js";

const STRIP_SECONDS = 7;

export async function tell(words, outcome = facts.editsFile ? "Saved" : "Not kept") {
  await learn();
  change({ message: { words: `${outcome}: ${words}` } });
}

export const save = async (fields, advice = "") => tell((await order("edit", fields)) + advice);

export const undo = (fields = {}) => inTurn(async () => tell(await order("undo", fields), "Undone"));
export const redo = () => inTurn(async () => tell(await order("redo"), "Redone"));
export const drop = async (action, start, stop) => tell(await order("drop", { action, start, stop }), "Undone");

// An edit to something that has scrolled away would be made blind.
export function selected(...types) {
  const selection = app.selection && refreshed(app.selection);
  const [start, stop] = onView();
  const isOnView = isOnTheTrace() && selection?.start <= stop && selection.stop >= start;
  return isOnView && types.includes(selection.type) ? selection : null;
}

export function on(types, hint, act) {
  inTurn(() => {
    const selection = selected(...types);
    return selection ? act(selection) : complain(`First ${hint}.`);
  });
}

// `beats` names a group, a set, a list of them or a stretch. With no class, they are deleted.
export const labelAll = (beats, value) => save({ action: value ? "label-group" : "delete-group", ...beats, value });

export function label(value) {
  on(["beat", "place", "stretch"], "click a beat, or the place of a missed one", async ({ type, start, stop }) => {
    if (type === "stretch") return labelAll({ start, stop }, value);
    await save({ action: type === "beat" ? "label" : "add", at: start, value });
    if (app.selection?.start === start) change({ selection: { ...app.selection, type: "beat" } });
  });
}

export function remove() {
  on(["beat", "stretch"], "click a beat", async ({ type, start, stop }) => {
    if (type === "stretch") return labelAll({ start, stop });
    await save({ action: "delete", at: start });
    if (app.selection?.start === start) change({ selection: { ...app.selection, type: "place" } });
  });
}

export function markNoise() {
  on(["stretch", "episode"], "drag over a stretch", async ({ type, start, stop }) => {
    // An episode's last beat belongs to it.
    await save({ action: "noise", start, stop: type === "episode" ? Math.min(stop + 1, facts.length) : stop });
    change({ selection: null, episode: null });
  });
}

export function makeUsable() {
  on(["stretch"], "drag over a noisy stretch, or choose one under Noise", ({ start, stop }) =>
    save({ action: "usable", start, stop }, "; N labels its beats as normal"),
  );
}

function placeOnView() {
  const [start, stop] = onView();
  const chosen = selected("beat", "place", "press", "stretch", "episode");
  return Math.round(Math.min(chosen && chosen.start >= start ? chosen.start : (start + stop) / 2, facts.length - 1));
}

// A text that could not be saved is offered again.
let unsaved = "";

async function write(question, options, keep) {
  if (app.state.obstacle) return complain(app.state.obstacle);
  const text = await askText(question, { ...options, text: unsaved || options.text });
  unsaved = text ?? "";
  if (text !== null) inTurn(async () => (await keep(text), (unsaved = "")));
}

export function addNote() {
  const press = selected("press");
  if (press) {
    const { start, diary } = press;
    return write(`Diary for the press at ${timeAt(start)}`, { text: diary }, (text) => keepDiary(start, text, diary));
  }
  const at = placeOnView();
  write(`Note at ${timeAt(at)}`, { required: true }, (value) => save({ action: "note", at, value }));
}

export function keepDiary(at, value, before) {
  if (value) return save({ action: "diary", at, value });
  return before && drop("diary", at, at);
}

// A stretch is taken as it is, and a brief episode whole. Else the strip is a printed line, around the selection.
export function pickStrip() {
  if (!isOnTheTrace()) return complain("First go to the trace that the strip should show.");
  const [chosen, longest] = [selected("stretch", "episode"), facts.longestStrip * facts.rate];
  let { start, stop } = chosen ?? {};
  if (chosen?.type === "stretch" && stop - start > longest)
    return complain(`A strip lasts at most ${facts.longestStrip} s.`);
  if (chosen?.type !== "stretch" || stop - start < facts.rate) {
    const [first, last] = onView();
    const isWhole = chosen && start >= first && stop <= last && stop - start < longest / 2;
    const size = Math.max(STRIP_SECONDS * facts.rate, isWhole ? stop - start + 2 * facts.rate : 0);
    const endsOnView = chosen && start < first && stop <= last;
    const middle = isWhole ? (start + stop) / 2 : endsOnView ? stop : placeOnView();
    start = Math.round(clamp(middle - size / 2, 0, Math.max(0, facts.length - size)));
    stop = Math.min(start + size, facts.length);
  }
  write(`Caption for the strip from ${timeAt(start)} to ${timeAt(stop)}`, { verb: "Add to the report" }, (value) =>
    save({ action: "strip", start, stop, value }),
  );
}
