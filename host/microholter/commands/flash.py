import argparse
from contextlib import closing
from pathlib import Path

from microholter.commands._console import tell
from microholter.commands._device_flags import add_port_flag
from microholter.errors import HolterError

SUMMARY = "Install the firmware on a board that runs MicroPython, keeping its recordings and settings."
EXAMPLES = ["holter flash", "holter flash --uf2 RPI_PICO.uf2", "holter flash --port /dev/ttyUSB0 --board esp32"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_flag(parser)
    parser.add_argument("--board", metavar="NAME", help="treat it as this board (default: what it says it is)")
    parser.add_argument("--uf2", type=Path, metavar="FILE", help="first copy this MicroPython to a Pico in BOOTSEL")
    parser.add_argument(
        "--bytecode", action="store_true", help="install no native code, for an ESP32 that lacks executable memory"
    )
    parser.add_argument(
        "--force", action="store_true", help="replace a main.py of your own, and keep it as main.py.bak"
    )


def run(args: argparse.Namespace) -> None:
    from microholter.device.install import install

    done = install(args.port, args.board, args.force, tell, uf2=args.uf2, bytecode=args.bytecode)
    if done.backup:
        print(f"the board's own main.py is now {done.backup}")
    work = f"copied {done.copied} and verified all" if done.copied else "already up to date; verified all"
    code = "bytecode" if done.is_bytecode else done.architecture
    print(f"{done.board}, MicroPython {done.micropython} ({code}): {work} {done.files} files")
    if done.is_bytecode:
        _time_bytecode(done.port)


def _time_bytecode(port: str) -> None:
    from microholter.device import Device
    from microholter.selftest.bench import Bench
    from microholter.selftest.finding import FAILED
    from microholter.selftest.software import speed

    tell("timing the bytecode")
    with Device(port) as device, closing(Bench(device)) as bench:
        finding = speed(bench)
    if finding.result == FAILED:
        raise HolterError(f"bytecode does not keep up at {bench.rate} Hz: {finding.measured}. {finding.advice}")
    print(f"speed at {bench.rate} Hz {finding.result}: {finding.measured}")
