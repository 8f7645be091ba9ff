"""`holter sim --serve`: be a device until interrupted."""

import signal as signals
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from microholter.core.ecg import Signal
from microholter.errors import HolterError
from microholter.simulation.frontend import digitize
from microholter_sim.board import VirtualBoard
from microholter_sim.options import Options
from microholter_sim.pico.board import BOOT_SECONDS, EmulatedPico
from microholter_sim.toolchain.boards import find_board

SLOWEST, FASTEST = 0.01, 1e6


def serve(
    signal: Signal,
    options: Options,
    speed: float | None,
    *,
    emulate: bool = False,
    uf2: Path | None = None,
    card: Path | None = None,
    settings: dict[str, Any] | None = None,
    wifi: bool = False,
) -> None:
    """Prints the port of a board that plays `signal`. `speed` is a multiple of real time; None is the most.

    The board is a virtual one, or with `emulate` a Pico that runs the `uf2` image or the one built from packages.
    `card` is the image of a card on its SPI, and `settings` are the device's. With `wifi`, a second line gives
    the address of its radio.
    """
    if emulate and options.engine:
        raise HolterError(f"the emulated Pico is an engine of its own; leave out --engine {options.engine}")
    if options.engine not in (None, "unix"):
        raise HolterError(f"the virtual board runs on the unix engine only; leave out --engine {options.engine}")
    if speed is not None and not SLOWEST <= speed <= FASTEST:
        raise HolterError(f"--speed {speed:g} is out of range; give {SLOWEST} to {FASTEST:.0f}, or max")

    if wifi and (emulate or not find_board(options.board or "pico").has_radio):
        raise HolterError("--wifi needs a virtual board that has a radio, such as --board pico-w")
    if wifi:
        settings = (settings or {}) | {"wifi": True}

    endings = [getattr(signals, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signals, name)]
    previous = {number: signals.signal(number, signals.default_int_handler) for number in endings}
    try:
        with suppress(KeyboardInterrupt):
            digitized = digitize(signal, front_end=options.front_end)
            common: dict[str, Any] = {"speed": speed, "synthetic": signal.synthetic, "card": card, "settings": settings}
            if emulate:
                with EmulatedPico(digitized, options, uf2=uf2, **common) as pico:
                    pico.run_for(BOOT_SECONDS)  # or the first command might time out
                    _announce("An emulated pico", pico.port)
                    pico.wait()
            else:
                with VirtualBoard(digitized, options, **common) as board:
                    if wifi:
                        board.wait_for("listening")
                    _announce(f"A virtual {board.board.name}", board.port, board.address if wifi else None)
                    board.wait_for(timeout=None)
    finally:
        for number, handler in previous.items():
            signals.signal(number, handler)


def _announce(board: str, port: str, address: str | None = None) -> None:
    print(*filter(None, (port, address)), sep="\n", flush=True)
    print(f"{board} is ready: try 'holter info --port {port}'.", file=sys.stderr)
    if address:
        print(f"Its page is http://{address}/, and '--port {address}' goes by its radio.", file=sys.stderr)
