"""The table of counts by the hour."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microholter.analysis import spans
from microholter.core.recording import Recording, Span
from microholter.core.tables import number
from microholter.outputs.findings import SLOW_V_RUN, findings_of
from microholter.outputs.hours import hours_of
from microholter.outputs.report import markup
from microholter.outputs.report.rhythm import AnalysedRhythm, Rhythm

HEADINGS = (
    "From",
    "Usable min",
    "Beats",
    "Lowest bpm",
    "Mean bpm",
    "Highest bpm",
    "Unusual shape",
    "Runs of 2+",
    "Early",
    "Pauses",
    "Button",
)
"""Of `hourly_rows`."""

_COUNTED = {
    "couplet": "Coup-<br>lets",
    "v-run": "V<br>runs",
    SLOW_V_RUN: "Slow<br>V runs",
    "s-run": "S<br>runs",
    "pause": "Pauses",
    "vf": "VF",
}
_SHARED = {"av-block": "Block<br>%", "af": "AF<br>%", "flutter": "Flutter<br>%"}
_RATES = ("From", "Usable<br>min", "Beats", "Min<br>bpm", "Mean<br>bpm", "Max<br>bpm")
_MOST_BESIDE_THE_BEATS = 6

_Columns = dict[str, list[str]]


def hourly_rows(recording: Recording, rhythm: Rhythm) -> Iterator[list[str]]:
    """A row for each hour of the clock, or of the recording if the clock was not set; then one for the whole."""
    rate = recording.rate
    running = rhythm.running_rates()
    events = [
        rhythm.beats[rhythm.unusual],
        np.array([run.start for run in rhythm.unusual_runs() if run.value > 1]),
        rhythm.beats[rhythm.early],
        np.array([pause.start for pause in rhythm.pauses()]),
        np.array(recording.marks),
    ]

    def row(title: str, begin: int, end: int) -> list[str]:
        first, stop = np.searchsorted(rhythm.beats, [begin, end]).tolist()
        rates = running[first:stop][np.isfinite(running[first:stop])]
        return [
            title,
            f"{rhythm.usable_samples(begin, end) / rate / 60:,.1f}",
            f"{stop - first:,}",
            number(float(rates.min()) if len(rates) else None),
            number(rhythm.mean_rate(first, stop)),
            number(float(rates.max()) if len(rates) else None),
            *(f"{np.count_nonzero((times >= begin) & (times < end)):,}" for times in events),
        ]

    for title, begin, end in hours_of(recording):
        yield row(title, begin, end)


def section(recording: Recording, rhythm: AnalysedRhythm) -> str:
    """With a column for each thing that was found. Nothing, if there is only one hour."""
    hours = list(hours_of(recording))
    if len(hours) <= 2:
        return ""
    beats, episodes = _columns(recording, rhythm, np.array([hour[1:] for hour in hours]))
    rates = dict(zip(_RATES, map(list, zip(*hourly_rows(recording, rhythm), strict=True)), strict=False))
    key = "V and S are ventricular and supraventricular beats."
    key += " A time with + is the earliest it can be, after a break." if any("+" in hour[0] for hour in hours) else ""
    episode_key = "An episode counts in the hour in which it began." if episodes.keys() & _COUNTED.values() else ""
    episode_key += " Block, AF and flutter are shares of the usable time." if episodes.keys() & _SHARED.values() else ""

    def table(title: str, columns: _Columns, note: str) -> str:
        rows = zip(*columns.values(), strict=True)
        return markup.section(title, markup.table("hours", list(columns), rows, totals=1), markup.note(note))

    if len(episodes) <= _MOST_BESIDE_THE_BEATS:
        return table("By the hour", rates | beats | episodes, f"{key} {episode_key}")
    apart = {"From": rates["From"], **episodes}
    return table("By the hour", rates | beats, key) + table("Episodes by the hour", apart, episode_key)


def _columns(recording: Recording, rhythm: AnalysedRhythm, edges: NDArray[np.int64]) -> tuple[_Columns, _Columns]:
    """Those of the beats, and those of the episodes and presses."""

    def counts(samples: ArrayLike) -> NDArray[np.intp]:
        return np.diff(np.searchsorted(np.sort(np.minimum(samples, recording.length - 1)), edges)).ravel()

    def covered(stretches: list[Span]) -> NDArray[np.int64]:
        bounds = np.array(stretches, np.int64).reshape(-1, 2)
        return np.array([np.diff(bounds.clip(*hour)).sum() for hour in edges])

    def cells(numbers: NDArray[np.integer]) -> list[str]:
        return [f"{each:,}" for each in numbers.tolist()]

    def shares(parts: NDArray[np.integer], wholes: NDArray[np.integer]) -> list[str]:
        return [number(100 * part / whole if whole else None, 1) for part, whole in zip(parts, wholes, strict=True)]

    analysis, beats, columns = rhythm.analysis, _Columns(), _Columns()
    for letter in "VS":
        found = counts(analysis.beats[analysis.classes == letter])
        beats |= {letter: cells(found), f"{letter}<br>%": shares(found, counts(analysis.beats))}
    findings = findings_of(analysis)
    for key, heading in _COUNTED.items():
        if episodes := findings[key].episodes:
            columns[heading] = cells(counts([each.start for each in episodes]))
    for kind, heading in _SHARED.items():
        if during := analysis.spans_of(kind):
            usable = spans.without(during, [*analysis.unusable, *analysis.gaps])
            columns[heading] = shares(covered(usable), covered(rhythm.usable))
    return beats, columns | ({"Button": cells(counts(recording.marks))} if recording.marks else {})
