"""Chooses the stretches that the report shows as strips."""

from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.result import CLASSES, KINDS, Analysis, Episode
from microholter.core import wording
from microholter.core.recording import Recording
from microholter.outputs.findings import RUNS, SERIOUS, Finding, extent, findings_of
from microholter.outputs.report import presses
from microholter.outputs.report.contents import Contents
from microholter.outputs.report.findings import superlative
from microholter.outputs.report.rhythm import AnalysedRhythm, Rhythm
from microholter.outputs.report.strips import SECONDS, Strip

MAX_MARKS = presses.MOST_DRAWN
MOST_DOUBTFUL = 6

_MOST_NOTES = 20
_LONGEST_SHOWN = {"vf": 5, "pause": 2, "v-run": 2}
_SHAPES_SHOWN = {"V": 3, "S": 1}
_LEAD_IN_SECONDS = 3
# A shorter pause is common in a healthy sleep, and gives way on page 1 to any other serious finding.
_GRAVE_PAUSE_SECONDS = 3
_START = attrgetter("start")


def leading_strip(contents: Contents, is_plain: bool) -> Strip:
    """One row of the most important finding; on a plain day, of typical beats."""
    recording, rate = contents.recording, contents.recording.rate

    def rank(finding: Finding) -> tuple[bool, bool]:
        longest = finding.episodes[0]
        return (
            finding.key not in SERIOUS,
            finding.key == "pause" and longest.stop - longest.start < _GRAVE_PAUSE_SECONDS * rate,
        )

    if contents.found and not is_plain:
        first = min(contents.found, key=rank)
        return _episode_strip(first, first.episodes[0], rate, most_rows=1)
    typical = _typical_strips(recording, contents.rhythm) if is_plain else []
    return (typical or notable_strips(recording, contents.rhythm))[0]


