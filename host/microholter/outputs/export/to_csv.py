"""A plain table with a row a sample: time_s, ecg_mV, beat, event, and with an analysis class and rhythm."""

import re
from collections import defaultdict
from operator import add
from pathlib import Path

from microholter.analysis import Analysis
from microholter.core.recording import Recording
from microholter.outputs.export.events import (
    BREAK,
    Event,
    beat_symbols,
    description,
    details,
    diary,
    events,
    findings,
    provenance,
)
from microholter.outputs.export.personal import Personal

# A spreadsheet that expects semicolons would begin a cell there, whatever the quotes.
_BEFORE_A_FORMULA = re.compile(r'(?<=;)(?="*[=+@-])')


def write(recording: Recording, path: Path, analysis: Analysis | None = None, personal: Personal | None = None) -> None:
    rate, gain = recording.rate, recording.counts_per_mv
    time_decimals = next((places for places in (3, 4) if 10**places % rate == 0), 6)
    decimals = 3 if 1000 % gain == 0 else 6
    # A day has tens of millions of rows, so every number is formatted once. The last value, at -1, is a gap's.
    fractions = [f"{index / rate:.{time_decimals}f},"[1:] for index in range(rate)]
    added = ("class", "rhythm") if analysis else ()
    blank = "," * (1 + len(added))
    values = [f"{(code - recording.baseline) / gain:.{decimals}f},{blank}" for code in range(4096)] + [f",{blank}"]
    labels = _labels(recording, analysis, personal)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(("time_s", "ecg_mV", "beat", "event", *added)) + "\n")
        for second, start in enumerate(range(0, len(recording.codes), rate)):
            rows = list(map(add, fractions, map(values.__getitem__, recording.codes[start : start + rate].tolist())))
            for index, label in labels.get(second, ()):
                rows[index] = rows[index][: -len(blank)] + label
            file.write(f"{second}" + f"\n{second}".join(rows) + "\n")


def _labels(
    recording: Recording, analysis: Analysis | None, personal: Personal | None
) -> dict[int, list[tuple[int, str]]]:
    """For each second, the rows that have a beat or an event, and their cells after the voltage."""
    symbols = dict(zip(recording.beats.tolist(), beat_symbols(recording), strict=True))
    # The facts go in the first row, not above the header, so that any CSV reader takes the file as it is.
    notes = defaultdict(list, {0: [fact.replace(",", "") for fact in description(recording)]})
    if start := recording.time_of(0):
        notes[0].append(f"Start {start.isoformat()}")
    notes[0] += details(personal)
    _enter(notes, events(recording) + diary(personal, recording), recording.rate)
    columns = [symbols, _cells(notes)]
    if analysis:
        found = defaultdict(list, {0: provenance(analysis)})
        _enter(found, findings(analysis), recording.rate)
        columns += [dict(zip(analysis.beats.tolist(), analysis.classes.tolist(), strict=True)), _cells(found)]
    labels = defaultdict(list)
    for sample in set().union(*columns):
        cells = ",".join(column.get(sample, "") for column in columns)
        labels[sample // recording.rate].append((sample % recording.rate, cells))
    return labels


def _enter(notes: defaultdict[int, list[str]], found: list[Event], rate: int) -> None:
    for event in found:
        length = f" for {(event.stop - event.start) / rate:.3f} s" if event.stop > event.start else ""
        notes[event.start].append(event.text + (" of unknown length" if event.text == BREAK else length))


def _cells(notes: dict[int, list[str]]) -> dict[int, str]:
    return {sample: _cell(" / ".join(texts)) for sample, texts in notes.items()}


def _cell(text: str) -> str:
    text = _BEFORE_A_FORMULA.sub(" ", text)
    return '"{}"'.format(text.replace('"', '""')) if re.search('[",;]', text) else text
