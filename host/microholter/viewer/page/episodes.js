// The corrections to episodes: a verdict, a new one, other ends, a split, another kind.

import { order } from "./api.js";
import { timeAt } from "./clock.js";
import { askKind } from "./dialogs.js";
import { on, save, selected, tell } from "./editing.js";
import { bandOf } from "./ink.js";
import { onView } from "./position.js";
import { app, change, complain, facts, inTurn } from "./store.js";
import { beatsAround, episodesAtHand, refreshed } from "./trace.js";

const CHOOSE = "choose an episode, in the list or on its band above the trace";
const SPLIT_SECONDS = 0.2;

export async function draw({ start, stop, kind }, was) {
  const { words, ...drawn } = await order("draw", { start, stop, kind, was });
  await tell(words);
  change({ selection: { type: "episode", look: drawn.kind, confirmed: true, ...drawn } });
}

export function judge(action) {
  on(["episode"], CHOOSE, async (episode) => {
    if (action === "confirm" && episode.doubtful) return draw(episode, episode);
    await save({ action, start: episode.start, stop: episode.stop, value: episode.kind });
    if (app.selection?.start === episode.start)
      change({ selection: action === "confirm" ? { ...episode, confirmed: true } : null, episode: null });
  });
}

export async function nameEpisode() {
  const chosen = selected("stretch", "episode");
  if (app.state.obstacle || !chosen) return complain(app.state.obstacle || "First drag over a stretch.");
  const was = chosen.type === "episode" ? chosen : undefined;
  const kind = await askKind(`What begins at ${timeAt(chosen.start)}?`, was?.kind);
  if (kind) inTurn(() => draw({ ...chosen, kind }, was));
}

// The episode that "onset here" and the like mean: the one last chosen while it is near, or else the one around.
export function episodeFor({ start, stop }) {
  const [first, last] = onView();
  const chosen = app.episode?.doubtful ? null : app.episode && refreshed(app.episode);
  if (chosen?.start <= last && chosen.stop >= first) return chosen;
  const around = episodesAtHand().findLast((each) => !each.doubtful && each.start <= stop && each.stop >= start);
  // A lasting rhythm may be stretched over any distance, so it stays in hand as the user pages away from it.
  const isLasting = chosen && !bandOf(chosen);
  return isLasting && (!around || (chosen.start <= stop && chosen.stop >= start)) ? chosen : (around ?? null);
}

export const canSplit = (episode, { start, stop }) =>
  !["pause", "couplet"].includes(episode.kind) && episode.start < start && stop < episode.stop;

function withEpisode(types, act) {
  on(types, "choose an episode, and then the beat where it should begin, end or split", (selection) => {
    const episode = episodeFor(selection);
    return episode ? act(episode, selection) : complain(`First ${CHOOSE}.`);
  });
}

// `end` is "start" or "stop".
export const moveEnd = (end) =>
  withEpisode(["beat", "place"], (episode, { start }) => draw({ ...episode, [end]: start }, episode));

// At a beat, the interval before it is left out.
export function split() {
  withEpisode(["beat", "place", "stretch"], async (episode, selection) => {
    if (!canSplit(episode, selection)) return complain("That is not inside an episode that can be split.");
    let { start, stop } = selection;
    if (episode.kind === "vf") stop = Math.max(stop, start + Math.round(SPLIT_SECONDS * facts.rate));
    else if (start === stop) [start, stop] = beatsAround(start);
    await save({ action: "split", start, stop, value: episode.kind });
    change({ episode: null });
  });
}
