// The bar under the trace: what is selected, and what can be done with it.

import { timeAt } from "./clock.js";
import { element, fill, find } from "./dom.js";
import { addNote, label, makeUsable, markNoise, pickStrip, remove } from "./editing.js";
import { canSplit, episodeFor, judge, moveEnd, nameEpisode, split } from "./episodes.js";
import { labelPicked, pickAll, pickPage, pickedCount, totalCount } from "./grid.js";
import { isOnTheTrace, moveTo } from "./position.js";
import { labelShape } from "./shapes.js";
import { app, change, facts, onChange } from "./store.js";
import { measured, refreshed } from "./trace.js";
import { counted } from "./words.js";

const HINTS = {
  trace: "Click a beat to correct it, or between beats to add one. Drag to measure, or to mark an episode or noise.",
  page: "Click to see that place on paper. Drag over a stretch to mark an episode or noise. Scroll to move.",
  shapes: "A button under a shape relabels all of its beats. Double-click a shape to step through them.",
  beats:
    "Click or drag over beats to pick them; double-click to see one on paper. Drag over the histogram for a range.",
};
// By letter: the button's words, and the key.
const RARER = { F: ["Fusion", "F"], "/": ["Paced", "P"], E: ["V escape", "E"], j: ["J escape", "Shift+E"] };

const hint = (words) => element("span", { className: "quiet" }, words);
const title = (...parts) => element("b", {}, parts.filter(Boolean).join(" · "));
const joined = (...buttons) => element("span", { className: "joined" }, ...buttons);
const button = (words, onclick) => element("button", { onclick: () => onclick() }, words);

function edit(words, key, act) {
  const made = button(`${words} `, act);
  made.append(element("kbd", {}, key));
  return Object.assign(made, { disabled: Boolean(app.state.obstacle) });
}

export function classButtons(present, what, act, names = [..."NSVQ"]) {
  const one = (name) => {
    const [words, key] = RARER[name] ?? [name, name];
    return Object.assign(
      button(words, () => act(name)),
      {
        className: name in RARER ? "" : name,
        title: `${what} as ${facts.labels[name]} (${key})`,
        ariaPressed: name === present,
        disabled: Boolean(app.state.obstacle),
      },
    );
  };
  return joined(...names.map(one));
}

const labels = (...how) => [classButtons(...how), classButtons(...how, Object.keys(RARER))];
const strip = () => edit("Strip for the report", "A", pickStrip);
const note = () => edit("Note", "T", addNote);

function onEpisode(selection, episode) {
  if (!episode) return [];
  const isPoint = selection.type !== "stretch";
  const buttons = [
    isPoint &&
      selection.start < episode.stop &&
      selection.start !== episode.start &&
      edit("Onset here", ",", () => moveEnd("start")),
    isPoint &&
      selection.start > episode.start &&
      selection.start !== episode.stop &&
      edit("End here", ".", () => moveEnd("stop")),
    canSplit(episode, selection) && edit(isPoint ? "Split here" : "Cut this out", "B", split),
  ].filter(Boolean);
  const name = facts.shortWords[episode.look] ?? facts.episodeWords[episode.look];
  return buttons.length ? [hint(`${name} from ${timeAt(episode.start)}:`), joined(...buttons)] : [];
}

// Each gives two rows: what is selected, and its corrections.
const BARS = {
  beat: ({ start, name, group, clipped, interval }) => [
    [
      title(
        `Beat at ${timeAt(start)}`,
        interval && `${Math.round((1000 * interval) / facts.rate)} ms`,
        interval && `${Math.round((60 * facts.rate) / interval)} bpm`,
        clipped && "clipped",
      ),
    ],
    [
      ...labels(name, "Label this beat", label),
      edit("Delete", "Del", remove),
      note(),
      strip(),
      group && button(`Beats of shape ${group}`, () => change({ view: "beats", set: `group-${group}` })),
    ],
  ],
  place: ({ start }) => [
    [title(timeAt(start))],
    [hint("Add a beat"), ...labels(null, "Add a beat", label), note(), strip()],
  ],
  press: ({ start, diary }) => [
    [title(`Button press at ${timeAt(start)}`, diary)],
    [edit("Diary entry", "T", addNote), strip()],
  ],
  stretch: (stretch) => [
    [title(`From ${timeAt(stretch.start)}`, measured(stretch))],
    [
      edit("Episode…", "D", nameEpisode),
      joined(edit("Noise", "X", markNoise), edit("Usable", "⇧X", makeUsable)),
      hint("Its beats"),
      classButtons(null, "Label its beats", label),
      note(),
      strip(),
      stretch.legs && hint("← → move a leg, and M takes the other."),
    ],
  ],
  episode: (episode) => [
    [
      title(
        episode.doubtful && "Doubtful",
        facts.episodeWords[episode.look],
        timeAt(episode.start),
        measured(episode),
        episode.confirmed && "confirmed ✓",
      ),
      episode.stop - episode.start > 8 * facts.rate &&
        joined(
          button("Go to the onset", () => moveTo(episode.start)),
          button("the end", () => moveTo(episode.stop)),
        ),
      hint(episode.doubtful ? "Probably movement; it counts only if you confirm it." : "Drag a handle to move an end."),
    ],
    [
      !episode.confirmed && edit("Confirm", "C", () => judge("confirm")),
      edit("Reject", "R", () => judge("reject")),
      edit("Another kind…", "D", nameEpisode),
      edit("Noise", "X", markNoise),
      note(),
      strip(),
    ],
  ],
};

function rowsFor(shown, episode) {
  if (shown) {
    const [what, how] = BARS[shown.type](shown);
    return [[...what, ...onEpisode(shown, episode)], how];
  }
  if (app.view === "beats") {
    const picking = joined(
      button("Pick the page", pickPage),
      button(`all ${totalCount().toLocaleString("en")}`, pickAll),
      button("none", () => pickAll(false)),
    );
    if (!pickedCount()) return [[hint(HINTS.beats)], [picking]];
    const corrections = [...labels(null, "Label them", labelPicked), edit("Delete", "Del", labelPicked)];
    return [[title(`${counted(pickedCount(), "beat")} picked`)], [picking, ...corrections]];
  }
  if (app.view === "shapes" && app.group !== null) {
    const beats = button("See its beats side by side", () => change({ view: "beats", set: `group-${app.group}` }));
    const corrections = [...labels(null, "Label them all", labelShape), edit("Delete", "Del", labelShape)];
    return [[title(app.group ? `Shape ${app.group}` : "Other shapes")], [...corrections, beats]];
  }
  return [[hint(HINTS[app.view])], isOnTheTrace() ? [note(), strip()] : []];
}

onChange(() => {
  if (app.view === "summary") return;
  const shown = isOnTheTrace() && app.selection ? refreshed(app.selection) : null;
  const episode = ["beat", "place", "stretch"].includes(shown?.type) && episodeFor(shown);
  const state = [shown, episode, app.view, app.gain, app.group, app.state.obstacle, pickedCount(), totalCount()];
  fill(find("#actions"), state, () =>
    rowsFor(shown, episode).map((row) => element("div", { className: "bar" }, ...row)),
  );
});
