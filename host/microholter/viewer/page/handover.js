// What goes with the report: the fields, the diary and the picked strips; and the buttons that make it and the exports.

import { download, order } from "./api.js";
import { timeAt } from "./clock.js";
import { element, fill, find } from "./dom.js";
import { drop, keepDiary, save } from "./editing.js";
import { show } from "./position.js";
import { Answer, app, change, complain, facts, inTurn, onChange } from "./store.js";

const TYPING_SECONDS = 0.6;
const MOST_PRESSES = 100;
const FORMAT_WORDS = {
  wfdb: "WFDB",
  edf: "EDF+",
  csv: "CSV, a row a sample",
  ishne: "ISHNE",
  beats: "CSV, a row a beat",
  rr: "RR intervals, for Kubios",
};

const answer = new Answer("handover");
const fields = Object.keys(facts.longestFields).map((name) => find(`#${name}`));
// Fields that hold text which the server has not got yet.
const unsaved = new Set();
let [filledFrom, typing, isExporting] = [null, 0, false];

function saveFields() {
  clearTimeout(typing);
  inTurn(async () => {
    for (const field of [...unsaved]) {
      const text = field.value;
      await order("field", { name: field.id, text });
      if (field.value === text) unsaved.delete(field);
      change({ message: { words: `${facts.editsFile ? "Saved" : "Not kept"}: the ${field.id}` } });
    }
  });
}

// Rows are made once and then only refilled, so that saving one does not take the focus from the next.
function paintRows(parent, rows, none, build) {
  const places = rows.map((row) => row.slice(0, -1));
  fill(parent, places, () => (rows.length ? places.map(build) : [element("p", { className: "quiet" }, none)]));
  parent.querySelectorAll("input").forEach((input, index) => {
    const text = rows[index].at(-1);
    if (input.defaultValue !== text && document.activeElement !== input) input.value = input.defaultValue = text;
  });
}

function entry(selection, name, keep, ...more) {
  const input = element("input", {
    ariaLabel: `${name} at ${timeAt(selection.start)}`,
    placeholder: name,
    maxLength: facts.longestNote,
    disabled: Boolean(app.state.obstacle),
    onchange() {
      const [text, before] = [input.value.trim(), input.defaultValue];
      inTurn(() => keep(text, before));
    },
  });
  const go = element("button", { className: "link", onclick: () => show(selection) }, timeAt(selection.start));
  return element("div", { className: "entry" }, go, input, ...more);
}

const pressRow = ([at]) =>
  entry({ type: "press", start: at, stop: at }, "What was felt", (text, before) => keepDiary(at, text, before));

const stripRow = ([start, stop]) =>
  entry(
    { type: "stretch", start, stop },
    "Caption",
    (value) => save({ action: "strip", start, stop, value }),
    element(
      "button",
      { disabled: Boolean(app.state.obstacle), onclick: () => inTurn(() => drop("strip", start, stop)) },
      "Remove",
    ),
  );

onChange(() => {
  const handover = app.view === "summary" && answer.get();
  if (!handover) return;
  for (const field of fields) {
    field.disabled = Boolean(app.state.obstacle);
    if (handover !== filledFrom && !unsaved.has(field) && document.activeElement !== field)
      field.value = handover.fields[field.id];
  }
  filledFrom = handover;
  paintRows(find("#diary"), handover.presses.slice(0, MOST_PRESSES), "The button was not pressed.", pressRow);
  find("#more-presses").hidden = handover.presses.length <= MOST_PRESSES;
  paintRows(find("#picked"), handover.strips, "None yet. On the trace, A adds what is selected.", stripRow);
  const isAnalysed = ["ready", "updating"].includes(app.state.stage);
  find("#print").disabled = find("#save-report").disabled = !isAnalysed;
  find("#export").disabled = !isAnalysed || isExporting;
  find("#personal").disabled = !facts.personalFormats.includes(find("#format").value);
});

// In turn, so that what was typed last is in it.
function whenSaved(act) {
  saveFields();
  inTurn(() => void (unsaved.size || act()));
}

function openReport() {
  if (window.open("report")) change({ message: { words: "The report opens in a new tab; print it from there" } });
  else complain("The browser stopped the new tab; allow it, or save the report.");
}

async function fetchFile(name, query) {
  isExporting = true;
  change({ message: { words: "Preparing the file…" } });
  try {
    change({ message: { words: `Downloaded: ${await download(name, query)}` } });
  } catch (error) {
    complain(error.message);
  }
  isExporting = false;
}

for (const field of fields) {
  field.maxLength = facts.longestFields[field.id];
  field.onblur = saveFields;
  field.oninput = () => {
    unsaved.add(field);
    clearTimeout(typing);
    typing = setTimeout(saveFields, 1000 * TYPING_SECONDS);
  };
}
find("#format").append(...facts.formats.map((value) => element("option", { value }, FORMAT_WORDS[value] ?? value)));
find("#format").onchange = () => change();
find("#print").onclick = () => whenSaved(openReport);
find("#save-report").onclick = () => whenSaved(() => fetchFile("report"));
find("#export").onclick = () =>
  whenSaved(() => fetchFile("export", { to: find("#format").value, personal: Number(find("#personal").checked) }));
addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());
