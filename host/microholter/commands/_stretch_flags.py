"""Times on the command line, and the flag that names a stretch for its variability."""

import argparse
import re
from datetime import datetime
from typing import TYPE_CHECKING

from microholter.commands._recording_flags import moment
from microholter.core import wording, zones
from microholter.errors import HolterError

if TYPE_CHECKING:
    from microholter.core.recording import Recording, Span


def add_stretch_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hrv",
        nargs=2,
        type=lambda text: moment(text) if "-" in text else seconds(text),
        metavar=("FROM", "TO"),
        help="also give this stretch's variability: seconds or H:MM:SS from the start, or like '2026-03-14 23:00'",
    )


def stretch_of(args: argparse.Namespace, rate: float, length: int, recording: "Recording | None") -> "Span | None":
    """As much of it as was recorded."""
    from microholter.core.recording import Span

    if not args.hrv:
        return None
    start, stop = (
        _sample_at(time, recording) if isinstance(time, datetime) else round(time * rate) for time in args.hrv
    )
    if start >= length or stop <= 0:
        raise HolterError(f"--hrv names a stretch outside the recording, which lasts {wording.elapsed(length / rate)}")
    if stop <= start:
        raise HolterError("--hrv ends before it begins; a time of day needs its date, like '2026-03-14 23:00'")
    return Span(max(start, 0), min(stop, length))


def seconds(text: str) -> float:
    if not re.fullmatch(r"(\d{1,9}:){0,2}(\d{1,9}(\.\d*)?|\.\d+)", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"'{text}' is not a time; give seconds, M:SS or H:MM:SS")
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))


def _sample_at(time: datetime, recording: "Recording | None") -> int:
    """A time at which the power was off gives the sample at which it came back."""
    if recording is None or not all(piece.start_time for piece in recording.pieces):
        raise HolterError("--hrv has a date, but the recording's clock is not known throughout; count from its start")
    wanted, sample = zones.unix_time(time, recording.zone), -1
    for piece, stop in zip(recording.pieces, [*(each.start for each in recording.later_pieces), None], strict=True):
        assert piece.start_time
        since = wanted - zones.unix_time(piece.start_time, recording.zone)
        if since >= 0:
            sample = piece.start + round(since * recording.rate)
            sample = sample if stop is None else min(sample, stop)
    return sample
