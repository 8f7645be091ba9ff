"""The recordings that `holter view` was given. One is open at a time, as each may need much memory."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, Self

from microholter.errors import HolterError
from microholter.viewer.background import analysing
from microholter.viewer.errands import Errands
from microholter.viewer.review import Review
from microholter.viewer.routes import site_for
from microholter.viewer.server import Site, SiteServer, number


class Shelf:
    """Use it as a context manager in the main thread, and let that thread run the `errands`."""

    def __init__(
        self,
        names: Sequence[str],
        first: int,
        opener: Callable[[int], Review],
        announce: Callable[[str, Review], None],
        port: int = 0,
    ) -> None:
        """`announce` hears the address of each recording that is opened."""
        self.errands = Errands()
        self._names, self._opener, self._announce = names, opener, announce
        self._review = opener(first)
        self._server = SiteServer(self._site(first), port)
        self._analysis, self._serving = ExitStack(), ExitStack()

    def __enter__(self) -> Self:
        self._analysis.enter_context(analysing(self._review.recording, self._review.hear))
        self._serving.enter_context(self._server.running())
        self._announce(self._server.address, self._review)
        return self

    def __exit__(self, *_: object) -> None:
        self._serving.close()
        self._analysis.close()

    def _site(self, index: int) -> Site:
        site = site_for(self._review)
        site.questions["api/shelf"] = lambda _: {"names": self._names, "open": index}
        site.orders["api/open"] = self._ask_for
        return site

    def _ask_for(self, fields: Mapping[str, Any]) -> str:
        if (index := number(fields, "index")) >= len(self._names):
            raise HolterError("there is no such recording")
        return self.errands.ask(lambda: self._open(index))

    def _open(self, index: int) -> str:
        self._review = self._opener(index)
        self._analysis.close()
        self._analysis.enter_context(analysing(self._review.recording, self._review.hear))
        self._server.offer(self._site(index))
        self._announce(self._server.address, self._review)
        return self._server.address
