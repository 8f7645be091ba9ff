"""The virtual board's time. It passes only while the firmware waits or the flash stalls; computing takes none."""

import select
import sys
import time

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

NEVER = 1 << 60

_TICKS_MASK = const(0x3FFFFFFF)
_TICKS_HALF = const(0x20000000)
_TICKS_MS_AT_BOOT = const(_TICKS_MASK - 40_000)  # so that ticks_ms, too, wraps in every test
_IDLE_SPEED = const(20)
_WATCHER_LEAD_US = const(1_000_000)
_WATCHER_BACKLOG = const(512)
_WATCHER_PATIENCE_MS = const(5000)
_MEETING_ENDS_US = const(2_000_000)
_LONGEST_DEBT_US = const(1_000_000)
_READY = ((None, 1),)

now = 0
"""Microseconds since power-on."""
input_ends_at = NEVER
"""Time stops here until the recording has closed."""
parts: list[Any] = []
"""What runs on this clock. Each has `run_to(time, stalled)`."""
speed = 1000
"""In thousandths; 0 for as fast as possible."""
meets_host_at = NEVER
"""From here time is real, until a host has come and gone."""
heard_at = waits = 0
before_wait: Callable[[], int] = int
"""Called at each wait. It gives the bytes waiting for a host that watches the stream, or -1 if none does."""

_host = select.poll()
_host.register(sys.stdin, select.POLLIN)
_real_time = time.ticks_us()  # when `now` should be reached
_watcher_gone = False


def ticks_us() -> int:
    return now & _TICKS_MASK


def ticks_ms() -> int:
    return (now // 1000 + _TICKS_MS_AT_BOOT) & _TICKS_MASK


def ticks_diff(end: int, start: int) -> int:
    return ((end - start + _TICKS_HALF) & _TICKS_MASK) - _TICKS_HALF


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) & _TICKS_MASK


def stall(microseconds: int) -> None:
    """The processor is held up, as by a flash erase."""
    global _real_time
    if speed:
        _real_time = time.ticks_add(_real_time, microseconds * 1000 // speed)
        time.sleep_us(max(0, time.ticks_diff(_real_time, time.ticks_us())))
    pass_time(microseconds, True)


def wait_for_host(milliseconds: int, hosts: Any = _host) -> bool:
    """`hosts` polls the serial port, and may poll sockets too."""
    global _real_time, heard_at, waits, _watcher_gone
    waits += 1
    pass_time(0, False)
    backlog = before_wait()
    ahead = backlog > _WATCHER_BACKLOG or (backlog >= 0 and now - heard_at >= _WATCHER_LEAD_US)
    if ahead and speed != 1000 and not _watcher_gone:
        # The host lives in real time, and a fast board must not leave its stream behind.
        _watcher_gone = not host_has_spoken(_WATCHER_PATIENCE_MS, hosts)
        _real_time = time.ticks_add(time.ticks_us(), -_LONGEST_DEBT_US // 10)

    pace = speed or (_IDLE_SPEED * 1000 if input_ends_at == NEVER else 0)
    if now >= meets_host_at and (heard_at < meets_host_at or now - heard_at < _MEETING_ENDS_US):
        pace = 1000
    step = milliseconds * 1000
    if not pace or time.ticks_diff(time.ticks_us(), _real_time) > _LONGEST_DEBT_US:
        _real_time = time.ticks_us()
    real_step = step * 1000 // pace if pace else 0
    heard = host_has_spoken(max(0, (real_step - time.ticks_diff(time.ticks_us(), _real_time) + 999) // 1000), hosts)
    if heard and pace:
        real_step = min(real_step, max(0, time.ticks_diff(time.ticks_us(), _real_time)))
        step = real_step * pace // 1000
    _real_time = time.ticks_add(_real_time, real_step)
    pass_time(step, False)
    if heard:
        heard_at = now
        _watcher_gone = False
    return heard


def host_has_spoken(milliseconds: int, hosts: Any = _host) -> bool:
    for stream, event in hosts.ipoll(milliseconds):
        if stream is sys.stdin and event & select.POLLHUP:
            sys.exit()  # the simulator has gone
        return True
    return False


def sleep_us(microseconds: int) -> None:
    """For programs other than the firmware. This is where they can be interrupted."""
    until = now + microseconds
    while now < until:
        if wait_for_host(min(20, (until - now + 999) // 1000)) and sys.stdin.buffer.read(1) == b"\x03":
            raise KeyboardInterrupt


def pass_time(microseconds: int, stalled: bool) -> None:
    global now
    until = min(now + microseconds, input_ends_at)
    for part in parts:
        part.run_to(until, stalled)
    now = until


class Poll:
    """Stands in for select.poll on the serial port."""

    def register(self, _stream: object, events: int) -> None:
        self._reading = events & select.POLLIN

    def ipoll(self, milliseconds: int) -> tuple[Any, ...]:
        global heard_at
        if not self._reading:
            return _READY
        if milliseconds:
            return _READY if wait_for_host(milliseconds) else ()
        if host_has_spoken(0):
            heard_at = now
            return _READY
        return ()