def picked_strips(contents: Contents) -> list[Strip]:
    row = SECONDS * contents.recording.rate
    return [
        Strip(caption or "Picked strip", start, (start + stop) // 2, rows=-((start - stop) // row))
        for start, stop, caption in contents.handover.strips
    ]


def doubtful_strips(analysis: Analysis) -> list[Strip]:
    """The longest."""
    longest = sorted(analysis.doubtful, key=lambda each: each.start - each.stop)[:MOST_DOUBTFUL]
    return [
        _showing(f"Doubtful: {doubted(each, analysis.rate)}", each.start, each.stop, round(analysis.rate), 1)
        for each in sorted(longest, key=lambda each: each.start)
    ]


def doubted(episode: Episode, rate: float) -> str:
    return f"{KINDS[episode.kind].name.removeprefix('possible ')} ({extent(episode, rate)})"


def button_strips(recording: Recording) -> list[Strip]:
    return presses.strips(recording, [])


def note_strips(analysis: Analysis) -> list[Strip]:
    return [Strip(f"Note: {' '.join(text.split())}", at, at) for at, text in analysis.notes[:_MOST_NOTES]]


def notable_strips(recording: Recording, rhythm: Rhythm) -> list[Strip]:
    strips = []
    if isinstance(rhythm, AnalysedRhythm):
        strips += _episode_strips(recording, rhythm.analysis)
    if silences := rhythm.silences():
        start, stop, seconds = max(silences, key=lambda silence: silence.value)
        strips.append(_showing(f"No beat found for {wording.duration(seconds)}", start, stop, recording.rate, 1))
    if isinstance(rhythm, AnalysedRhythm):
        strips += _beat_strips(rhythm)
    for word, (start, stop, bpm) in zip(("Lowest", "Highest"), rhythm.extreme_rates() or (), strict=False):
        strips.append(Strip(f"{word} heart rate, {bpm:.0f} bpm", start, (start + stop) // 2))
    strips += _typical_strips(recording, rhythm)
    first = rhythm.usable[0].start if rhythm.usable else 0
    return strips or ([Strip("Start of the signal", first, first)] if recording.length else [])


def _showing(title: str, start: int, stop: int, rate: int, most_rows: int) -> Strip:
    """All of a short stretch, or the onset of a long one with what led up to it."""
    rows = 1 if stop - start < (SECONDS - 1.5) * rate else most_rows
    latest = start + rows * SECONDS * rate // 2 - _LEAD_IN_SECONDS * rate * rows // 2
    fits = stop - start < (rows * SECONDS - 0.6) * rate
    return Strip(title, start, (start + stop) // 2 if fits else latest, rows)


def _episode_strips(recording: Recording, analysis: Analysis) -> list[Strip]:
    """Of each kind the longest; also the first of a serious kind, and the fastest run."""
    strips, rate = [], recording.rate
    for key, finding in findings_of(analysis).items():
        if not finding.episodes:
            continue
        shown = set(finding.episodes[: _LONGEST_SHOWN.get(key, 1)])
        shown |= {min(finding.episodes, key=_START)} if key in SERIOUS else set()
        shown |= {finding.fastest} if finding.fastest else set()
        rows = 1 if key in ("slow", "fast", "bigeminy", "trigeminy") else 2
        strips += [_episode_strip(finding, episode, rate, rows) for episode in sorted(shown, key=_START)]
        longest = finding.episodes[0]
        if key in ("av-block", "af", "flutter") and longest.stop - longest.start > 6 * SECONDS * rate:
            middle = (longest.start + longest.stop) // 2
            title = f"{finding.title}, in the middle of the longest"
            strips.append(Strip(title, middle, middle, marks_p_waves=key == "av-block"))
    return strips


def _episode_strip(finding: Finding, episode: Episode, rate: int, most_rows: int) -> Strip:
    holders = {
        "first": min(finding.episodes, key=_START),
        superlative(finding.key): finding.episodes[0],
        **({"fastest": finding.fastest} if finding.key in RUNS else {}),
    }
    ranks = [word for word, holder in holders.items() if episode == holder]
    rank = f", the {' and '.join(ranks)}" if ranks and len(finding.episodes) > 1 else ""
    strip = _showing(f"{finding.title}{rank} ({extent(episode, rate)})", episode.start, episode.stop, rate, most_rows)
    return strip._replace(marks_p_waves=finding.key == "av-block")


def _beat_strips(rhythm: AnalysedRhythm) -> list[Strip]:
    """A beat of each of the commonest ectopic shapes, and a clipped one; if possible, between normal beats."""
    analysis, strips = rhythm.analysis, []
    normal = np.pad(analysis.classes == "N", 1)
    alone = normal[:-2] & normal[2:]

    def add(title: str, chosen: NDArray[np.bool_]) -> None:
        beats = analysis.beats[chosen & alone if (chosen & alone).any() else chosen]
        strips.append(Strip(title, int(beats[len(beats) // 2]), int(beats[len(beats) // 2])))

    for letter, most in _SHAPES_SHOWN.items():
        groups, counts = np.unique(analysis.groups[analysis.classes == letter], return_counts=True)
        for index in np.argsort(-counts, kind="stable")[:most]:
            like = (
                f", one of {counts[index]:,} of this shape"
                if letter == "V" and groups[index] >= 0 and counts[index] > 1
                else ""
            )
            add(
                f"Possible {CLASSES[letter]} beat{like}",
                (analysis.classes == letter) & (analysis.groups == groups[index]),
            )
    if analysis.clipped.any():
        add("Clipped beat", analysis.clipped)
    return strips


def _typical_strips(recording: Recording, rhythm: Rhythm) -> list[Strip]:
    """Of the unbroken runs of NN intervals, the quietest of those whose rate is nearest the median."""
    count = 10
    if len(rhythm.valid) < count:
        return []
    firsts = np.flatnonzero(np.convolve(rhythm.normal, np.ones(count), "valid") == count)
    if not len(firsts):
        return []
    spans = rhythm.beats[firsts + count] - rhythm.beats[firsts]
    usual = firsts[np.argsort(np.abs(spans - np.median(spans)), kind="stable")[:20]]
    travel = [np.abs(np.diff(recording.codes_in(*rhythm.beats[[i, i + count]]))).mean() for i in usual]
    middle = int(rhythm.beats[usual[np.argmin(travel)] + count // 2])
    return [Strip("Typical beats", middle, middle)]
