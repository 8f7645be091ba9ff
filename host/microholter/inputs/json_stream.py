"""Parses JSON of any size, a megabyte at a time, and as far as it goes if it is cut short.

A list or an object that is too long to parse at once comes as a `LongList` or `LongObject`, which must be gone through
before the next value is asked for.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from microholter.errors import HolterError
from microholter.inputs.formats import JSON_OPENING

_AHEAD = 1 << 18
_LONGEST_STRING = 1 << 26
# With what people put around a document that they paste: comments, and Markdown's fences.
_SPACE = re.compile(r"(?:\s+|(?:#|//).*\n|```\w*)*+")
_NUMBERS = re.compile(r"[-\d][-+\d.eE,\s]*\d(?=\s*,)")
_LAST_WORD = re.compile(r"[\w.+-]*\Z")
_DECODER = json.JSONDecoder(parse_int=float, strict=False)


class _CutShort(Exception):
    pass


@dataclass(frozen=True)
class LongList:
    batches: Iterator[list[Any]]


@dataclass(frozen=True)
class LongObject:
    members: Iterator[tuple[str, Any]]


class JsonStream:
    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces = pieces
        self._text, self._at = "", 0
        self._lines_dropped = self._columns_dropped = 0
        self.is_cut_short = False

    def opens_an_object(self) -> bool:
        """Asked first. A bare list of numbers is as good as text."""
        return self.next_mark() in ("{", "[") and bool(re.compile(JSON_OPENING).match(self._text, self._at))

    def next_mark(self) -> str:
        """The next character that is no space, or nothing at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._at = space.end() if space else self._at
            if len(self._text) - self._at >= _AHEAD or not self._read_on():
                return self._text[self._at : self._at + 1]

    def documents(self) -> Iterator[Any]:
        """One, or many as in a log of a document a line."""
        while self.next_mark() and not self.is_cut_short:
            if self.next_mark() not in "{[":
                raise self._fault("a new document")
            yield self._value()
            if self.next_mark() == ",":
                self._at += 1

    def _value(self) -> Any:
        mark = self.next_mark()
        if mark not in '{["' and _LAST_WORD.match(self._text, self._at):
            raise _CutShort
        while True:
            try:
                value, self._at = _DECODER.raw_decode(self._text, self._at)
                return value
            except json.JSONDecodeError as error:
                if mark in "{[":
                    self._at += 1
                    return LongList(self._batches()) if mark == "[" else LongObject(self._members())
                is_open = error.msg.startswith("Unterminated") or error.pos > len(self._text) - len(r"\u0000")
                if mark != '"' or not is_open or len(self._text) > _LONGEST_STRING:
                    raise self._fault("a value") from None
                if not self._read_on():
                    raise _CutShort from None

    def _batches(self) -> Iterator[list[Any]]:
        try:
            for _ in self._entries("]"):
                yield self._numbers() or [self._value()]
        except _CutShort:
            self.is_cut_short = True

    def _members(self) -> Iterator[tuple[str, Any]]:
        try:
            for _ in self._entries("}"):
                if self.next_mark() != '"':
                    raise self._fault("a name in double quotes")
                name = self._value()
                self._pass(":")
                yield name, self._value()
        except _CutShort:
            self.is_cut_short = True

    def _entries(self, closing: str) -> Iterator[None]:
        """Stops before each. A comma after the last is let pass, as hand-written loggers leave one."""
        while (mark := self.next_mark()) != closing:
            if not mark:
                raise _CutShort
            yield
            if self.is_cut_short:
                return
            if self.next_mark() != closing:
                self._pass(",")
        self._at += 1

    def _numbers(self) -> list[float]:
        """As many as follow, in one step."""
        if not (run := _NUMBERS.match(self._text, self._at)):
            return []
        try:
            numbers: list[float] = _DECODER.decode(f"[{run[0]}]")
        except json.JSONDecodeError as error:
            self._at += error.pos - 1
            raise self._fault("a number") from None
        self._at = run.end()
        return numbers

    def _pass(self, mark: str) -> None:
        if not self.next_mark():
            raise _CutShort
        if self.next_mark() != mark:
            raise self._fault(f"'{mark}'")
        self._at += 1

    def _read_on(self) -> bool:
        piece = next(self._pieces, None)
        if piece is not None:
            self._lines_dropped, self._columns_dropped = self._place()
            self._text, self._at = self._text[self._at :] + piece, 0
        return piece is not None

    def _place(self) -> tuple[int, int]:
        """The line and the column, from 0."""
        lines = self._text.count("\n", 0, self._at)
        column = self._at - self._text.rfind("\n", 0, self._at) - 1
        return self._lines_dropped + lines, column if lines else self._columns_dropped + column

    def _fault(self, wanted: str) -> HolterError:
        line, column = self._place()
        found = self._text[self._at : self._at + 20].partition("\n")[0]
        return HolterError(
            f"its JSON has {found!r} at line {line + 1}, character {column + 1}, where {wanted} should be; "
            "correct that, or export it again"
        )
