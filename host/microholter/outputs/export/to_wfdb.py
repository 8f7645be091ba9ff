"""NAME.hea and NAME.dat, the beats in NAME.qrs, and all other events in NAME.evt."""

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
from microholter.outputs.export.events import description, events, in_ascii, provenance

_INVALID_SAMPLE = -32768
# The subtypes of WFDB's signal-quality mark, for signal 0.
_QUALITY = {"gap": -1, "noise": 1}


def write(recording: Recording, header: Path, analysis: Analysis | None = None) -> None:
    samples = recording.codes.astype("<i2")
    samples[recording.codes == MISSING] = _INVALID_SAMPLE
    header.with_suffix(".dat").write_bytes(samples.data)
    start = recording.start_time
    losses = wording.losses(recording)
    comments = description(recording) + provenance(analysis) + ([f"Invalid samples: {losses}"] if losses else [])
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
        comments=list(map(in_ascii, comments)),
    ).wrheader(write_dir=str(header.parent), expanded=False)
    unusual = (recording.beat_flags & BeatFlag.UNUSUAL).astype(bool)
    write_beats(header.with_suffix(".qrs"), Beats(recording.beats, unusual), recording.rate)
    _write_events(recording, header)


def _write_events(recording: Recording, header: Path) -> None:
    marks: list[tuple[int, str, int, str]] = []
    for event in events(recording):
        if event.kind == "mark":
            # A comment at sample 0 would be read as part of the file's own preamble.
            marks.append((max(1, event.start), '"', 0, event.text))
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
