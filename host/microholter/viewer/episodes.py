"""An analysis's episodes as arrays. A week can have 100,000, too many to go through for each jump."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.result import KINDS, Episode
from microholter.outputs.findings import SLOW_V_RUN, key_of


def _looks() -> dict[str, str]:
    found = {}
    for kind, words in KINDS.items():
        found[kind] = words.name[0].upper() + words.name[1:]
        if kind == "v-run":
            found[SLOW_V_RUN] = "Slow ventricular run"
    return found


LOOKS = _looks()
"""The kinds as the page tells them apart, with their names."""

SHORT_WORDS = {
    "vf": "Possible VF",
    "af": "Possible AF",
    "av-block": "Possible block",
    "flutter": "Possible flutter",
    "v-run": "V run",
    SLOW_V_RUN: "Slow V run",
    "s-run": "S run",
    "couplet": "Couplet",
    "bigeminy": "Bigeminy",
    "trigeminy": "Trigeminy",
}
"""For where an episode's name has no room."""

_CODES = {look: code for code, look in enumerate(LOOKS)}


def for_the_page(episode: Episode, *, doubtful: bool = False) -> dict[str, Any]:
    return {
        "type": "episode",
        "start": episode.start,
        "stop": episode.stop,
        "kind": episode.kind,
        "look": key_of(episode),
        "confirmed": episode.confirmed,
        "doubtful": doubtful,
    }


class EpisodeTable:
    def __init__(self, episodes: Sequence[Episode] = ()) -> None:
        self.episodes = episodes
        rows = ((each.start, each.stop, _CODES[key_of(each)], each.bpm or 0) for each in episodes)
        table = np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, 4)
        self.spans, self._codes, self.bpm = table[:, :2].astype(np.int64), table[:, 2], table[:, 3]

    def of_look(self, look: str | None) -> NDArray[np.intp]:
        """Their indices; with no look, all."""
        return np.flatnonzero(self._codes == _CODES[look]) if look else np.arange(len(self._codes))

    def of_kind(self, kind: str | None) -> NDArray[np.intp]:
        """As `of_look`, but a slow ventricular run is a `v-run` too."""
        return np.union1d(self.of_look(kind), self.of_look(SLOW_V_RUN)) if kind == "v-run" else self.of_look(kind)

    def touching(self, start: int, stop: int) -> list[Episode]:
        found = np.flatnonzero((self.spans[:, 0] <= stop) & (self.spans[:, 1] >= start))
        return [self.episodes[index] for index in found.tolist()]
