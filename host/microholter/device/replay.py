"""Plays ADC codes into a board's own recorder, and brings its blocks back. See docs/protocol.md."""

import struct
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from microholter.core.ecg import MISSING
from microholter.device.client import Device
from microholter.device.link import PATIENCE, SilenceError
from microholter.device.trial import Trial
from microholter_sim.job import steps_for

_GROUP = 16
_CODES = 4096
_STATE = struct.Struct("<IIB")
# Bytes of samples in a request. The most leaves room for the JSON, with the largest numbers that it can hold.
_LEAST_PACKED, _MOST_PACKED = 32, 272
_MOST_FETCHED = 768
_MOST_SAMPLES = 512
_TRIES = 3
_SHORTEST_WAIT, _LONGEST_WAIT = 0.03, 3.0
_MOST_LOAD = 0.7  # the sampler, the storage and a host need the rest
_LONGEST_FRAME = 0.75  # a timer sampler holds a second, and a frame may be waiting
_GIVE_UP_SECONDS = 3 * PATIENCE


@dataclass(frozen=True)
class Replayed:
    data: bytes
    """The .hlt file that the board's recorder made."""
    microseconds: float
    """The recorder's mean time a sample, by the board's clock. On a virtual board computing takes none."""
    longest_frame: float
    """The most seconds that it took over a quarter second of signal."""
    hertz: int
    """The processor's clock."""

    def load(self, rate: int) -> float:
        """The share of its time that the recorder would take."""
        return self.microseconds * rate / 1e6

    def keeps_up(self, rate: int, slowdown: float = 1) -> bool:
        return self.load(rate) * slowdown <= _MOST_LOAD and self.longest_frame * slowdown <= _LONGEST_FRAME


def replay(
    device: Device,
    settings: Mapping[str, object],
    codes: NDArray[np.int16],
    on_progress: Callable[[float], None] = lambda _: None,
) -> Replayed:
    """`settings` are the arguments of the firmware's Recorder."""
    with Trial(device, "replay", dict(settings)) as trial:
        player = _Player(trial)
        for end in np.cumsum(steps_for(codes)[:, 1]):
            while player.played < end and not player.is_full:
                player.play(codes[player.played : end])
                player.fetch(player.most_fetched)
                on_progress(player.played / len(codes))
        fed, busy_us, worst_us, hertz = trial.ask("close", patience=_GIVE_UP_SECONDS)
        player.play(codes[:0])
        player.fetch(0)
    return Replayed(bytes(player.data), busy_us / max(fed, 1), worst_us / 1e6, processor_hertz(hertz))


def processor_hertz(frequency: int | list[int]) -> int:
    """From `machine.freq()`, which on a Pyboard lists the buses' clocks too."""
    return frequency if isinstance(frequency, int) else frequency[0]


def pack(codes: NDArray[np.int16], most_bytes: int) -> tuple[int, bytes]:
    """As many of the codes as fit: their count, and their bytes."""
    codes = codes[:_MOST_SAMPLES]
    steps = ((np.diff(codes, prepend=codes[0]) + _CODES // 2) % _CODES - _CODES // 2).tolist()
    packed, count = bytearray(struct.pack("<H", codes[0])), 0
    while group := steps[count : count + _GROUP]:
        width = max(max(group), -1 - min(group), 0).bit_length() + 1 if any(group) else 0
        bits = sum(step + (1 << width >> 1) << index * width for index, step in enumerate(group))
        piece = bytes([width]) + bits.to_bytes(-(-width * len(group) // 8), "little")
        if len(packed) + len(piece) > most_bytes:
            break
        packed += piece
        count += len(group)
    return count, bytes(packed)


class _Player:
    """Its requests, and the answers that it asks for, shrink when they have to be sent again and again."""

    def __init__(self, trial: Trial) -> None:
        self.data = bytearray()
        self.played = 0
        self.is_full = False
        self._trial = trial
        self._waiting = 0
        self._size = _MOST_PACKED
        self._round_trips: deque[float] = deque([0.5], maxlen=8)
        self._clean_trips = self._round_trips.copy()

    @property
    def most_fetched(self) -> int:
        return _MOST_FETCHED if self._size == _MOST_PACKED else self._size

    def play(self, codes: NDArray[np.int16]) -> None:
        """Plays the first of these codes, or passes over them all if they are missing."""
        deadline = time.monotonic() + _GIVE_UP_SECONDS
        while True:
            try:
                answer = self._send(codes)
                break
            except SilenceError:
                if time.monotonic() > deadline:
                    raise
        self.played, waiting, self.is_full = _STATE.unpack_from(answer)
        self.data += answer[_STATE.size :]
        self._waiting = waiting - len(answer[_STATE.size :])

    def fetch(self, left: int) -> None:
        """Until the board holds no more than this, for it has little heap."""
        while self._waiting > left:
            self.play(np.empty(0, np.int16))

    def _send(self, codes: NDArray[np.int16]) -> bytes:
        count, packed = 0, b""
        if len(codes) and codes[0] == MISSING:
            count = -len(codes)
        elif len(codes):
            count, packed = pack(codes, self._size)
        link, began = self._trial.device.link, time.monotonic()
        resent = link.resent
        how = {"data": packed, "busy": self._time_to_answer(), "most_tries": _TRIES}
        try:
            answer: bytes = self._trial.ask("play", len(self.data), self.most_fetched, self.played, count, **how)
        finally:
            repeats = link.resent - resent
            self._round_trips.append(time.monotonic() - began)
            if not repeats:
                self._clean_trips.append(self._round_trips[-1])
                self._size = min(self._size + _GROUP, _MOST_PACKED)
            elif repeats > 1:
                self._size = max(self._size * 2 // 3, _LEAST_PACKED)
        return answer

    def _time_to_answer(self) -> float:
        """Waiting is most of what noise costs, but a board that is merely slow must not be sent everything twice."""
        usual = max(*self._clean_trips, min(self._round_trips))
        return min(max(2 * usual, _SHORTEST_WAIT), _LONGEST_WAIT)
