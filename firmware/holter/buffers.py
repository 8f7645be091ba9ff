"""Zeroed arrays for viper code, typed as the pointer that viper makes of them.

They are unsigned on purpose. A pointer load zero-extends on a 64-bit port and not on a board, so the firmware
stores no negative number: a signed quantity is stored with a bias.
"""

import gc
from array import array

from micropython import const

# With less heap free than this, start-up takes the time to pack it tightly.
TIGHT_HEAP = const(110_000)


def words(count: int) -> ptr32:
    return _zeroed("I", count)  # type: ignore[return-value]


def halves(count: int) -> ptr16:
    return _zeroed("H", count)  # type: ignore[return-value]


def _zeroed(kind: str, count: int) -> array[int]:
    if gc.mem_free() >= TIGHT_HEAP:
        return array(kind, bytes(count * (4 if kind == "I" else 2)))
    # That takes twice the room for a moment, and leaves a hole.
    gc.collect()
    values = array(kind, range(count))
    for i in range(count):
        values[i] = 0
    return values
