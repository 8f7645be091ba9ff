// What the page shows. Every change redraws it, and each part fetches what it then lacks.

import { ask } from "./api.js";

export const facts = await ask("recording");

export const app = {
  state: await ask("state"),
  view: "trace",
  centre: 0,
  speed: 25,
  gain: 10,
  invert: false,
  smooth: false,
  waves: false,
  // {type, start, stop}: a "beat", a "place", a "press" of the button, a "stretch" or an "episode".
  selection: null,
  // The episode that was selected last, and its ends while one is being dragged.
  episode: null,
  draft: null,
  // The list of findings on show, the shape that the keys act on, and the beats in the grid.
  kind: null,
  group: null,
  set: null,
  message: null,
};

const painters = [];
let isDue = false;

export const onChange = (painter, { first = false } = {}) => painters[first ? "unshift" : "push"](painter);

export function change(changes = {}) {
  Object.assign(app, changes);
  if (changes.selection?.type === "episode") app.episode = changes.selection;
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    for (const painter of painters) painter();
  });
}

export async function learn(fields) {
  const state = await ask("state", fields);
  // Two answers may cross.
  if (state.serial >= app.state.serial) change({ state });
}

export const complain = (words) => change({ message: { words, failed: true } });

let queue = Promise.resolve();

// Quick keys, such as "relabel, then next", must each see what the one before did.
export function inTurn(task) {
  queue = queue.then(task).catch((error) => complain(error.message));
}

// The latest answer to one kind of question. One request is under way at most, so fast scrolling builds no queue.
export class Answer {
  value = null;
  fields = {};
  #revision;
  #asked;
  #isBusy = false;

  constructor(name, prepare = (value) => value) {
    Object.assign(this, { name, prepare });
  }

  get isStale() {
    return this.#revision !== app.state.revision;
  }

  // Gives what is at hand, and asks again unless that is up to date and `isEnough`.
  get(fields = {}, isEnough = false) {
    const { revision } = app.state;
    const asked = JSON.stringify([fields, revision]);
    if (!this.#isBusy && asked !== this.#asked && (this.isStale || !isEnough)) {
      this.#isBusy = true;
      this.#asked = asked;
      ask(this.name, fields)
        .then((value) => {
          Object.assign(this, { value: this.prepare(value), fields });
          this.#revision = revision;
        })
        .catch((error) => complain(error.message))
        .finally(() => {
          this.#isBusy = false;
          change();
        });
    }
    return this.value;
  }
}
