"""The work of `holter analyse` on one input: a recording, a signal, or the times of beats alone."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from microholter.analysis import Analysis, analyse_times
from microholter.analysis.annotations import annotations_of
from microholter.analysis.edits.applying import limited
from microholter.analysis.measurements_json import hrv_json, intervals_json
from microholter.analysis.summary import summarise
from microholter.analysis.wave_intervals import measure_intervals
from microholter.analysis.wave_marks import wave_marks
from microholter.commands._analysis_words import in_words
from microholter.commands._beats_from import beat_file, beat_times, extent_without_signal, header_without_signal
from microholter.commands._edit_flags import edits_applied
from microholter.commands._limit_flags import limits_of
from microholter.commands._opening import Opened, open_source
from microholter.commands._stretch_flags import stretch_of
from microholter.core import wording
from microholter.core.annotation_format import annotation_file
from microholter.core.files import check_target, write_file
from microholter.core.recording import Recording, Span
from microholter.errors import HolterError, naming
from microholter.inputs import Source
from microholter.outputs.hours import hours_of

Progress = Callable[[float], None] | None


@dataclass(frozen=True)
class _Outcome:
    analysis: Analysis
    input_rate: float
    stretch: Span | None
    remarks: list[str]
    recording: Recording | None = None
    doubt: str = ""


@dataclass(frozen=True)
class Job:
    args: argparse.Namespace

    def __call__(self, source: Source, progress: Progress = None) -> dict[str, Any]:
        """Writes the annotations, and gives the input's JSON record with `remarks` and `words` for the user."""
        makers = {"ann": annotations_of, **({"wave": wave_marks} if self.args.waves else {})}
        targets = {suffix: self.args.output / f"{source.name}.{suffix}" for suffix in makers}
        given = beat_file(source, self.args.beats_from) if self.args.beats_from else None
        inputs = [*source.files, given]
        for target in targets.values():
            check_target(target, inputs)
        if given and source.path and (extent := extent_without_signal(source.path, given, self.args)):
            outcome = self._from_times(given, *extent)
        else:
            outcome = self._from_trace(self._open(source), given, progress)
        analysis, rate = outcome.analysis, outcome.input_rate
        for suffix, marks_of in makers.items():
            marks = marks_of(analysis)
            # An input that was resampled for the recorder gets its marks at its own rate.
            marks = marks._replace(samples=np.rint(marks.samples * (rate / analysis.rate)).astype(np.int64))
            write_file(targets[suffix], annotation_file(marks, rate), inputs)
        record = {
            "name": source.name,
            "doubt": outcome.doubt or None,
            "file": str(targets["ann"]),
            "wave_file": str(targets["wave"]) if self.args.waves else None,
            **self._figures(outcome),
        }
        return {**record, "remarks": outcome.remarks, "words": in_words(analysis, record)}

    def _from_times(self, beats: Path, rate: float, length: int) -> _Outcome:
        if self.args.waves:
            raise HolterError(f"{beats} has no signal file beside it, so there are no waves; leave out --waves")
        analysis = limited(analyse_times(beat_times(beats, rate), rate, length), limits_of(self.args))
        with naming(beats):
            stretch = stretch_of(self.args, rate, analysis.length, None)
        return _Outcome(
            analysis, rate, stretch, ["there is no signal file, so the rhythms come from the beats' times alone"]
        )

    def _from_trace(self, opened: Opened, given: Path | None, progress: Progress) -> _Outcome:
        recording, remarks = opened.recording, list(opened.remarks)
        with naming(opened.title):
            stretch = stretch_of(self.args, recording.rate, recording.length, recording)
        beats = beat_times(given, opened.input_rate, recording.rate) if given else None
        if beats is not None and (beyond := np.count_nonzero(beats >= recording.length)):
            remarks.append(f"left out {wording.counted(int(beyond), 'beat')} beyond the end of the signal")
        analysis = opened.analysed(progress, beats)
        if analysis.edits:
            remarks.append(edits_applied(len(analysis.edits)))
        return _Outcome(analysis, opened.input_rate, stretch, remarks, recording, opened.doubt)

    def _open(self, source: Source) -> Opened:
        try:
            return open_source(source, self.args)
        except HolterError as error:
            if source.path and header_without_signal(source.path):
                raise HolterError(f"{error}, or give --beats-from EXT to use the beats' times alone") from error
            raise

    def _figures(self, outcome: _Outcome) -> dict[str, Any]:
        analysis, recording = outcome.analysis, outcome.recording
        start = recording.time_of(0) if recording else self.args.start_time
        hours = [Span(start, stop) for _, start, stop in hours_of(recording)][:-1] if recording else None
        changes = [
            {
                "time": round(sample / analysis.rate, 3),
                "was": change.was.isoformat(),
                "became": change.became.isoformat(),
            }
            for sample, change in (wording.clock_changes(recording) if recording else ())
        ]
        return {
            "synthetic": bool(recording and recording.synthetic),
            "times_alone": recording is None,
            "start_time": start and start.isoformat(),
            "clock_changes": changes,
            "pieces": [str(file) for file in recording.files] if recording else [],
            "mode": recording and recording.mode,
            "recorder_beats": recording and len(recording.beats),
            **summarise(analysis),
            "intervals": recording and intervals_json(measure_intervals(recording, analysis), analysis.rate),
            "hrv": hrv_json(analysis, hours, outcome.stretch),
        }
