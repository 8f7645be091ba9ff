"""Gathers the values of a JSON document under their names, as in `packets.ecg.samples`."""

import math
from array import array
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.errors import HolterError
from microholter.inputs.choices import MAX_COLUMNS, check_length
from microholter.inputs.json_stream import JsonStream, LongList, LongObject
from microholter.inputs.names import is_time_name
from microholter.inputs.text.cells import is_stamp, stamp_seconds

FEWEST_IN_A_PART = 200
"""An item of a list with this many values of one name may be a recording of its own."""

_MOST_NAMES = 100_000
_LONGEST_TEXT = 80


@dataclass
class Field:
    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    """Also those that were written as text, and times in seconds."""
    width: int = 1
    """Of its rows, where it is a matrix."""
    texts: list[str] = field(default_factory=list)
    """The first few."""
    is_numeric: bool = True
    """Words among numbers, or rows of unlike lengths, are no signal."""
    is_plain: bool = False
    """Some of its numbers were written without quotes."""
    repeats: "array[int]" = field(default_factory=lambda: array("q"))
    """For packets' stamps: how many samples each stands for."""

    def __len__(self) -> int:
        return len(self.numbers) // self.width

    @property
    def is_stamps(self) -> bool:
        return bool(self.texts) and is_stamp(self.texts[0])

    def add(self, values: list[Any], width: int = 1) -> None:
        """Numbers and nulls."""
        self.is_numeric &= width == self.width or not self.numbers
        self.width, self.is_plain = width, True
        self.numbers.fromlist([math.nan if value is None else value for value in values] if None in values else values)
        check_length(len(self))

    def add_text(self, text: str) -> None:
        if len(self.texts) <= MAX_COLUMNS:
            self.texts.append(text[:_LONGEST_TEXT])
        if self.is_numeric:
            for parse in (float, stamp_seconds):
                with suppress(ValueError, OverflowError):
                    return self.numbers.append(parse(text))
            self.is_numeric = False

    def extend(self, other: "Field") -> None:
        self.is_numeric &= other.is_numeric and (other.width == self.width or not (self.numbers and other.numbers))
        self.width = other.width if other.numbers else self.width
        self.is_plain |= other.is_plain
        self.numbers += other.numbers
        self.repeats += other.repeats
        self.texts += other.texts[: MAX_COLUMNS + 1 - len(self.texts)]

    def values(self) -> NDArray[np.float64]:
        """A packet's stamp goes with each of its samples, so that a lost packet becomes a gap."""
        values = np.frombuffer(self.numbers, np.float64)
        if len(self.repeats) == len(values) > 1 and self.width == 1:
            return np.repeat(values, self.repeats)
        return values.reshape(-1, self.width) if self.width > 1 else values


@dataclass
class Part:
    """A document, or some items of one of its lists. Values of one name are joined, in the document's order."""

    fields: dict[str, Field] = field(default_factory=dict)
    lists: list[list["Part"]] = field(default_factory=list)
    """Lists with long items, which are kept apart until it is known whether they follow each other."""
    is_one_item: bool = False

    def __getitem__(self, name: str) -> Field:
        if name not in self.fields:
            if len(self.fields) > _MOST_NAMES:
                raise HolterError(f"its JSON has over {_MOST_NAMES:,} different names; put the samples in a list")
            self.fields[name] = Field()
        return self.fields[name]

    def extend(self, other: "Part") -> None:
        for name, each in other.fields.items():
            if name in self.fields:
                self.fields[name].extend(each)
            else:
                self.fields[name] = each
        self.lists += other.lists

    def longest(self) -> int:
        return max(map(len, self.fields.values()), default=0)


def gathered(documents: Iterable[Any], stream: JsonStream) -> Part:
    whole = Part()
    _Gatherer(stream).items(([document] for document in documents), "", whole)
    return whole


@dataclass(frozen=True)
class _Gatherer:
    stream: JsonStream

    def value(self, value: Any, name: str, part: Part) -> int:
        """Gives the number of samples, if it is a list of them."""
        if isinstance(value, dict | LongObject):
            self.members(value.items() if isinstance(value, dict) else value.members, name, part)
        elif isinstance(value, list | LongList):
            return self.items([value] if isinstance(value, list) else value.batches, name, part)
        elif isinstance(value, str):
            part[name].add_text(value)
        elif not isinstance(value, bool):
            part[name].add([value])
        return 0

    def members(self, members: Iterable[tuple[str, Any]], name: str, part: Part) -> None:
        samples, stamps = 1, []
        for key, value in members:
            inner = f"{name}.{key}" if name else key
            samples = max(samples, self.value(value, inner, part))
            if isinstance(value, float | str) and is_time_name(key):
                stamps.append(inner)
        for stamp in stamps:
            part[stamp].repeats.append(samples)

    def items(self, batches: Iterable[list[Any]], name: str, part: Part) -> int:
        samples, parts = 0, [Part()]
        for batch in batches:
            if _is_samples(batch):
                part[name].add(batch)
                samples += len(batch)
                continue
            for item in batch:
                if isinstance(item, list) and _is_samples(item):
                    part[name].add(item, len(item))
                elif isinstance(item, LongList):
                    self.row(item, name, part)
                elif isinstance(item, LongObject) or (isinstance(item, dict) and _size(item) >= FEWEST_IN_A_PART):
                    own = Part(is_one_item=True)
                    self.value(item, name, own)
                    if own.lists or own.longest() >= FEWEST_IN_A_PART:
                        parts += [own, Part()]
                    elif not self.stream.is_cut_short:  # a packet that is cut short may lack its stamp
                        parts[-1].extend(own)
                elif isinstance(item, dict | list):
                    self.value(item, name, parts[-1])
                else:
                    self.value(item, name, part)
                    samples += 1
        if len(parts) == 1:
            part.extend(parts[0])
        else:
            part.lists.append([each for each in parts if each.fields or each.lists])
        return samples

    def row(self, row: LongList, name: str, part: Part) -> None:
        own = Part()
        if samples := self.items(row.batches, name, own):
            own[name].width = samples
        if not (self.stream.is_cut_short and samples and len(part[name])):
            part.extend(own)


def _is_samples(values: list[Any]) -> bool:
    return bool(values) and set(map(type, values)) <= {float, type(None)}


def _size(value: Any) -> int:
    """About how many values of one name it holds."""
    if isinstance(value, dict):
        return max(map(_size, value.values()), default=0)
    if isinstance(value, list):
        return sum(map(_size, value)) if value and isinstance(value[0], dict | list) else len(value)
    return 1
