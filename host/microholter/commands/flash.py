import argparse
import sys

from microholter.commands._device_flags import add_port_flag

SUMMARY = "Install the firmware on a board that runs MicroPython, keeping its recordings and settings."
EXAMPLES = ["holter flash", "holter flash --port /dev/ttyUSB0 --board esp32"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_flag(parser)
    parser.add_argument("--board", metavar="NAME", help="treat it as this board (default: what it says it is)")
    parser.add_argument(
        "--force", action="store_true", help="replace a main.py of your own, and keep it as main.py.bak"
    )


def run(args: argparse.Namespace) -> None:
    from microholter.device.install import install

    done = install(args.port, args.board, args.force, lambda step: print(step, file=sys.stderr))
    if done.backup:
        print(f"the board's own main.py is now {done.backup}")
    work = f"copied {done.copied} and verified all" if done.copied else "already up to date; verified all"
    print(f"{done.board}, MicroPython {done.micropython} ({done.architecture}): {work} {done.files} files")
