"""The board under test, and the measurements that several checks share."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from microholter.device import Device
from microholter.device.link import PATIENCE, UnpluggedError
from microholter.device.replay import processor_hertz
from microholter.device.trial import Trial
from microholter.errors import HolterError
from microholter.evaluation.on_board import Comparison
from microholter.selftest.capture import Action, Capture
from microholter.selftest.finding import NotTriedError
from microholter_sim.toolchain.boards import Board, board_names, find_board

BATTERY, STORE, CARD = "battery", "store", "card"
"""What can be done during sampling. STORE is the flash, or a card that the board itself has mounted."""
GONE = "the board no longer answers"
WRITE_BYTES = 512
CALM = 24, 0.25
"""The pauses of the sampling that the others are held against."""

_MOST_KEPT, _FEW_KEPT = 3072, 1024
_CODES_AT_ONCE = 256
_LOST = 0xFFFF
_PINGS = 5
_LEAST_ROOM = 16384


class Person(Protocol):
    def tell(self, line: str) -> None: ...
    def ask(self, question: str) -> str | None: ...


class Instant(NamedTuple):
    """One moment by both clocks, in seconds."""

    computer: float
    board: float
    doubt: float


class Bench:
    def __init__(self, device: Device, person: Person | None = None, clock: Callable[[], float] | None = None) -> None:
        self.device = device
        self.person = person
        self.clock = clock or time.perf_counter
        self.settings = cast(dict[str, Any], device.settings())
        self.rate: int = self.settings["rate"]
        self.mode: str = self.settings["card_mode" if device.status().is_on_card else "mode"]
        self.board: Board | None = find_board(device.board) if device.board in board_names() else None
        """None for a board file of someone's own."""
        self.adc_millivolts = self.board.adc_millivolts if self.board else 3300
        self.obstacle = ""
        """Why no more can be tried."""
        self.comparisons: dict[str, Comparison] = {}
        self.after_hang: Any = None
        self._trial: Trial | None = None
        self._kept = 0

    @property
    def trial(self) -> Trial:
        self._trial = self._trial or Trial(self.device, "probes")
        return self._trial

    def close(self) -> None:
        """Frees the board's heap. The next use of `trial` loads the probes again."""
        if self._trial and self.obstacle != GONE:
            self._trial.close()
        self._trial = None

    def look_for_board(self) -> None:
        """After silence."""
        self._trial = None
        self.obstacle = "" if self.device.reconnect() else GONE

    @cached_property
    def facts(self) -> dict[str, Any]:
        return dict(self.trial.ask("facts"))

    @cached_property
    def pins(self) -> dict[str, Any]:
        return dict(self.trial.ask("pins", busy=1))

    def require_cable(self) -> None:
        if self.device.link.is_on_network:
            raise NotTriedError("it needs the cable")

    def microvolts(self, codes: float) -> float:
        return float(codes * self.adc_millivolts * 1000 / 4096 / self.settings["gain"])

    def instant(self) -> Instant:
        """The quickest of several questions tells best when the board looked at its clock."""
        instants = []
        for _ in range(_PINGS):
            trial, asked = self.trial, self.clock()
            ticks = trial.ask("ticks")
            half = (self.clock() - asked) / 2
            instants.append(Instant(asked + half, ticks / 1e6, half))
        return min(instants, key=lambda instant: instant.doubt)

    @cached_property
    def calm(self) -> Capture:
        return self.capture(*CALM)

    @cached_property
    def readings(self) -> Capture:
        return self.capture(25, 0.1, [BATTERY])

    @cached_property
    def flash_writes(self) -> Capture:
        if self.facts["folder"].startswith("/"):
            raise NotTriedError("this board records to its card")
        return self.capture(9, 0.1, [self.storage(STORE)])

    @cached_property
    def slow(self) -> Capture:
        """As on battery: the recorder works, its storage is written to and the battery is read."""
        self.require_cable()
        if not self.settings["slow_clock"]:
            raise NotTriedError("slow_clock is false")
        if not self.facts["slows"]:
            raise NotTriedError("this board keeps its clock")
        actions = [BATTERY] * 2 * (self.settings["battery_pin"] is not None)
        with suppress(NotTriedError):
            actions.append(self.storage())
        return self.capture(19, 0.15, actions, self.mode, slow=True)

    def storage(self, place: str = "") -> str:
        """That place, or else the one that a recording would go to, if it has room."""
        place = place or (CARD if self.device.status().is_on_card else STORE)
        if place == STORE and self.facts["room"] < _LEAST_ROOM:
            raise NotTriedError("the storage is full", "Run 'holter pull --delete', and try again.")
        return place

    def capture(
        self, rounds: int, pause: float, actions: Sequence[str] = (), mode: str = "", *, slow: bool = False
    ) -> Capture:
        self.sample(rounds, pause, actions, mode, slow=slow)
        return self.fetch()

    def sample(
        self, rounds: int, pause: float, actions: Sequence[str] = (), mode: str = "", *, slow: bool = False
    ) -> None:
        """An action follows each pause but the last."""
        # A board with limits on its rates has a tight heap, in which a recorder leaves no room for the samples.
        most = _FEW_KEPT if self.facts["most_rates"] else _MOST_KEPT
        self._kept = 0 if mode and not slow else most
        order = self._kept, rounds, round(1000 * pause), list(actions), mode, slow
        try:
            self.trial.ask_once("sample", *order, busy=1.5 * rounds * pause + 1, patience=2 * PATIENCE)
        except UnpluggedError:
            if not (slow and self.await_return()):
                raise

    def fetch(self) -> Capture:
        if (answer := self.trial.ask("capture")) is None:
            raise HolterError("the board broke its sampling off")
        count, elapsed, gaps, marks, copies, wakes, frequency = answer
        kept = min(count, self._kept)
        parts = (self.trial.ask("codes", at, min(at + _CODES_AT_ONCE, kept)) for at in range(0, kept, _CODES_AT_ONCE))
        codes = np.frombuffer(b"".join(parts), "<u2").astype(np.float64)
        codes[codes == _LOST] = np.nan
        done = [Action(start / 1e6, stop / 1e6, None if level is True else level) for start, stop, level in marks]
        hertz = processor_hertz(frequency)
        return Capture(self.rate, codes, count, elapsed / 1e6, gaps, done, sum(copies), wakes, hertz)

    def await_return(self) -> bool:
        """For a board that is away for longer than a pulled cable is waited for."""
        return self.device.reconnect() or self.device.reconnect()
