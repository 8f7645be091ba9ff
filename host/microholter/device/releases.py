"""Which MicroPython a board should have."""

from microholter_sim.toolchain.boards import Board

OLDEST_MICROPYTHON = (1, 23)

# Before these an RP2350 never sleeps in a wait, and an ESP32-C3 runs no native code.
_OLDEST_BY_CHIP = {"RP2350": (1, 26), "ESP32C3": (1, 24)}


def oldest_for(board: Board | None) -> tuple[int, int]:
    return _OLDEST_BY_CHIP.get(board.chip if board else "", OLDEST_MICROPYTHON)


def spelt(release: tuple[int, ...]) -> str:
    return ".".join(map(str, release))


def what_to_install(board: Board | None) -> str:
    page = board.download_page if board else "https://micropython.org/download/"
    return f"install MicroPython {spelt(oldest_for(board))} or later from {page}"


def drawback(board: Board, release: tuple[int, ...]) -> str:
    """Of a release that runs the firmware, if it has one."""
    if board.chip == "RP2350" and release < oldest_for(board):
        return f"under MicroPython {spelt(release)} a {board.name} never sleeps, so its battery runs down sooner"
    return ""
