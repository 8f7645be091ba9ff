"""NAME.hea and NAME.dat, the beats in NAME.qrs, and all other events in NAME.evt."""

import textwrap
from pathlib import Path

import numpy as np
import wfdb

from microholter.analysis import Analysis
from microholter.core import wording
from microholter.core.annotation_format import Marks, annotation_file
from microholter.core.ecg import MISSING
from microholter.core.recording import BeatFlag, Recording
from microholter.detectors.annotation_files import write_beats
from microholter.detectors.beats import Beats
from microholter.errors import HolterError
from microholter.outputs.export.events import description, details, diary, events, in_ascii, provenance
from microholter.outputs.export.personal import Personal

_INVALID_SAMPLE = -32768
# A line of a header has at most 255 characters, with its end and a comment's mark.
_LONGEST_COMMENT = 250
_LONGEST_NAME = 180
# The subtypes of WFDB's signal-quality mark, for signal 0.
_QUALITY = {"gap": -1, "noise": 1}


def write(
    recording: Recording, header: Path, analysis: Analysis | None = None, personal: Personal | None = None
) -> None:
    if len(header.stem) > _LONGEST_NAME:
        raise HolterError(f"a WFDB header has no room for a name of over {_LONGEST_NAME} characters; rename it")
    samples = recording.codes.astype("<i2")
    samples[recording.codes == MISSING] = _INVALID_SAMPLE
    header.with_suffix(".dat").write_bytes(samples.data)
    start = recording.time_of(0)
    losses = wording.losses(recording)
    comments = description(recording) + provenance(analysis) + ([f"Invalid samples: {losses}"] if losses else [])
    comments += details(personal)
    wfdb.Record(
        record_name=header.stem,
        n_sig=1,
        fs=recording.rate,
        sig_len=len(samples),
        base_time=start and start.time(),
        base_date=start and start.date(),
        file_name=[f"{header.stem}.dat"],
        fmt=["16"],
        adc_gain=[recording.counts_per_mv],
        baseline=[recording.baseline],
        units=["mV"],
        adc_res=[12],
        adc_zero=[2048],
        init_value=[int(samples[0])],
        checksum=[int(samples.sum(dtype=np.int16))],
        block_size=[0],
        sig_name=["ECG"],
        comments=[line for comment in comments for line in _lines(comment)],
    ).wrheader(write_dir=str(header.parent), expanded=False)
    unusual = (recording.beat_flags & BeatFlag.UNUSUAL).astype(bool)
    write_beats(header.with_suffix(".qrs"), Beats(recording.beats, unusual), recording.rate)
    _write_events(recording, header, personal)


def _lines(comment: str) -> list[str]:
    return textwrap.wrap(in_ascii(comment), _LONGEST_COMMENT, break_on_hyphens=False)


def _write_events(recording: Recording, header: Path, personal: Personal | None) -> None:
    marks: list[tuple[int, str, int, str]] = []
    for event in events(recording) + diary(personal, recording):
        if event.kind in ("mark", "note"):
            # A comment at sample 0 would be read as part of the file's own preamble.
            marks += [(max(1, event.start), '"', 0, line) for line in _lines(event.text)]
        elif event.kind in _QUALITY:
            marks.append((event.start, "~", _QUALITY[event.kind], event.text))
            if event.stop < len(recording.codes):
                in_noise = any(start <= event.stop < stop for start, stop in recording.noise if event.kind == "gap")
                marks.append((event.stop, "~", int(in_noise), f"End of {event.kind}"))
        else:
            marks.append((event.start, "=", 0, event.text))
            marks += [(event.stop - 1, "=", 0, "End of strip")] if event.kind == "strip" else []
    if marks:
        samples, symbols, subtypes, notes = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
        in_order = Marks(np.array(samples), np.array(symbols), notes, np.array(subtypes))
        header.with_suffix(".evt").write_bytes(annotation_file(in_order, recording.rate))
