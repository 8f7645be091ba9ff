// The recording in figures, and the limits that they rest on.

import { order } from "./api.js";
import { timeAt } from "./clock.js";
import { element, fill, find } from "./dom.js";
import { open } from "./findings.js";
import { show } from "./position.js";
import { Answer, app, change, facts, inTurn, learn, onChange } from "./store.js";

const WAITING = { failed: "There is no analysis.", ready: "Counting…", updating: "Counting…" };

const tables = new Answer("summary");
const intervals = new Answer("intervals");
const limits = [...find("#limits").elements];

const link = (words, onclick) => element("button", { className: "link", onclick }, words);

function line([name, figure, kind, places]) {
  const where = (place) => link([place.text, timeAt(place.start)].filter(Boolean).join(" at "), () => show(place));
  const list = () => (change({ view: "trace" }), open(kind));
  return element(
    "tr",
    {},
    element("th", { scope: "row" }, kind ? link(name, list) : name),
    element("td", {}, element("span", {}, places.length ? `${figure} ·` : figure), ...places.map(where)),
  );
}

const table = ([caption, lines]) => element("table", {}, element("caption", {}, caption), ...lines.map(line));

onChange(() => {
  if (app.view !== "summary") return;
  const figures = tables.get();
  const measured = figures && intervals.get();
  const waiting = WAITING[app.state.stage] ?? "The figures appear when the analysis is done.";
  fill(find("#figures"), [figures, measured, waiting], () =>
    figures
      ? Object.entries({ ...figures, Intervals: measured ?? [["Measuring…", "", null, []]] }).map(table)
      : [element("p", { className: "quiet" }, waiting)],
  );
  for (const input of limits) if (document.activeElement !== input) input.value = app.state.limits[input.name];
});

for (const input of limits) {
  [input.min, input.max] = facts.limitRanges[input.name];
  input.onchange = () => {
    const given = { [input.name]: input.valueAsNumber };
    inTurn(async () => {
      await order("limits", { ...app.state.limits, ...given });
      await learn();
      const isKept = facts.editsFile && !app.state.obstacle;
      change({ message: { words: isKept ? "Saved: the limits" : "The limits hold until `holter view` ends" } });
    });
  };
}
