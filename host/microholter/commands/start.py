import argparse

from microholter.commands._console import tell
from microholter.commands._device_flags import add_device_flags, connect
from microholter_sim.options import MODES

SUMMARY = "Start a recording on the device."
EXAMPLES = ["holter start", "holter start --hours 24", "holter start --mode lossless"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_flags(parser)
    group = parser.add_argument_group("for this recording only (default: the device's settings)")
    group.add_argument("--mode", choices=MODES, help="how the signal is stored")
    group.add_argument(
        "--tolerance",
        type=int,
        metavar="MICROVOLTS",
        help="the largest error allowed; with --hours, the finest worth storing",
    )
    group.add_argument(
        "--hours", type=float, metavar="H", help="steer the tolerance so that H hours fit the free space"
    )


def run(args: argparse.Namespace) -> None:
    with connect(args) as device:
        number = device.start(args.mode, args.tolerance, args.hours)
        status = device.status()
    place = f" on the card, in mode {status.running.mode}" if status.is_on_card and status.running else ""
    print(f"recording {number} has started{place}")
    if status.card and status.card.fault:
        tell(f"it is in the board's flash, since {status.card.fault}")
