"""One EDF+ file, with beats, marks and gaps as annotations.

edfio's writer gives every second the room of the fullest, so that one long note would swell the whole file.
"""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microholter.analysis import Analysis
from microholter.core.ecg import MISSING
from microholter.core.labels import GAP, MAKER, SYNTHETIC
from microholter.core.recording import Recording
from microholter.errors import HolterError
from microholter.outputs.export.edf_annotations import Annotation, laid_out
from microholter.outputs.export.events import (
    beat_symbols,
    description,
    details,
    diary,
    events,
    findings,
    in_ascii,
    provenance,
)
from microholter.outputs.export.personal import Personal

_YEARS = range(1985, 2085)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FILE_WIDTHS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
_SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_HEADER_BYTES = 256
_RECORDS_AT_ONCE = 3600


class _Signal(NamedTuple):
    label: str
    transducer: str
    unit: str
    physical_min: int
    physical_max: int
    digital_min: int
    digital_max: int
    prefiltering: str
    samples_a_record: int
    reserved: str = ""


def write(recording: Recording, path: Path, analysis: Analysis | None = None, personal: Personal | None = None) -> None:
    rate, records = recording.rate, -(-recording.length // recording.rate)
    start = recording.time_of(0)
    start = start if start and start.year in _YEARS else None
    annotations = (Annotation(at / rate, size / rate, text) for at, size, text in _notes(recording, analysis, personal))
    notes = laid_out(annotations, records, 2 * rate, start.microsecond / 1e6 if start else 0)
    ecg = _ecg(recording)
    room = _Signal("EDF Annotations", "", "", -32768, 32767, -32768, 32767, "", notes.shape[2] // 2)
    recording = recording.reading_ahead()
    with path.open("wb") as file:
        file.write(_header(recording, personal or Personal(), start, records, [ecg] + [room] * notes.shape[1]))
        for first in range(0, records, _RECORDS_AT_ONCE):
            count = min(_RECORDS_AT_ONCE, records - first)
            codes = recording.codes_in(first * rate, min((first + count) * rate, recording.length))
            digital = np.pad(codes, (0, count * rate - len(codes)), constant_values=MISSING).astype("<i2")
            digital[digital == MISSING] = ecg.digital_min
            parts = digital.view(np.uint8), notes[first : first + count]
            file.write(np.hstack([part.reshape(count, -1) for part in parts]).tobytes())


def _notes(
    recording: Recording, analysis: Analysis | None, personal: Personal | None
) -> Iterator[tuple[int, int, str]]:
    """The first sample, the length and the text of each."""
    for line in provenance(analysis) + details(personal):
        yield 0, 0, line
    for beat, symbol in zip(recording.beats.tolist(), beat_symbols(recording), strict=True):
        yield beat, 0, symbol
    if analysis:
        for beat, letter in zip(analysis.beats.tolist(), analysis.classes.tolist(), strict=True):
            yield beat, 0, f"Class {letter}"
    for event in events(recording) + (findings(analysis) if analysis else []) + diary(personal, recording):
        yield event.start, event.stop - event.start, event.text
    if padding := -recording.length % recording.rate:
        yield recording.length, padding, f"{GAP}: padding"


def _ecg(recording: Recording) -> _Signal:
    """EDF has no invalid sample; a gap gets the digital minimum, which lies below every real code."""
    gain, baseline = recording.counts_per_mv, recording.baseline
    # Whole millivolts at both ends keep the scale exact in the header's eight characters.
    lowest_mv, highest_mv = (MISSING - baseline) // gain, -((baseline - 4095) // gain)
    lowest, highest = baseline + gain * lowest_mv, baseline + gain * highest_mv
    if lowest < -32768 or highest > 32767 or max(-lowest_mv, highest_mv) >= 10**7:
        raise HolterError(f"EDF cannot hold a gain of {gain} counts/mV about {baseline}; export it as wfdb")
    facts = "; ".join(description(recording)[-2:])
    return _Signal("ECG", "", "mV", lowest_mv, highest_mv, lowest, highest, facts, recording.rate)


def _header(
    recording: Recording, personal: Personal, start: datetime | None, records: int, signals: list[_Signal]
) -> bytes:
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if start else "X"
    shown = start or datetime(_YEARS[0], 1, 1)
    fields = (
        0,
        f"{_subfield(personal.subject, 74)} X X X",
        f"Startdate {date} X {_subfield(personal.reviewer, 34)} {MAKER}" + f" {SYNTHETIC}" * recording.synthetic,
        f"{shown:%d.%m.%y}",
        f"{shown:%H.%M.%S}",
        _HEADER_BYTES * (1 + len(signals)),
        "EDF+C",
        records,
        1,
        len(signals),
    )
    cells = list(zip(fields, _FILE_WIDTHS, strict=True))
    cells += [(signal[index], width) for index, width in enumerate(_SIGNAL_WIDTHS) for signal in signals]
    return "".join(str(value)[:width].ljust(width) for value, width in cells).encode("ascii")


def _subfield(text: str, width: int) -> str:
    """The whole text is among the annotations."""
    return "_".join(in_ascii(text).split())[:width] or "X"
