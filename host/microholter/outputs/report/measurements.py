"""The sections on the waves' intervals and on variability."""

from collections import Counter

from microholter.analysis.variability import Variability, variabilities
from microholter.analysis.wave_intervals import LONG_PR_MS, NAMES, REASONS, Intervals
from microholter.core import wording
from microholter.core.recording import Span
from microholter.outputs.findings import percent, why_not_measured
from microholter.outputs.hours import hours_of
from microholter.outputs.report import markup, wave_charts
from microholter.outputs.report.contents import Contents

# By the name in `Variability`: the heading, and the decimals.
_COLUMNS = {
    "nn_count": ("NN<br>count", 0),
    "mean_nn": ("Mean<br>ms", 0),
    "sdnn": ("SDNN<br>ms", 1),
    "rmssd": ("RMSSD<br>ms", 1),
    "pnn50": ("pNN50<br>%", 1),
    "triangular_index": ("Triang.<br>index", 1),
    "vlf": ("VLF<br>ms²", 0),
    "lf": ("LF<br>ms²", 0),
    "hf": ("HF<br>ms²", 0),
    "lf_hf": ("LF/HF", 1),
    "sd1": ("SD1<br>ms", 1),
    "sd2": ("SD2<br>ms", 1),
    "dfa_alpha1": ("DFA<br>α1", 2),
}


def intervals_section(contents: Contents) -> str:
    intervals = contents.intervals
    if not contents.holds_ecg:
        return ""
    parts = [f"<p>{phrase}.</p>" for phrase in why_not_measured(intervals.reasons)]
    if intervals.mean_beat is None or len(intervals.reasons) == len(NAMES):
        return markup.section("Intervals", *parts)
    figures = {
        label: f"{ms:.0f} ms" if (ms := getattr(intervals, name)) else markup.NONE for name, label in NAMES.items()
    }
    figures["PR"] = markup.figure(figures["PR"], f"long: over {LONG_PR_MS}" if intervals.long_pr else "")
    figures["At a rate of"] = f"{60_000 / intervals.rr:.0f} bpm" if intervals.rr else markup.NONE
    source = f"The figures are those of the most typical mean beat: {wording.counted(intervals.beats, 'normal beat')}"
    source += f" between {contents.time_at(intervals.start)} and {contents.time_at(intervals.stop)}."
    note = markup.note(" ".join([source, "One lead can show them shorter than twelve would.", *_holes(intervals)]))
    chart = wave_charts.intervals(contents.recording, intervals)
    return markup.section("Intervals", markup.tiles(figures), *parts, chart, note)


def variability_section(contents: Contents) -> str:
    if not contents.rhythm.valid.any():
        return ""
    *hours, whole = hours_of(contents.recording)
    stretches = [*(hours if len(hours) > 1 else []), whole]
    notes = ["Of the intervals between normal beats (NN); a dash means that there were too few."]
    if contents.stretch:
        stretches.append(("Stretch", *contents.stretch))
    found = variabilities(contents.analysis, [Span(start, stop) for _, start, stop in stretches])
    titles = [title for title, _, _ in stretches]
    if sdann := found[titles.index("All")].sdann:
        notes.append(f"<b>SDANN is {sdann:.1f} ms.</b>")
    if contents.stretch:
        start, stop = map(contents.time_at, contents.stretch)
        notes.append(f"The stretch runs from {start} to {stop}")
        notes[-1] += f", and its SDANN is {found[-1].sdann:.1f} ms." if found[-1].sdann else "."
    rows = [[title, *_cells(figures)] for title, figures in zip(titles, found, strict=True)]
    headings = ["From", *(heading for heading, _ in _COLUMNS.values())]
    table = markup.table("hours", headings, rows, totals=1 + bool(contents.stretch))
    return markup.section("Variability", markup.note(" ".join(notes)), table)


def _cells(figures: Variability) -> list[str]:
    values = ((getattr(figures, name), decimals) for name, (_, decimals) in _COLUMNS.items())
    return [markup.NONE if value is None else f"{value:,.{decimals}f}" for value, decimals in values]


def _holes(intervals: Intervals) -> list[str]:
    """Why the trend is not whole, for the intervals that it shows."""
    shown = [name for name in NAMES if name not in intervals.reasons]
    firsts = (next((each.reasons[name] for name in shown if name in each.reasons), None) for each in intervals.trend)
    causes = Counter(filter(None, firsts)).most_common()
    told = [f"{REASONS[reason]} ({percent(count, len(intervals.trend))} of the time)" for reason, count in causes]
    return [f"A point is missing where {'; or '.join(told)}."] if told else []
