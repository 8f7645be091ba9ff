"""The recording in figures, as the page's summary shows them. A figure leads to its place, or to its list."""

from collections.abc import Iterator

import numpy as np

from microholter.analysis import spans
from microholter.analysis.edits.edit import LABELS
from microholter.analysis.result import Analysis
from microholter.analysis.rhythms import mean_bpm
from microholter.analysis.variability import variability
from microholter.analysis.wave_intervals import NAMES, REASONS, measure_intervals
from microholter.core import wording
from microholter.core.recording import Recording
from microholter.outputs.findings import findings_of, percent
from microholter.viewer.findings import Entry, episode_row, extremes, row_at
from microholter.viewer.review import Snapshot

Line = tuple[str, str, str | None, list[Entry]]
"""A name, its figure, the list that it opens, and places to go to."""

_VARIABILITY = {"mean_nn": ("Mean NN", "ms"), "sdnn": ("SDNN", "ms"), "rmssd": ("RMSSD", "ms"), "pnn50": ("pNN50", "%")}


def tables(now: Snapshot) -> dict[str, list[Line]] | None:
    if now.analysis is None or now.stage not in ("ready", "updating"):
        return None
    analysis, varied = now.analysis, variability(now.analysis)._asdict()
    return {
        "Findings": list(_findings(analysis)),
        "Beats and rate": list(_beats(analysis)),
        "Variability": [
            (words, f"{varied[name]:.1f} {unit}" if varied[name] is not None else "too few normal beats", None, [])
            for name, (words, unit) in _VARIABILITY.items()
        ],
    }


def intervals(recording: Recording, now: Snapshot) -> list[Line] | None:
    """Apart from the rest, since they take seconds."""
    if now.analysis is None or now.stage != "ready":
        return None
    found = measure_intervals(recording, now.analysis)

    def figure(name: str) -> str:
        if name in found.reasons:
            return f"none: {REASONS[found.reasons[name]]}"
        return f"{getattr(found, name):.0f} ms{', long' * (name == 'pr' and found.long_pr)}"

    return [(words, figure(name), None, []) for name, words in NAMES.items()]


def _findings(analysis: Analysis) -> Iterator[Line]:
    usable = spans.total(analysis.usable())
    for key, found in findings_of(analysis).items():
        if not found.episodes:
            continue
        figure, longest = f"{len(found.episodes):,}", found.episodes[0]
        if found.is_lasting:
            held = found.usable_samples(analysis)
            figure += f" ({wording.duration(held / analysis.rate)}, {percent(held, usable)} of the time)"
        ranked = {"longest: ": longest} if len(found.episodes) > 1 else {"": longest}
        if found.fastest and len(found.episodes) > 1:
            ranked = {"fastest: ": found.fastest} if key == "couplet" else ranked | {"fastest: ": found.fastest}
        rows = ((rank, episode_row(episode, analysis.rate, key)) for rank, episode in ranked.items())
        yield found.title, figure, key, [row | {"text": rank + row["text"]} for rank, row in rows]
    if not analysis.episodes:
        yield "No episodes were found" if len(analysis.beats) else "No beats were found", "", None, []
    if analysis.doubtful:
        yield "Doubtful, to review", f"{len(analysis.doubtful):,}, not counted above", "doubtful", []


def _beats(analysis: Analysis) -> Iterator[Line]:
    usable, total = spans.total(analysis.usable()), len(analysis.beats)
    share = percent(usable, analysis.length)
    yield "Usable", f"{wording.duration(usable / analysis.rate)} ({share})", "noise" if analysis.unusable else None, []
    yield "Beats", f"{total:,}", None, []
    for name, words in LABELS.items():
        if name != "N" and ((count := int(np.count_nonzero(analysis.classes == name))) or name in "SV"):
            figure = f"{count:,} ({percent(count, total)})" if count else "0"
            yield f"{words.capitalize()} ({name})", figure, name if count else None, []
    if bpm := mean_bpm(analysis.beats, analysis.valid_intervals(), analysis.rate):
        yield "Mean rate", f"{bpm:.0f} bpm", None, []
    for start, stop, name, figure in extremes(analysis):
        yield name.capitalize(), figure, None, [row_at(start, stop, "")]
