"""Plays a job's steps into the recorder. It runs on every engine; microholter_sim.job writes the files."""

from array import array

from micropython import const

from holter import layout
from holter.recorder import Recorder

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FEED = const(0)
_LOSE = const(1)
_LEAD_OFF = const(2)
_MARK = const(3)


def play(folder: str, recorder: Any, chunk: int, is_full: Callable[[], bool]) -> None:
    step = array("I", [0, 0])
    samples = array("H", bytes(2 * chunk))
    with open(folder + "steps", "rb") as steps, open(folder + "samples", "rb") as source:
        while steps.readinto(step) and not is_full():
            action, count = step
            if action == _FEED:
                while count and not is_full():
                    taken = min(count, chunk)
                    source.readinto(samples if taken == chunk else memoryview(samples)[:taken])
                    recorder.feed(samples, taken)
                    count -= taken
            elif action == _MARK:
                recorder.mark()
            elif action in (_LOSE, _LEAD_OFF):
                recorder.skip(count, layout.LOST if action == _LOSE else layout.LEAD_OFF)
            else:
                recorder.set_live(bool(count))
    recorder.close(layout.FULL if is_full() else layout.STOPPED)


def make_recorder(folder: str, emit: Callable[[bytearray, int], object], settings: dict[str, Any]) -> Recorder | None:
    """The recorder, or None when it refuses the settings; its reason is then in the file `refusal`."""
    try:
        return Recorder(emit, **settings)
    except ValueError as error:
        with open(folder + "refusal", "wb") as file:
            file.write(str(error).encode())
        return None


def record(folder: str, settings: dict[str, Any], chunk: int | None) -> None:
    space = settings.get("space")
    written = 0
    with open(folder + "recording", "wb") as file:

        def emit(block: bytearray, length: int) -> None:
            nonlocal written
            written += length
            # MicroPython tells of a write that a full disk cut short by its count alone.
            if file.write(memoryview(block)[:length]) != length:
                raise OSError("the disk with the temporary folder is full")

        recorder = make_recorder(folder, emit, settings)
        if recorder:
            # One more chunk may finish a block before the next look.
            limit = space - 2 * layout.CLOSE_RESERVE if space else 0
            play(folder, recorder, chunk or settings["rate"] // 4, lambda: bool(space) and written > limit)
