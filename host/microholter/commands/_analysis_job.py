"""The work of `holter analyse` on one input: a recording, a signal, or the times of beats alone."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from microholter.analysis import analyse_times
from microholter.analysis.annotations import annotations_of
from microholter.analysis.edits.applying import limited
from microholter.analysis.summary import summarise
from microholter.commands._beats_from import beat_file, beat_times, extent_without_signal, header_without_signal
from microholter.commands._edit_flags import edits_applied
from microholter.commands._limit_flags import limits_of
from microholter.commands._opening import Opened, open_source
from microholter.core.annotation_format import annotation_file
from microholter.core.files import check_target, write_file
from microholter.core.wording import counted
from microholter.errors import HolterError
from microholter.inputs import Source


@dataclass(frozen=True)
class Job:
    args: argparse.Namespace

    def __call__(self, source: Source, progress: Callable[[float], None] | None = None) -> dict[str, Any]:
        """Writes NAME.ann, and gives the input's JSON record with `remarks` for the user."""
        target = self.args.output / f"{source.name}.ann"
        given = beat_file(source, self.args.beats_from) if self.args.beats_from else None
        inputs = [*source.files, given]
        check_target(target, inputs)
        if given and source.path and (extent := extent_without_signal(source.path, given, self.args)):
            rate, length = extent
            analysis, recording = analyse_times(beat_times(given, rate), rate, length), None
            analysis = limited(analysis, limits_of(self.args))
            remarks = ["there is no signal file, so the rhythms come from the beats' times alone"]
        else:
            opened = self._open(source)
            recording, rate, remarks = opened.recording, opened.input_rate, opened.remarks
            beats = beat_times(given, rate, recording.rate) if given else None
            if beats is not None and (beyond := np.count_nonzero(beats >= recording.length)):
                remarks.append(f"left out {counted(int(beyond), 'beat')} beyond the end of the signal")
            analysis = opened.analysed(progress, beats)
            if analysis.edits:
                remarks.append(edits_applied(len(analysis.edits)))
        marks = annotations_of(analysis)
        # An input that was resampled for the recorder gets its marks at its own rate.
        marks = marks._replace(samples=np.rint(marks.samples * (rate / analysis.rate)).astype(np.int64))
        write_file(target, annotation_file(marks, rate), inputs)
        start = recording.start_time if recording else self.args.start_time
        return {
            "name": source.name,
            "file": str(target),
            "synthetic": bool(recording and recording.synthetic),
            "times_alone": recording is None,
            "start_time": start and start.isoformat(),
            "pieces": [str(file) for file in recording.files] if recording else [],
            **summarise(analysis),
            "remarks": remarks,
        }

    def _open(self, source: Source) -> Opened:
        try:
            return open_source(source, self.args)
        except HolterError as error:
            if source.path and header_without_signal(source.path):
                raise HolterError(f"{error}, or give --beats-from EXT to use the beats' times alone") from error
            raise
