"""The flags that choose a detector and say where scoring starts, and how a run over many inputs reports."""

import argparse
import sys
from collections.abc import Sequence
from typing import TypeVar

from microholter.detectors import DEVICE, NAMES
from microholter.errors import HolterError
from microholter.tables import printable

Result = TypeVar("Result")

DETECTOR_HELP = ", ".join(NAMES)


def add_detector_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--detector", choices=NAMES, default=DEVICE, metavar="NAME", help=f"{DETECTOR_HELP} (default: {DEVICE})"
    )
    parser.add_argument(
        "--factor", type=float, metavar="X", help="a reference detector's threshold factor (default: the method's own)"
    )


def add_start_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="start",
        type=float,
        metavar="SECONDS",
        help="where scoring starts (default: 300, or 0 for an input under 10 minutes)",
    )


def successes(outcomes: Sequence[Result | HolterError]) -> list[Result]:
    """Prints the failures and gives the rest. If all failed, the cause is likely one, and the first is raised."""
    results = [outcome for outcome in outcomes if not isinstance(outcome, HolterError)]
    failures = [outcome for outcome in outcomes if isinstance(outcome, HolterError)]
    if not results:
        raise HolterError(str(failures[0]) + (f" (all {len(failures)} inputs failed)" if len(failures) > 1 else ""))
    for failure in failures:
        tell(f"holter: {failure}")
    return results


def tell_notes(notes: Sequence[tuple[str, str]]) -> None:
    """Says how each named input was read; inputs that were read alike share a line."""
    names: dict[str, list[str]] = {}
    for name, note in notes:
        names.setdefault(note, []).append(name)
    for note, alike in names.items():
        if note:
            tell(f"{', '.join(alike) if len(alike) <= 3 else f'{alike[0]} and {len(alike) - 1} more'}: {note}")


def tell(line: str) -> None:
    print(printable(line), file=sys.stderr)
