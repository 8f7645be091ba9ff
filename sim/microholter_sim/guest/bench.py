"""Plays a job under the Cortex-M port's meter, and prints what it cost in timer ticks."""

import sys

import meter  # type: ignore[import-not-found]
import micropython
import replay
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_WHOLE = const(1)
_FIRST_FUNCTION = const(2)


class Metered:
    """Stands in for the recorder, and meters each call into it with the heap locked."""

    def __init__(self, recorder: Any, accounts: int, lock: bool) -> None:
        self._lock = lock
        self._calls = {name: meter.wrap(getattr(recorder, name), _WHOLE) for name in ("feed", "skip", "close")}
        self.ticks = [0] * accounts
        self.worst = 0
        self.allocated = 0
        self._collect()
        self.ticks = [0] * accounts

    def feed(self, samples: object, count: int) -> None:
        self.worst = max(self.worst, self._call("feed", samples, count))

    def skip(self, count: int, cause: int) -> None:
        self._call("skip", count, cause)

    def close(self, reason: int) -> None:
        self._call("close", reason, None)

    def _call(self, name: str, first: object, second: int | None) -> int:
        function = self._calls[name]
        before = micropython.mem_total()  # type: ignore[attr-defined]
        if self._lock:
            micropython.heap_lock()
        function(first) if second is None else function(first, second)
        if self._lock:
            micropython.heap_unlock()
        self.allocated += micropython.mem_total() - before  # type: ignore[attr-defined]
        return self._collect()

    def _collect(self) -> int:
        total = 0
        for account in range(_WHOLE, len(self.ticks)):
            ticks: int = meter.take(account)
            self.ticks[account] += ticks
            total += ticks
        return total


def _discard(block: bytearray, length: int) -> None:
    pass


def _meter_functions(functions: list[tuple[str, str, str]]) -> None:
    """Give each (module, class, name) an account, under every name that the firmware knows it by."""
    for account, (module, owner, name) in enumerate(functions, _FIRST_FUNCTION):
        place = sys.modules.get(module)
        if place and owner:
            place = getattr(place, owner)
            setattr(place, name, meter.wrap(getattr(place, name), account))
        elif place:
            function = getattr(place, name)
            for other in _firmware_modules():
                if getattr(sys.modules[other], name, None) is function:
                    setattr(sys.modules[other], name, meter.wrap(function, account))


def _firmware_modules() -> list[str]:
    return [name for name in sys.modules if name.startswith("holter")]


def measure(settings: dict[str, Any], chunk: int, functions: list[tuple[str, str, str]], lock: bool) -> None:
    recorder = replay.make_recorder("", _discard, settings)
    if not recorder:
        return
    if functions:
        # The first recorder has imported what its mode needs, but holds on to unmetered methods.
        _meter_functions(functions)
        recorder = replay.make_recorder("", _discard, settings)
    metered = Metered(recorder, _FIRST_FUNCTION + len(functions), lock)
    replay.play("", metered, chunk, lambda: False)
    print(
        {
            "ticks": metered.ticks[_WHOLE:],
            "worst": metered.worst,
            "allocated": metered.allocated,
            "modules": _firmware_modules(),
        }
    )
