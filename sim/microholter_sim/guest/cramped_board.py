"""Runs a Pyboard's firmware on the Cortex-M port, to show what fits its heap.

That port has no hardware, files or serial port. One object stands in for them all, so as to take little of the heap.
"""

import builtins
import gc
import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_TICKS_MASK = const(0x3FFFFFFF)
_TICKS_HALF = const(0x20000000)
_OPEN_FILE_BYTES = const(600)  # as FAT takes
_FILLS_A_BLOCK = const(4000)  # samples of noise
_BEAT_US = const(800_000)
# The most that the longest reply holds at once: its frame, and base64 twice.
_REPLY_BYTES = (774, 1041, 1042)


def _nothing(*_arguments: object, **_named: object) -> Any:
    return 0


class Everything:
    def __init__(self) -> None:
        self.now = self.count = self.rate = self.written = 0
        self.modules = sys.modules
        self.ends_at = 0

    def __getattr__(self, _name: str) -> Any:
        return self

    def __call__(self, *_arguments: object, **_named: object) -> Any:
        return self

    __setitem__ = __exit__ = time = _nothing
    __enter__ = __call__
    ENOENT = 2

    def ticks_ms(self) -> int:
        return self.now // 1000

    def ticks_us(self) -> int:
        return self.now

    def ticks_add(self, ticks: int, delta: int) -> int:
        return ticks + delta & _TICKS_MASK

    def ticks_diff(self, end: int, start: int) -> int:
        difference = end - start & _TICKS_MASK
        return difference if difference < _TICKS_HALF else difference - _TICKS_MASK - 1

    def init(self, freq: int, callback: Any) -> None:
        if freq > 1:  # not the watchdog's
            self.rate, self.callback = freq, callback

    def ipoll(self, milliseconds: int) -> tuple[()]:
        until = self.now + 1000 * milliseconds
        while (due := (self.count + 1) * (1_000_000 // self.rate)) <= until:
            self.now = due
            self.count += 1
            self.callback(self)
        self.now = until
        if until >= self.ends_at:
            raise KeyboardInterrupt
        return ()

    def read_u16(self) -> int:
        return 2048 + max(0, 1400 - abs(self.now % _BEAT_US - 400_000) // 25) + self.count * 7919 % 61 << 4

    def value(self, _level: int = 0) -> int:
        return 0

    def urandom(self, count: int) -> bytes:
        return bytes(count)

    def flush(self) -> None:
        pass

    def write(self, data: bytes, start: int = 0, length: int = 1) -> int:
        for index in range(start, start + length):
            self.written = (self.written * 31 + data[index]) % 1_000_003
        return length

    def ilistdir(self, _folder: str) -> tuple[()]:
        return ()

    def statvfs(self, _folder: str) -> tuple[int, ...]:
        return 4096, 4096, 65536, 60000, 60000

    def open(self, name: str, mode: str = "r") -> Any:
        if mode == "r":
            raise OSError(self.ENOENT)
        self.cache = bytearray(_OPEN_FILE_BYTES) if name.endswith(".hlt") else None
        return self


def _boot(heap: int) -> tuple[Everything, Any, int]:
    """With `heap` bytes. Gives the stand-in, the firmware, and the heap that is not the firmware's."""
    it = Everything()
    modules: Any = sys.modules
    for name in ("binascii", "errno", "json", "machine", "os", "pyb", "select", "sys", "time"):
        modules[name] = it
    builtins.open = it.open  # type: ignore[assignment]
    gc.collect()
    it.ballast = bytearray(gc.mem_free() - heap)  # type: ignore[attr-defined]
    stand_ins = gc.mem_alloc()

    from holter.app import answer
    from holter.device.loop import App

    app = App(answer)
    app.use(dict(app.settings, button_pin=None))
    __import__("holter.requests")
    return it, app, stand_ins


def replay(mode: str, rate: int, heap: int) -> None:
    """Plays noise, as `holter verify --port` would. Prints the bytes that came back."""
    _, app, _ = _boot(heap)
    requests: Any = sys.modules["holter.requests"]
    requests.on_replay(app, {"rate": rate, "mode": mode, "seconds": 86_400 * (mode == "aztec"), "space": 1 << 29})
    fetched = 0
    for at in range(0, _FILLS_A_BLOCK, 16):
        noise = b"\0\x08\x0c" + bytes((at + index) ** 2 % 251 for index in range(24))
        fetched += len(requests.on_trial(app, "play", fetched, 768, at, 16, noise)) - 9
    print(fetched)


def probe(rate: int, heap: int) -> None:
    """Starts a recording with the probes loaded, as `holter selftest` would. Prints the recording's number."""
    _, app, _ = _boot(heap)
    app.settings["rate"] = rate
    requests: Any = sys.modules["holter.requests"]
    requests.on_probes(app)
    trial = app.trial
    print(trial and app.start({}, 0))


def record(changes: dict[str, Any], budget_seconds: int, seconds: int, heap: int) -> None:
    """As `holter start` would. Prints the heap in use, the beats and a hash of the file."""
    it, app, stand_ins = _boot(heap)
    app.start(changes, budget_seconds)
    len([bytes(size) for size in _REPLY_BYTES])
    gc.collect()
    live = gc.mem_alloc() - stand_ins

    it.ends_at = seconds * 1_000_000
    try:
        app.run()
    except KeyboardInterrupt:
        pass
    print((live, app.session and app.session.recorder.beats, it.written))
