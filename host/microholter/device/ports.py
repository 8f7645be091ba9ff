"""Finding, opening and closing a serial port without resetting the board behind it."""

import errno
import os
import re
import sys
import time
from contextlib import suppress

import serial
from serial.tools import list_ports

from microholter.device.network import network_address
from microholter.errors import HolterError

DEFAULT_BAUD = 115200

_BUSY = (errno.EBUSY, errno.EAGAIN)
_BUSY_SECONDS = 1
_PSEUDO_TERMINAL = r"/dev/(pts/|ttys)\d+"
_SILICON_LABS = 0x10C4
# Raspberry Pi, MicroPython and Espressif, then the makers of the usual USB-to-serial bridges.
_BOARD_VENDORS = (0x2E8A, 0xF055, 0x303A, _SILICON_LABS, 0x1A86, 0x0403)
# At 1200 baud a Pico takes the closing of its port as an order to enter the boot loader.
_BAUDS = range(2400, 4_000_001)


class NoPortError(HolterError):
    pass


def find_port() -> str:
    """The one USB serial port that may be a board."""
    usb = [port for port in sorted(list_ports.comports()) if port.vid is not None]
    candidates = [port for port in usb if port.vid in _BOARD_VENDORS] or usb
    if not candidates:
        raise NoPortError("no USB serial port was found; plug the board in with a data cable, or give --port")
    if len(candidates) > 1:
        names = ", ".join(f"{port.device} ({port.description})" for port in candidates)
        raise HolterError(f"there are several ports: {names}; choose one with --port")
    return candidates[0].device


def safety_line(port: str) -> str | None:
    """What to tell someone who is about to watch a signal, unless the board is virtual or reached by radio."""
    if network_address(port) or re.fullmatch(_PSEUDO_TERMINAL, os.path.realpath(port)):
        return None
    return "Safety: wear the electrodes only with USB unplugged, or through an isolator. A battery is not enough."


def require_cable(port: str) -> None:
    if network_address(port):
        raise HolterError(f"that needs the USB cable, and {port} is on the network; plug in, and leave out --port")


def open_port(name: str, baud: int = DEFAULT_BAUD) -> serial.Serial:
    """RTS without DTR resets the usual ESP32 board, so both stay asserted, as pyserial leaves them."""
    if baud not in _BAUDS:
        raise HolterError(f"--baud {baud} is out of range; give {_BAUDS[0]} to {_BAUDS[-1]}")
    try:
        port = serial.serial_for_url(name, baud, timeout=0.02, write_timeout=2, exclusive=True, do_not_open=True)
        # This driver raises RTS first when it opens a port, so the lines are raised by hand afterwards.
        by_hand = os.name == "nt" and any(p.device == name and p.vid == _SILICON_LABS for p in list_ports.comports())
        if by_hand:
            port.dtr = port.rts = False
        _open_when_free(port)
        if by_hand:
            port.dtr = True
            port.rts = True
    except (OSError, ValueError) as error:
        raise HolterError(_explain(name, error)) from error
    return port


def _open_when_free(port: serial.Serial) -> None:
    """A port can be taken for a moment: by a program that probes new ones, or by a child process until it execs."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            port.open()
            return
        except OSError as error:
            if error.errno not in _BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.05)


def close_port(port: serial.Serial) -> None:
    with suppress(OSError):  # a pseudo-terminal has neither line
        port.rts = False
        port.dtr = False
    with suppress(OSError):
        port.close()


def _explain(name: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    # On Windows pyserial gives only the text, and "access is denied" there means that the port is taken.
    if number in _BUSY or "PermissionError" in str(error):
        return f"{name} is busy; close the program that has it open (Thonny, mpremote, a terminal, another holter)"
    if number in (errno.EACCES, errno.EPERM):
        remedy = "run 'sudo usermod -aG dialout $USER' (uucp on Arch) and log in again"
        return f"no permission to open {name}; " + (remedy if sys.platform == "linux" else "check who may use it")
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no port {name}; plug the board in, or leave out --port to look for it"
    return f"cannot open {name} as a serial port ({error}); check --port"
