"""The flags that say which device to talk to."""

import argparse
from contextlib import ExitStack
from typing import TYPE_CHECKING

from microholter.commands._console import tell
from microholter.errors import HolterError

if TYPE_CHECKING:
    from microholter.device import Device


def add_port_flag(parser: argparse.ArgumentParser, choices: str = "the serial port") -> None:
    parser.add_argument("--port", help=f"{choices} (default: the only USB serial port)")


def add_device_flags(parser: argparse.ArgumentParser) -> None:
    add_port_flag(parser, "the serial port, HOST:PORT, or wifi")
    parser.add_argument("--baud", type=int, default=115200, help="for a board behind a UART (default: %(default)s)")


def connect(args: argparse.Namespace) -> "Device":
    from microholter.device import Device

    return Device(args.port, args.baud)


def connect_when_idle(args: argparse.Namespace) -> "Device":
    with ExitStack() as stack:
        device = stack.enter_context(connect(args))
        if running := device.status().running:
            raise HolterError(f"recording {running.number} is running; run 'holter stop' first")
        stack.pop_all()
    return device


def stop_left_over(device: "Device") -> None:
    """For a command that clears the device: the next wearing must not begin as a piece of the last."""
    from microholter.device.survey import is_left_over

    if is_left_over(device, device.status().running) and (number := device.stop()):
        print(f"stopped recording {number}, which had resumed at power-on with its leads off")


def tell_safety(device: "Device") -> None:
    from microholter.device import safety_line

    if line := safety_line(device.port):
        tell(line)
