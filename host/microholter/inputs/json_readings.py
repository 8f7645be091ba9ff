"""Tells the separate recordings in a JSON list from the packets of one. Only packets are joined."""

import re
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from microholter.errors import HolterError
from microholter.inputs.binary.arrays import RATE_NAME, last_name
from microholter.inputs.choices import MAX_RATE, MIN_RATE, Choices, names_an_ecg
from microholter.inputs.clocks import UNSTATED_UNITS, unix_scale
from microholter.inputs.json_fields import FEWEST_IN_A_PART, Part
from microholter.inputs.names import SECONDS_IN, is_time_name
from microholter.inputs.packets import FEWEST_IN_A_RECORDING
from microholter.inputs.timing import MAX_HOLE_SECONDS

_CHANNEL_NAME = re.compile(r"name|label|lead|channel|type|(sig(nal)?|lead|ch(annel)?)_?(name|label)")
_TOLERANCE = 0.05
_LATEST_PACKET_SECONDS = 5


@dataclass
class Picker:
    choices: Choices
    """Without --lead, once that has picked a reading."""
    remarks: list[str] = field(default_factory=list)

    def flattened(self, part: Part, rate: float | None = None) -> Part:
        """The part with one reading of each of its lists. `rate` is one that is stated further out."""
        rate = self.choices.fs or _stated_rate(part) or rate
        # --lead is for the list with the most in it.
        for items in sorted(part.lists, key=lambda items: -sum(map(_weight, items))):
            part.extend(self._one_reading(items, rate))
        part.lists = []
        return part

    def _one_reading(self, items: list[Part], rate: float | None) -> Part:
        sizes = [_sizes(item) for item in items]
        name, _ = max((pair for size in sizes for pair in size.items()), key=lambda pair: pair[1])
        holders = [item for item, size in zip(items, sizes, strict=True) if size.get(name)]
        others = [item for item, size in zip(items, sizes, strict=True) if not size.get(name)]
        counts = [size[name] for size in sizes if size.get(name)]
        if len(holders) > 1 and max(counts) >= FEWEST_IN_A_PART:
            if labels := _channel_names(holders):
                holders, counts = self._channel(holders, counts, labels)
            readings = _runs(holders, counts, _stated_rate(holders[0]) or rate)
            holders = readings[self._reading(len(readings)) if len(readings) > 1 else 0]
        whole = Part()
        for item in holders:
            whole.extend(self.flattened(item, rate))
        # The other items may state the rate, or be readings without samples, whose start must not be taken.
        known = set(whole.fields)
        for item in others:
            fields = self.flattened(item, rate).fields
            whole.extend(Part({key: each for key, each in fields.items() if key not in known}))
        return whole

    def _reading(self, count: int) -> int:
        lead, index = self.choices.lead, 0
        if lead is not None and lead.isdecimal():
            if int(lead) >= count:
                raise HolterError(f"it holds {count} separate readings; give --lead 0 to {count - 1}")
            index, self.choices = int(lead), replace(self.choices, lead=None)
        self.remarks.append(f"only reading {index} of the {count} that it holds (--lead N picks another)")
        return index

    def _channel(self, channels: list[Part], counts: list[int], labels: list[str]) -> tuple[list[Part], list[int]]:
        distinct = list(dict.fromkeys(labels))
        label = distinct[self.choices.pick_lead(distinct, ["mV"] * len(distinct))]
        self.choices = replace(self.choices, lead=None)
        self.remarks.append(f"only {label!r} of its {len(distinct)} signals (--lead picks another)")
        is_own = [each == label for each in labels]
        return list(compress(channels, is_own)), list(compress(counts, is_own))


def _sizes(part: Part) -> dict[str, int]:
    sizes = {name: len(each) for name, each in part.fields.items() if each.is_numeric}
    for item in (item for items in part.lists for item in items):
        for name, size in _sizes(item).items():
            sizes[name] = sizes.get(name, 0) + size
    return sizes or {"": 0}


def _weight(part: Part) -> int:
    return max(_sizes(part).values())


def _stated_rate(part: Part) -> float | None:
    rates = (each.numbers[0] for name, each in part.fields.items() if each and RATE_NAME.fullmatch(last_name(name)))
    return next((rate for rate in rates if MIN_RATE <= rate <= MAX_RATE), None)


def _channel_names(parts: list[Part]) -> list[str]:
    """Each part's, if they differ and one is a signal's."""
    for name in filter(lambda name: _CHANNEL_NAME.fullmatch(last_name(name)), parts[0].fields):
        labels = [part.fields[name].texts[0] for part in parts if name in part.fields and part.fields[name].texts]
        if len(labels) == len(parts) and len(set(labels)) > 1 and any(map(names_an_ecg, labels)):
            return labels
    return []


def _runs(parts: list[Part], counts: list[int], rate: float | None) -> list[list[Part]]:
    """The parts, in runs that follow each other in time."""
    if len(parts) == 1:
        return [parts]
    is_long = np.median(np.multiply(counts, [part.is_one_item for part in parts])) >= FEWEST_IN_A_RECORDING
    follows = np.full(len(parts) - 1, not is_long)
    units = [SECONDS_IN[unit] for unit in UNSTATED_UNITS]
    for name, first in parts[0].fields.items():
        if not (is_time_name(name.rpartition(".")[2]) and all(part.fields.get(name) for part in parts)):
            continue
        steps = np.diff([part.fields[name].numbers[0] for part in parts])
        scale = 1.0 if first.is_stamps else unix_scale(first.numbers[0])
        period = steps / counts[:-1]
        if any(_is_steady(period * each, rate) for each in ([scale] if scale else units)):
            follows[:] = True
        elif (
            scale
            and np.median(np.abs(steps) * scale - np.divide(counts[:-1], rate or MIN_RATE)) > _LATEST_PACKET_SECONDS
        ):
            follows[:] = False
        if follows.any() and scale:
            follows = np.abs(steps) * scale <= MAX_HOLE_SECONDS
            break
    starts = [0, *(np.flatnonzero(~follows) + 1).tolist()]
    return [parts[start:stop] for start, stop in zip(starts, [*starts[1:], len(parts)], strict=True)]


def _is_steady(periods: NDArray[np.float64], rate: float | None) -> bool:
    """Whether most parts begin where the one before ends."""
    period = 1 / rate if rate else float(np.median(periods))
    if not 1 / MAX_RATE <= period <= 1 / MIN_RATE:
        return False
    return bool(np.mean(np.abs(periods / period - 1) < _TOLERANCE) > 0.5)
