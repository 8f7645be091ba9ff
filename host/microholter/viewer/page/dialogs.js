// The questions that the page asks. Each gives its answer, or null if it was cancelled.

import { element, find, swatch } from "./dom.js";
import { COLOURS } from "./ink.js";
import { facts } from "./store.js";

function asked(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue || null)));
}

export async function askText(question, { text = "", verb = "Save", required = false } = {}) {
  const field = Object.assign(find("#note"), { value: text, required, maxLength: facts.longestNote });
  field.pattern = required ? ".*\\S.*" : ".*";
  find("#noting label").textContent = question;
  find("#noting [value=save]").textContent = verb;
  return (await asked(find("#noting"))) && field.value.trim();
}

// A couplet is a ventricular run of two, and is named by the count.
export function askKind(question, present) {
  const kinds = facts.kinds.filter((kind) => kind !== "couplet" && kind !== present);
  find("#naming h2").textContent = question;
  find("#naming div").replaceChildren(
    ...kinds.map((kind) =>
      element("button", { value: kind, autofocus: kind === "af" }, swatch(COLOURS[kind]), facts.episodeWords[kind]),
    ),
  );
  return asked(find("#naming"));
}

find("#naming div").onkeydown = (event) => {
  const next = { ArrowUp: "previousElementSibling", ArrowDown: "nextElementSibling" }[event.key];
  if (!next) return;
  event.preventDefault();
  event.target[next]?.focus();
};
