"""The work of `holter analyse` on one input: a recording, a signal to simulate, or the times of beats alone."""

import argparse
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from microholter.analysis import analyse, analyse_times
from microholter.analysis.annotations import annotations_of
from microholter.analysis.edits import apply_edits
from microholter.analysis.summary import summarise
from microholter.commands._beats_from import (
    beat_file,
    beat_times,
    extent_without_signal,
    header_without_signal,
    input_named,
)
from microholter.commands._edit_flags import edits_applied, edits_for
from microholter.commands._input_flags import input_reader
from microholter.commands._recorder_flags import recorder_options
from microholter.commands._recording_flags import open_recording, remarks_on
from microholter.core.annotation_format import annotation_file
from microholter.core.files import check_target, write_file
from microholter.core.recording import Recording
from microholter.core.wording import counted
from microholter.decoder import decode
from microholter.decoder.files import opening_header
from microholter.errors import HolterError, naming
from microholter.inputs import Source, resolve
from microholter.simulation import simulate


def sources_of(args: argparse.Namespace) -> list[Source]:
    """The inputs. A folder of recordings stands for them all, and the first piece of a wearing for the others."""
    names: list[str] = []
    for name in args.inputs:
        name = input_named(name, args.beats_from) if args.beats_from else name
        folder = Path(os.path.expanduser(name))
        recordings = sorted(folder.glob("[!.]*.[hH][lL][tT]")) if name not in ("", "demo") else []
        names += map(str, recordings) if recordings and not any(folder.glob("*.hea")) else [name]
    sources, wearings = [], set()
    for source in resolve(names):
        header = opening_header(source.path) if source.path and _is_recording(source) and not args.alone else None
        if header and source.path and header.wearing:
            # Pieces with other settings are not joined, and so must not be passed over.
            key = source.path.resolve().parent, header.wearing, header.rate, header.mode, header.counts_per_mv
            if key in wearings:
                continue
            wearings.add(key)
        sources.append(source)
    return sources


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
            remarks = ["there is no signal file, so the rhythms come from the beats' times alone"]
        else:
            recording, rate, remarks = self._recording(source)
            edits = edits_for(recording, source.path, self.args)
            beats = beat_times(given, rate, recording.rate) if given else None
            if beats is not None and (beyond := np.count_nonzero(beats >= recording.length)):
                remarks.append(f"left out {counted(int(beyond), 'beat')} beyond the end of the signal")
            analysis = apply_edits(analyse(recording, beats=beats, progress=progress), edits)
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

    def _recording(self, source: Source) -> tuple[Recording, float, list[str]]:
        """The recording, the input's own rate, and remarks."""
        if source.path and _is_recording(source):
            recording = open_recording(source.path, self.args)
            return recording, recording.rate, remarks_on(recording)
        try:
            signal = input_reader(self.args, self.args.front_end)(source)
        except HolterError as error:
            if source.path and header_without_signal(source.path):
                raise HolterError(f"{error}, or give --beats-from EXT to use the beats' times alone") from error
            raise
        signal = replace(signal, start_time=self.args.start_time or signal.start_time)
        with naming(source.name):
            recording = decode(simulate(signal, recorder_options(self.args)))
        full = [f"the flash was full after {recording.duration / 3600:.2f} h; see --hours"]
        return recording, signal.rate, [signal.note, *(full if recording.ending == "full" else [])]


def _is_recording(source: Source) -> bool:
    return source.path is not None and source.path.suffix.lower() == ".hlt"
