"""Ends a process that is told to stop as Ctrl-C would, so that its partial files are removed first."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def tidy_stop() -> Iterator[None]:
    """A signal that would kill at once unwinds the block, and kills then. One that is handled or ignored is left so."""
    received: list[int] = []

    def unwind(number: int, _frame: object) -> None:
        received.append(number)
        # A closing terminal sends two, and the second must not cut the tidying short.
        if len(received) == 1:
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    fatal = [number for number in _STOPS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, unwind)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
