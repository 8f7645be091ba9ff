// What is written on and around the paper: episodes, labels, intervals, gaps, presses, notes and the reference.

import { displayWords } from "./display.js";
import { clamp } from "./dom.js";
import { ACCENT, COLOURS, QUIET, SELECTED, bandOf, box, byGravity, clipped, colourOf, write } from "./ink.js";
import { app, facts } from "./store.js";

export const BAND = 15;
export const HEAD = 2 * BAND + 32;
export const FOOT = facts.hasReference ? 18 : 0;

// An episode's band reaches past the labels of its first and last beats.
export const OVERHANG = 9;
export const HANDLE = 26;
const WAVE_COLOURS = { P: "#1f6fb2", QRS: "#b8730a", T: "#1d7a46" };
const LABEL_Y = 2 * BAND + 11;
const INTERVAL_Y = 2 * BAND + 24;

// An episode stays itself when its ends are moved.
export function isSame(a, b) {
  if (!a || a.kind !== b.kind || !a.doubtful !== !b.doubtful) return false;
  return a.start === b.start || (Boolean(a.kind) && a.start < b.stop && a.stop > b.start);
}

// The gravest last.
export function episodesOf(stretch) {
  return stretch.episodes.toSorted((a, b) => b.doubtful - a.doubtful || byGravity(a.look, b.look));
}

export function drawUnderTrace(paper, stretch, selection) {
  const { pen, top, bottom } = paper;
  const name = (start, stop, words) => {
    const [left, width] = paper.extent(start, stop);
    if (width > 6 * words.length) write(pen, words, left + width / 2, bottom - 12, { size: 12, bold: true });
  };
  for (const [start, stop] of stretch.noise) {
    paper.shade(start, stop, `${COLOURS.noise}40`);
    name(start, stop, "noise");
  }
  for (const [start, stop, words] of stretch.gaps) {
    paper.shade(start, stop, `${COLOURS.gap}50`);
    const [left, width] = paper.extent(start, stop);
    if (stop < paper.start || start > paper.stop) continue;
    if (width < 3) box(pen, COLOURS.gap, left - 1, top, 3, bottom - top);
    write(pen, words, left + width / 2, top + 11, { size: 12, bold: true, colour: "#fff", ground: QUIET });
  }
  for (const [start, stop] of stretch.strips) {
    const [left, width] = paper.extent(start, stop);
    box(pen, COLOURS.note, left, bottom - 3, width, 3);
    name(start, stop, "exact strip");
  }
  for (const [start, stop, caption] of stretch.picked) {
    const [left, width] = paper.extent(start, stop);
    box(pen, COLOURS.strip, left, bottom - 3, width, 3);
    const words = `In the report${caption && `: ${caption}`}`;
    const style = { colour: "#fff", ground: COLOURS.strip, bold: true, align: "left" };
    clipped(pen, left, top, width, bottom, () => write(pen, words, Math.max(left + 4, 84), bottom - 9, style));
  }
  paper.shade(facts.length, Infinity, "#eef0f3");
  if (!selection || selection.legs) return;
  const x = Math.round(paper.xOf(selection.start));
  const [y, height] = [2 * BAND + 1, bottom - 2 * BAND - 1];
  if (selection.type === "beat") box(pen, SELECTED, x - 11, y, 22, height);
  else if (selection.type === "place" || selection.type === "press") box(pen, ACCENT, x, y, 1, height);
  else if (selection.type === "stretch") paper.shade(selection.start, selection.stop, "#1f6fb214");
  else drawHandles(paper, { ...selection, ...app.draft });
}

export const handlesOf = (paper, { start, stop }) => ({
  start: Math.round(paper.xOf(start)) - OVERHANG,
  stop: Math.round(paper.xOf(stop)) + OVERHANG,
});

function drawHandles(paper, episode) {
  const { pen, top, bottom } = paper;
  const [{ start, stop }, colour] = [handlesOf(paper, episode), colourOf(episode)];
  box(pen, `${colour}22`, start, 2 * BAND + 1, stop - start, top - 2 * BAND - 1);
  for (const x of app.state.obstacle || episode.doubtful ? [] : [start, stop]) {
    box(pen, `${colour}70`, x, 2 * BAND, 1, bottom - 2 * BAND);
    box(pen, colour, x - 5, top, 11, HANDLE);
    for (const groove of [-2, 2]) box(pen, "#fff", x + groove, top + 7, 1, HANDLE - 14);
  }
}

