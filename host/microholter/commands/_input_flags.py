"""The flags that say how an INPUT is read."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo
from functools import partial
from typing import TYPE_CHECKING

from microholter.core.zones import zone_named
from microholter.errors import HolterError
from microholter_sim.options import IDEAL

if TYPE_CHECKING:
    from microholter.core.ecg import Signal
    from microholter.inputs import Source

INPUT_HELP = (
    "a WFDB record or a folder of them, a PhysioNet name (mitdb/208), an EDF, ISHNE, CSV, text, "
    "JSON, MATLAB, NumPy or WAV file, or 'demo'"
)


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    group.add_argument(
        "--lead", metavar="N|NAME", help="the signal, column or reading, from 0 (default: the first ECG)"
    )
    group.add_argument("--fs", type=float, metavar="HZ", help="the sampling rate, for a file that does not state it")
    group.add_argument("--units", metavar="UNIT", help="mV, uV, V or counts, for a file that does not state its own")
    group.add_argument(
        "--gain", type=float, metavar="N", help="the file's values per millivolt (default for ADC counts: 200)"
    )
    add_zone_flag(group)


def add_zone_flag(group: argparse._ArgumentGroup) -> None:
    # Inputs and recordings both have it, and some commands take either.
    with suppress(argparse.ArgumentError):
        group.add_argument(
            "--zone",
            type=_zone,
            help="the time zone in which it was recorded, like Europe/Berlin (default: this computer's)",
        )


def input_reader(args: argparse.Namespace, front_end: str = IDEAL) -> Callable[["Source"], "Signal"]:
    """A function that reads a source as the flags ask. It can be sent to another process.

    A command that never sees the ADC's codes names its `front_end`, and the signal's note then tells of clipping.
    """
    from microholter.inputs import load

    read = partial(load, lead=args.lead, fs=args.fs, units=args.units, gain=args.gain, zone=args.zone)
    return read if front_end == IDEAL else partial(_noting_clipping, read, front_end)


def _zone(name: str) -> tzinfo:
    try:
        return zone_named(name)
    except HolterError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _noting_clipping(read: Callable[["Source"], "Signal"], front_end: str, source: "Source") -> "Signal":
    from microholter.simulation.frontend import clipping, digitize

    signal = read(source)
    clipped = clipping(digitize(signal, front_end=front_end), front_end)
    return replace(signal, note="; ".join(filter(None, [signal.note, clipped])))
