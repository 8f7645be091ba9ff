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
from microholter.core.recording import Recording, Span
from microholter.viewer.episodes import LOOKS, SLOW_V_RUN, EpisodeTable
from microholter.viewer.findings import Row, episode_row, extremes, row_at
from microholter.viewer.review import Snapshot

Line = tuple[str, str, str | None, list[Row]]
"""A name, its figure, the list that it opens, and places to go to."""

_RUNS = ("v-run", SLOW_V_RUN, "s-run")
_LASTING = ("av-block", "af", "flutter", "bigeminy", "trigeminy", "slow", "fast")
_VARIABILITY = {"mean_nn": ("Mean NN", "ms"), "sdnn": ("SDNN", "ms"), "rmssd": ("RMSSD", "ms"), "pnn50": ("pNN50", "%")}


def tables(now: Snapshot) -> dict[str, list[Line]] | None:
    if now.analysis is None or now.stage not in ("ready", "updating"):
        return None
    analysis, varied = now.analysis, variability(now.analysis)._asdict()
    return {
        "Findings": list(_findings(analysis, now.table)),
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


def _findings(analysis: Analysis, table: EpisodeTable) -> Iterator[Line]:
    usable = analysis.usable()
    for look, words in LOOKS.items():
        if not len(chosen := table.of_look(look)):
            continue
        figure, ranks = f"{len(chosen):,}", {"longest": np.diff(table.spans[chosen]).ravel()}
        if look in _LASTING and len(chosen) > 1:
            held = spans.total(usable) - spans.total(
                spans.without(usable, map(Span._make, table.spans[chosen].tolist()))
            )
            figure += f", {wording.duration(held / analysis.rate)} in all"
        if look in _RUNS:
            ranks = {"longest": np.array([table.episodes[at].beats for at in chosen]), "fastest": table.bpm[chosen]}
        places = []
        for name, rank in ranks.items() if look != "couplet" else ():
            row = episode_row(table.episodes[chosen[rank.argmax()]], analysis.rate, look)
            places.append(row | {"text": f"{name}: {row['text']}"} if len(chosen) > 1 else row)
        yield words, figure, look, places[: len(chosen)]
    if not len(table.episodes):
        yield "No episodes were found" if len(analysis.beats) else "No beats were found", "", None, []
    if analysis.doubtful:
        yield "Doubtful, to review", f"{len(analysis.doubtful):,}, not counted above", "doubtful", []


def _beats(analysis: Analysis) -> Iterator[Line]:
    usable, total = spans.total(analysis.usable()), len(analysis.beats)
    share = f"{100 * usable / max(1, analysis.length):.0f} %"
    yield "Usable", f"{wording.duration(usable / analysis.rate)}, {share}", "noise" if analysis.unusable else None, []
    yield "Beats", f"{total:,}", None, []
    for name, words in LABELS.items():
        if name != "N" and ((count := int(np.count_nonzero(analysis.classes == name))) or name in "SV"):
            figure = f"{count:,}, {100 * count / total:.2f} %" if count else "0"
            yield f"{words.capitalize()} ({name})", figure, name if count else None, []
    if bpm := mean_bpm(analysis.beats, analysis.valid_intervals(), analysis.rate):
        yield "Mean rate", f"{bpm:.0f} bpm", None, []
    for start, stop, name, figure in extremes(analysis):
        yield name.capitalize(), figure, None, [row_at(start, stop, "")]
