"""The flags that say how a .hlt recording is opened."""

import argparse
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from microholter.commands._input_flags import add_zone_flag
from microholter.core.wording import clock_note

if TYPE_CHECKING:
    from microholter.core.recording import Recording

_YEARS = range(1970, 2200)


def add_recording_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("recording")
    group.add_argument(
        "--start",
        dest="start_time",
        type=moment,
        metavar="TIME",
        help="the local time at which it began, like '2026-03-14 08:30', where the board did not know",
    )
    group.add_argument(
        "--alone", action="store_true", help="take this file only, without the other pieces of its wearing"
    )
    add_zone_flag(group)


def open_recording(path: Path, args: argparse.Namespace) -> "Recording":
    from microholter.decoder import read_recording, read_wearing

    return (read_recording if args.alone else read_wearing)(path, start=args.start_time).in_zone(args.zone)


def remarks_on(recording: "Recording") -> list[str]:
    """What the user should be told on opening it: which pieces were joined, any damage, and changes of the clocks."""
    names = ", ".join(file.name for file in recording.files)
    joined = [f"taken as one wearing: {names}; --alone takes one piece"] if len(recording.files) > 1 else []
    return [*joined, *recording.problems, *filter(None, [clock_note(recording)])]


def moment(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        time = None
    if time is None or time.year not in _YEARS or ":" not in text:
        raise argparse.ArgumentTypeError(f"'{text}' is not a date and time; give one like '2026-03-14 08:30'")
    return time.replace(tzinfo=None)
