"""Released names that the project no longer calls, made of their successors. microholter_sim.moved hands them out."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from microholter.analysis import Analysis
from microholter.analysis.edits import Edit, applying, file_format
from microholter.analysis.result import KINDS, Limits
from microholter.commands import _opening
from microholter.commands._analysed import analysis_of
from microholter.commands._beats_from import input_named
from microholter.commands._edit_flags import edits_for
from microholter.core.recording import Recording
from microholter.inputs import Source
from microholter.viewer.findings import part_of_list
from microholter.viewer.live import Stream
from microholter.viewer.review import Review
from microholter.viewer.server import Answer, Site, SiteServer

VERDICTS = ("confirm", "reject")


def changes_rhythms(edit: Edit) -> bool:
    return bool(applying.shaping_rhythms([edit]))


def corrected(analysis: Analysis, edits: Sequence[Edit], *, rhythms: bool = True) -> Analysis:
    return applying.reworked(analysis, edits) if rhythms else applying.relabelled(analysis, edits)


def encode(identity: str, edits: Sequence[Edit]) -> bytes:
    return file_format.to_bytes(file_format.Contents(identity, list(edits)))


def decode(data: bytes) -> tuple[str, list[Edit]]:
    contents = file_format.from_bytes(data)
    return contents.identity, contents.edits


def analysed(recording: Recording, path: Path, args: argparse.Namespace) -> Analysis:
    edits = edits_for(recording, path, args)
    source = Source(path.stem, path)
    return analysis_of(_opening.Opened(source, recording, edits, edits.limits or Limits(), [], recording.rate))


def sources_of(args: argparse.Namespace) -> list[Source]:
    names = [input_named(name, args.beats_from) if args.beats_from else name for name in args.inputs]
    return _opening.sources_of(names, argparse.Namespace(alone=args.alone, start_time=None))


class Row(NamedTuple):
    start: int
    stop: int
    text: str = ""
    kind: str = ""
    confirmed: bool = False


def page(review: Review, kind: str, *, offset: int, since: int, longest_first: bool) -> dict[str, Any]:
    part = part_of_list(review, kind, offset=offset, since=since, order="longest" if longest_first else "")
    rows = [{"kind": "beat" if row["type"] == "beat" else "", "confirmed": False} | row for row in part["rows"]]
    return part | {"rows": [{name: row[name] for name in Row._fields} for row in rows]}


def episode_words(kind: str) -> str:
    return KINDS[kind].name.capitalize()


class Server(SiteServer):
    def __init__(
        self, front: str, questions: Mapping[str, Answer], orders: Mapping[str, Answer], port: int = 0
    ) -> None:
        self.questions, self.orders = dict(questions), dict(orders)
        super().__init__(Site(front, self.questions, self.orders), port)


class Live:
    """The live page for a stream that the caller reads, so with no verdict, start or stop."""

    def __init__(self, name: str, notices: list[str]) -> None:
        self._stream = Stream()
        self._told: dict[str, Any] = {"name": name, "notices": notices, "ended": ""}

    def server(self, port: int = 0) -> Server:
        return Server("live.html", {"api/live": lambda _: self._told}, {}, port)

    def add(self, data: bytes) -> None:
        self._told = self._told | self._stream.add(data)

    def end(self, words: str) -> None:
        self._told = self._told | {"ended": words}
