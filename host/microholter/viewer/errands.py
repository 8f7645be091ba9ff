"""Work that a server's thread must leave to the main one, which owns the serial port and the signals."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue

from microholter.errors import HolterError


class Errands:
    def __init__(self) -> None:
        self._waiting: SimpleQueue[tuple[Callable[[], str], Future[str]]] = SimpleQueue()

    def __bool__(self) -> bool:
        return not self._waiting.empty()

    def ask(self, work: Callable[[], str]) -> str:
        """Waits until it is done, and gives its words or raises its HolterError."""
        outcome: Future[str] = Future()
        self._waiting.put((work, outcome))
        return outcome.result()

    def run_one(self, patience: float = 0) -> None:
        with suppress(Empty):
            work, outcome = self._waiting.get(timeout=patience)
            try:
                outcome.set_result(work())
            except HolterError as error:
                outcome.set_exception(error)
