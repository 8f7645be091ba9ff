"""Opens any INPUT as a recording, with a person's edits, for the commands that review one."""

import argparse
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import Analysis, analyse
from microholter.analysis.edits import Edits, apply_edits
from microholter.analysis.result import Limits
from microholter.commands._edit_flags import edits_for
from microholter.commands._input_flags import input_reader
from microholter.commands._limit_flags import limits_of
from microholter.commands._recorder_flags import asks_for_compression, recorder_options
from microholter.commands._recording_flags import open_recording, remarks_on
from microholter.core.ecg import Annotations
from microholter.core.recording import Recording
from microholter.core.wording import clock_note
from microholter.decoder import decode
from microholter.decoder.files import opening_header, recordings_in
from microholter.errors import HolterError, naming
from microholter.inputs import Source, resolve
from microholter.inputs.guard import doubt_about


@dataclass(frozen=True)
class Opened:
    source: Source
    recording: Recording
    edits: Edits
    limits: Limits
    remarks: list[str]
    """How it was read, for the user to check."""
    input_rate: float
    """The input's own, from which the recording may have been resampled."""
    reference: Annotations | None = None
    """An input's reference marks, at the recording's rate."""
    input_doubt: str = ""

    @cached_property
    def doubt(self) -> str:
        """A sentence to put before any finding, if it does not look like an ECG."""
        return self.input_doubt or doubt_about(self.recording)

    @property
    def title(self) -> str:
        """Its file's name, or the first and last of a wearing's pieces."""
        first, *later = [file.name for file in self.recording.files] or [self.source.name]
        return f"{first} to {later[-1]}" if later else first

    @property
    def files(self) -> list[Path]:
        """All that was read, which no output may replace."""
        return [*self.source.files, *self.recording.files, *filter(None, [self.edits.file])]

    def analysed(
        self, progress: Callable[[float], None] | None = None, beats: NDArray[np.int64] | None = None
    ) -> Analysis:
        """Within the limits, and with the edits."""
        return apply_edits(analyse(self.recording, beats=beats, progress=progress), self.edits, self.limits)


def sources_of(names: Iterable[str | os.PathLike[str]], args: argparse.Namespace) -> list[Source]:
    """A folder of recordings stands for them all, and the first piece of a wearing for the others."""
    sources, wearings = [], set()
    for source in resolve([each for name in names for each in _expanded(os.fspath(name))]):
        header = opening_header(source.path) if source.path and is_recording(source) and not args.alone else None
        if header and source.path and header.wearing:
            # Pieces with other settings are not joined, and so must not be passed over.
            key = source.path.resolve().parent, header.wearing, header.rate, header.counts_per_mv
            if key in wearings:
                continue
            wearings.add(key)
        sources.append(source)
    if args.start_time and len(sources) > 1:
        raise HolterError(f"--start is the time of one recording, and there are {len(sources)}; name one input")
    return sources


def open_source(source: Source, args: argparse.Namespace) -> Opened:
    """`args` has the flags of `add_review_flags`."""
    opened = _stored(source, source.path, args) if source.path and is_recording(source) else _simulated(source, args)
    edits = edits_for(opened.recording, source.path, args)
    return replace(opened, edits=edits, limits=limits_of(args, edits.limits))


def is_recording(source: Source) -> bool:
    return source.path is not None and source.path.suffix.lower() == ".hlt"


def _expanded(name: str) -> list[str]:
    folder = Path(os.path.expanduser(name))
    recordings = recordings_in(folder) if name not in ("", "demo") else []
    return list(map(str, recordings)) if recordings and not any(folder.glob("*.hea")) else [name]


def _stored(source: Source, path: Path, args: argparse.Namespace) -> Opened:
    recording = open_recording(path, args)
    remarks = remarks_on(recording)
    if asks_for_compression(args):
        remarks.append("it is taken as it was stored; `holter sim` stores it again with the recorder's flags")
    return Opened(source, recording, Edits(recording), Limits(), remarks, recording.rate)


def _simulated(source: Source, args: argparse.Namespace) -> Opened:
    """The firmware finds the beats of any other input, as it would have on a board."""
    from microholter.simulation import simulate

    signal = input_reader(args, args.front_end)(source)
    signal = replace(signal, start_time=args.start_time or signal.start_time)
    with naming(source.name):
        recording = decode(simulate(signal, recorder_options(args))).in_zone(args.zone)
    remarks = list(filter(None, [signal.note, clock_note(recording)]))
    if recording.ending == "full":
        remarks.append(f"the flash was full after {recording.duration / 3600:.2f} h; see --hours")
    reference = signal.reference
    if reference:
        samples = np.rint(reference.samples * (recording.rate / signal.rate)).astype(np.int64)
        reference = replace(reference, samples=samples)
    return Opened(source, recording, Edits(recording), Limits(), remarks, signal.rate, reference, signal.doubt)