function drawWaves(paper, { start, codes, waves }) {
  for (const [name, colour] of Object.entries(WAVE_COLOURS)) {
    for (const [onset, , end] of waves[name]) {
      if (end < paper.start || onset > paper.stop) continue;
      const [left, right] = [onset, end].map((sample) => Math.round(paper.xOf(sample)));
      box(paper.pen, colour, left, paper.top + 1, right - left, 3);
      if (right - left > 6 * name.length)
        write(paper.pen, name, (left + right) / 2, paper.top + 11, { colour, size: 10 });
      for (const [x, code] of [
        [left, codes[onset - start]],
        [right, codes[end - start]],
      ]) {
        if (code >= 0)
          box(paper.pen, colour, x - 0.5, clamp(paper.yOf(code), paper.top + 10, paper.bottom - 10) - 10, 1.5, 20);
      }
    }
  }
}

export function drawOverTrace(paper, stretch, selection) {
  drawEpisodes(paper, episodesOf(stretch), selection);
  drawBeats(paper, stretch.beats);
  if (app.waves && stretch.waves) drawWaves(paper, stretch);
  if (displayWords())
    write(paper.pen, displayWords(), paper.width - 8, paper.bottom - 26, {
      align: "right",
      bold: true,
      ground: "#fff",
    });
  const flags = [
    ...stretch.marks.map(([at, diary]) => [at, `Button${diary && `: ${diary}`}`, COLOURS.button]),
    ...stretch.notes.map((note) => [...note, COLOURS.note]),
  ];
  flags
    .filter(([at]) => at >= paper.start && at <= paper.stop)
    .forEach(([at, words, colour], index) => {
      const x = Math.round(paper.xOf(at));
      const short = words.length > 60 ? `${words.slice(0, 59)}…` : words;
      const [align, shift] = x > paper.width / 2 ? ["right", -4] : ["left", 4];
      box(paper.pen, `${colour}90`, x, paper.top, 1, paper.bottom - paper.top);
      write(paper.pen, short, x + shift, paper.bottom - 30 - 20 * (index % 4), {
        colour: "#fff",
        ground: colour,
        size: 12,
        align,
      });
    });
  if (stretch.reference) drawReference(paper, stretch.reference);
}

function drawEpisodes(paper, episodes, selection) {
  const { pen } = paper;
  const margin = OVERHANG / paper.perSample;
  // The selected one goes on top, where another would cover it.
  for (const episode of episodes.sort((a, b) => isSame(selection, a) - isSame(selection, b))) {
    const [left, width] = paper.extent(episode.start - margin, episode.stop + margin);
    const y = bandOf(episode) * BAND;
    box(pen, colourOf(episode), left, y + 1, width, BAND - 1);
    const name = facts.episodeWords[episode.look];
    const sign = episode.confirmed ? "✓ " : episode.doubtful ? "Doubtful: " : "";
    const words = sign + (width > 7 * (sign + name).length ? name : (facts.shortWords[episode.look] ?? name));
    clipped(pen, left, y, width, BAND, () =>
      write(pen, words, left + 4, y + 8.5, { colour: "#fff", bold: true, align: "left" }),
    );
  }
}

export function drawBeats(paper, { samples, classes, clipped, intervals }) {
  samples.forEach((sample, index) => {
    const x = paper.xOf(sample);
    const name = classes[index];
    // A dot is a beat that has no class yet.
    write(paper.pen, name || "•", x, LABEL_Y, { colour: COLOURS[name] ?? QUIET, size: 13, bold: name !== "N" });
    if (clipped[index]) box(paper.pen, "#d98a00", x - 7, LABEL_Y - 10, 14, 3);
    const [left, width] = paper.extent(sample - intervals[index], sample);
    const milliseconds = Math.round((1000 * intervals[index]) / paper.rate);
    if (width < 28) return;
    const middle = clamp(
      x - (intervals[index] * paper.perSample) / 2,
      left + Math.min(24, width / 2),
      left + width - Math.min(24, width / 2),
    );
    write(paper.pen, milliseconds, middle, INTERVAL_Y, { bold: milliseconds >= 1000 * app.state.limits.pause_seconds });
  });
}

function drawReference(paper, marks) {
  const y = paper.bottom + FOOT / 2 + 1;
  for (const [sample, symbol, differs] of marks) {
    // A rhythm's name goes on the paper, clear of the beat that follows it closely.
    if (symbol.length > 1)
      write(paper.pen, symbol, paper.xOf(sample), paper.bottom - 9, { align: "left", bold: true, ground: "#fff" });
    else write(paper.pen, symbol, paper.xOf(sample), y, { size: 12, bold: differs, ground: differs && "#ffe08a" });
  }
  write(paper.pen, "reference", 4, y, { align: "left", size: 10, ground: "#fff" });
}
