// The whole recording: heart rate above, and a lane each for episodes, ectopic beats and events.

import { ticks, timeAt } from "./clock.js";
import { clamp, find, onPress, surface } from "./dom.js";
import { goToNearest } from "./findings.js";
import { ACCENT, COLOURS, INK, QUIET, bandOf, box, byGravity, write } from "./ink.js";
import { moveTo, onView } from "./position.js";
import { Answer, app, facts, onChange } from "./store.js";

const LEFT = 78;
const RIGHT = 10;
const LANE = 11;
const AXIS = 16;
// These, and that of the doubtful, are shown only where they hold something.
const OWN_LANES = { "av-block": "Heart block", af: "Atrial fib.", flutter: "Atrial flutter" };
const USUAL_LANES = 5;
const TICK_SECONDS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800];
const REACH = 4;

const canvas = find("#overview canvas");
const answer = new Answer("overview");
const columns = () => clamp(canvas.clientWidth - LEFT - RIGHT, 1, 8192);
const xOf = (sample) => LEFT + (sample / Math.max(1, facts.length)) * columns();
const sampleAt = (x) => clamp((x - LEFT) / columns(), 0, 1) * facts.length;
const lanesTop = () => canvas.clientHeight - AXIS - lanesOf(answer.value).length * LANE;

// The chart is drawn once, and only the marker of the view moves over it.
const chart = document.createElement("canvas");
let drawn = [];

onChange(() => {
  const overview = answer.get({ columns: columns() });
  canvas.parentNode.style.setProperty("--added", `${(lanesOf(overview).length - USUAL_LANES) * LANE}px`);
  const { pen, width, height } = surface(canvas);
  const wanted = [overview, app.state.stage === "reading", canvas.width, canvas.height];
  if (wanted.some((part, index) => part !== drawn[index])) {
    drawn = wanted;
    drawChart(pen, overview, height);
    Object.assign(chart, { width: canvas.width, height: canvas.height }).getContext("2d").drawImage(canvas, 0, 0);
  } else {
    pen.drawImage(chart, 0, 0, width, height);
  }
  const [left, right] = onView().map((sample) => xOf(clamp(sample, 0, facts.length)));
  box(pen, "#1f6fb222", left, 0, right - left, height - AXIS);
  for (const x of [left, right]) box(pen, ACCENT, Math.round(x) - 0.5, 0, 1, height - AXIS);
  box(pen, ACCENT, left - 3, 0, right - left + 6, 4);
});

function drawChart(pen, overview, height) {
  const seconds = TICK_SECONDS.find((step) => xOf(step * facts.rate) - LEFT >= 72) ?? TICK_SECONDS.at(-1);
  for (const sample of ticks(0, facts.length, seconds)) {
    const words = timeAt(sample, { seconds: seconds < 60 });
    box(pen, "#e9ecf0", Math.round(xOf(sample)), 0, 1, height - AXIS + 2);
    if (xOf(sample) < LEFT + columns() - 3 * words.length) write(pen, words, xOf(sample), height - 7);
  }
  lanesOf(overview).forEach(([name], index) => {
    box(pen, "#e9ecf0", LEFT, lanesTop() + index * LANE, columns(), 1);
    write(pen, name, LEFT - 6, lanesTop() + (index + 0.5) * LANE + 1, { align: "right", size: 10 });
  });
  if (!overview) {
    if (app.state.stage === "reading")
      write(pen, "Reading the beats…", LEFT + columns() / 2, lanesTop() / 2, { size: 13 });
    return;
  }
  const paint = (runs, colour, top, tall) => {
    for (const [first, last] of runs) box(pen, colour, LEFT + first, top, Math.max(2, last - first), tall);
  };
  paint(overview.filled.noise, `${COLOURS.noise}60`, 0, lanesTop());
  paint(overview.filled.gap, `${COLOURS.gap}60`, 0, lanesTop());
  drawRates(pen, overview.rates);
  for (const sample of overview.breaks) {
    box(pen, INK, Math.round(xOf(sample)) - 1, 0, 2, height - AXIS);
    write(pen, "break", xOf(sample), 11, { colour: "#fff", ground: QUIET, size: 10 });
  }
  lanesOf(overview).forEach(([, kinds], lane) => {
    const top = lanesTop() + lane * LANE + 2;
    for (const [kind, runs] of runsOf(overview, kinds)) {
      const counts = overview.beats[kind];
      if (!counts) paint(runs, COLOURS[kind], top, LANE - 3);
      const most = counts && Math.max(...counts);
      counts?.forEach((count, column) => {
        const tall = 3 + ((LANE - 5) * count) / most;
        if (count) box(pen, COLOURS[kind], LEFT + column, top + LANE - 2 - tall, 1.6, tall);
      });
    }
  });
}

