"""Zeroed arrays for viper code, typed as the pointer that viper makes of them.

They are unsigned on purpose. A pointer load zero-extends on a 64-bit port and not on a board, so the firmware
stores no negative number: a signed quantity is stored with a bias.
"""

from array import array


def words(count: int) -> ptr32:
    return array("I", bytes(4 * count))  # type: ignore[return-value]


def halves(count: int) -> ptr16:
    return array("H", bytes(2 * count))  # type: ignore[return-value]
