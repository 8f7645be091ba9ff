// The page of a recording: its header and toolbar, and keeping up with the server.

import "./actions.js";
import "./disclosure.js";
import "./handover.js";
import "./keys.js";
import "./overview.js";
import "./summary.js";
import { GONE, ask, order } from "./api.js";
import { sampleOf, startedAt, timeAt } from "./clock.js";
import { element, find, showNotices } from "./dom.js";
import { redo, undo } from "./editing.js";
import { choose } from "./findings.js";
import { offerScales } from "./paper.js";
import { isOnTheTrace, moveTo, onView, showView, turn } from "./position.js";
import { app, change, complain, facts, inTurn, learn, onChange } from "./store.js";
import { counted } from "./words.js";

const STAGES = { reading: "Reading…", analysing: "Analysing…", updating: "Updating the episodes…" };
const MESSAGE_SECONDS = 8;

const [time, speed, gain] = ["#time", "#speed", "#gain"].map(find);
let shownMessage = null;

function paintHeader() {
  const { stage, progress, beats, edits, canRedo, notices, obstacle } = app.state;
  find("#facts").textContent = [
    startedAt(),
    facts.duration + (facts.pieces.length > 1 ? ` in ${facts.pieces.length} pieces` : ""),
    beats !== null && counted(beats, "beat"),
    `${facts.mode}, ${facts.rate} Hz`,
  ]
    .filter(Boolean)
    .join(" · ");
  find("#stage").textContent = STAGES[stage] ?? "";
  Object.assign(find("#progress"), { hidden: stage !== "analysing", value: progress });
  Object.assign(find("#edits"), { hidden: !edits, textContent: counted(edits, "edit") });
  find("#undo").disabled = !edits || Boolean(obstacle);
  find("#redo").disabled = !canRedo || Boolean(obstacle);
  document.body.dataset.stage = stage;
  showNotices(notices);

  const { message } = app;
  const words = message?.words ?? "";
  Object.assign(find("#message"), { textContent: words, title: words, className: message?.failed ? "failed" : "" });
  if (message && message !== shownMessage) {
    setTimeout(
      () => app.message === message && change({ message: null }),
      1000 * MESSAGE_SECONDS * (message.failed ? 3 : 1),
    );
  }
  shownMessage = message;
}

function paintToolbar() {
  speed.value = app.speed;
  gain.value = app.gain;
  speed.hidden = app.view !== "trace";
  // Only the paper is to scale.
  for (const option of gain.options) {
    const words = app.view === "trace" ? `${option.value} mm/mV` : `gain ×${option.value / 10}`;
    if (option.text !== words) option.text = words;
  }
  find("#tally").hidden = app.view !== "shapes";
  find("#moving").hidden = find("#bound").hidden = !isOnTheTrace();
  gain.hidden = find("#display").hidden = find("footer").hidden = app.view === "summary";
  for (const button of find("#display").children) button.ariaPressed = app[button.id];
  find("#smooth").disabled = app.view === "page";
  find("#waves").disabled = app.view !== "trace" || !app.state.hasWaves;
  const [start, stop] = onView();
  const middle = app.view === "page" ? app.centre : (start + Math.min(stop, facts.length)) / 2;
  if (document.activeElement !== time) time.value = timeAt(middle);
}

// The address keeps the place, so that a reload comes back to it. Browsers limit how often it may change.
let remembering;

function remember() {
  clearTimeout(remembering);
  remembering = setTimeout(() => history.replaceState(null, "", `#${app.centre}`), 300);
}

const recall = (address) => moveTo(Number(new URL(address).hash.slice(1)) || 0);

async function follow() {
  try {
    for (;;) {
      // A browser has six connections to a server, and hidden tabs must not hold them all.
      if (document.hidden)
        await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
      await learn({ after: app.state.serial });
    }
  } catch {
    change({ state: { ...app.state, stage: "gone", obstacle: GONE, notices: [GONE] } });
  }
}

async function offerTheOthers() {
  const [shelf, { names, open }] = [find("#shelf"), await ask("shelf")];
  if (names.length < 2) return;
  shelf.append(...names.map((name, index) => element("option", { selected: index === open }, name)));
  [shelf.hidden, find("#name").hidden] = [false, true];
  shelf.onchange = () => {
    const index = shelf.selectedIndex;
    change({ message: { words: `Opening ${names[index]}…` } });
    shelf.selectedIndex = open;
    inTurn(async () => location.replace(await order("open", { index })));
  };
}

document.title = `${facts.name} · microholter`;
Object.assign(find("#name"), { textContent: facts.name, title: facts.name });
Object.assign(find("#doubt"), { textContent: facts.doubt, hidden: !facts.doubt });
find("#synthetic").hidden = !facts.synthetic;
offerScales(speed, gain);
speed.onchange = () => change({ speed: Number(speed.value) });
gain.onchange = () => change({ gain: Number(gain.value) });
find("#back").onclick = () => turn(-1);
find("#forward").onclick = () => turn(1);
find("#edits").onclick = () => choose("edit");
find("#undo").onclick = () => undo();
find("#redo").onclick = redo;
find("#report").onclick = () => showView("summary");
for (const button of find("#views").children) button.onclick = () => showView(button.dataset.view);
for (const button of find("#display").children) button.onclick = () => change({ [button.id]: !app[button.id] });
time.onfocus = () => time.select();
time.onblur = () => change();
time.onkeydown = ({ key }) => {
  if (key === "Enter") {
    const sample = sampleOf(time.value, app.centre);
    if (sample === null) return complain(`Give a time from ${timeAt(0)} to ${timeAt(facts.length)}.`);
    moveTo(sample, { message: null });
  }
  if (key === "Enter" || key === "Escape") time.blur();
};

// The layout comes first: the canvases take their sizes from it.
onChange(
  () => {
    for (const button of find("#views").children) {
      button.ariaPressed = button.dataset.view === app.view;
      find(`#${button.dataset.view}`).hidden = button.dataset.view !== app.view;
    }
    paintHeader();
    paintToolbar();
    remember();
  },
  { first: true },
);
const resizing = new ResizeObserver(() => change());
for (const name of ["#overview", "#trace", "#page", "#shapes", "#cells"]) resizing.observe(find(name));
// Also for a move to a denser screen.
addEventListener("resize", () => change());
addEventListener("hashchange", ({ newURL }) => recall(newURL));
recall(location.href);
follow();
inTurn(offerTheOthers);