// Each lane's name and its kinds, the topmost last.
function lanesOf(overview) {
  const others = Object.keys(facts.episodeWords).filter((look) => !(look in OWN_LANES));
  const band = (number) => others.filter((look) => bandOf({ look }) === number).sort(byGravity);
  const held = Object.keys(OWN_LANES).filter((look) => overview?.episodes[look].length);
  return [
    ...held.map((look) => [OWN_LANES[look], [look]]),
    ["Rhythms", band(0)],
    ["Runs, pauses", band(1)],
    ...(overview?.doubtful.length ? [["Doubtful", ["doubtful"]]] : []),
    ["V beats", ["V"]],
    ["S beats", ["S"]],
    ["Events", ["noise", "gap", "strip", "note", "button"]],
  ];
}

// Each kind with its runs of columns.
function runsOf(overview, kinds) {
  const ofBeats = (kind) => overview.beats[kind]?.flatMap((count, column) => (count ? [[column, column + 1]] : []));
  return kinds.map((kind) => [kind, overview.episodes[kind] ?? ofBeats(kind) ?? overview[kind]]);
}

function drawRates(pen, rates) {
  const means = rates.filter(Boolean).map((rate) => rate[1]);
  const high = clamp(20 * Math.ceil(Math.max(...means) / 20 + 0.3), 100, 300);
  const low = clamp(20 * Math.floor(Math.min(...means) / 20 - 0.3), 0, 40);
  const yOf = (bpm) => lanesTop() - 3 - ((clamp(bpm, low, high) - low) / (high - low)) * (lanesTop() - 8);
  const step = high - low > 90 ? 50 : 20;
  for (let bpm = step * Math.ceil((low + 1) / step); bpm < high; bpm += step) {
    box(pen, "#e9ecf0", LEFT, Math.round(yOf(bpm)), columns(), 1);
    write(pen, `${bpm}${bpm + step >= high ? " bpm" : ""}`, LEFT - 6, yOf(bpm), { align: "right", size: 10 });
  }
  const width = columns() / rates.length;
  pen.beginPath();
  rates.forEach((rate, index) => {
    if (!rate) return;
    box(pen, "#8fa3b855", LEFT + index * width, yOf(rate[2]), width, Math.max(1, yOf(rate[0]) - yOf(rate[2])));
    if (!rates[index - 1]) pen.moveTo(LEFT + index * width, yOf(rate[1]));
    pen.lineTo(LEFT + (index + 0.5) * width, yOf(rate[1]));
  });
  pen.strokeStyle = INK;
  pen.lineWidth = 1;
  pen.stroke();
}

// The kind that is drawn under the pointer, or else beside it.
function kindAt({ x, y }) {
  const lane = lanesOf(answer.value)[Math.floor((y - lanesTop()) / LANE)];
  if (!answer.value || !lane) return null;
  const kinds = runsOf(answer.value, lane[1]);
  const within = (reach) =>
    kinds.findLast(([, runs]) => runs.some(([first, last]) => x - LEFT >= first - reach && x - LEFT <= last + reach));
  return (within(1) ?? within(REACH))?.[0];
}

onPress(canvas, (origin) => ({
  drag: ({ x }) => moveTo(sampleAt(x)),
  click() {
    // A column of a day is over a minute wide, so a click on a finding goes to the finding itself.
    const kind = kindAt(origin);
    if (kind) goToNearest(kind, Math.round(sampleAt(origin.x)), sampleAt(LEFT + 2 * REACH));
    else moveTo(sampleAt(origin.x));
  },
}));

canvas.addEventListener("mousemove", ({ offsetX: x, offsetY: y }) => {
  const rates = answer.value?.rates ?? [];
  const rate = rates[Math.floor(((x - LEFT) / columns()) * rates.length)];
  const kind = kindAt({ x, y });
  canvas.title = [timeAt(sampleAt(x)), rate && `${Math.round(rate[1])} bpm`, facts.episodeWords[kind] ?? kind]
    .filter(Boolean)
    .join(" · ");
});
