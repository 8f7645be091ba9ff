"""The boards in boards/, and the firmware files that each one gets. Board files are read, never run."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, cast

from microholter_sim.errors import HolterError
from microholter_sim.paths import BOARDS, FIRMWARE
from microholter_sim.toolchain.joining import joined
from microholter_sim.toolchain.linking import constants
from microholter_sim.toolchain.modules import PACKAGE, path_on_board, sources
from microholter_sim.toolchain.page import page_files

MAIN = "main.py"
BOARD_MODULE = "holter/board.mpy"

_BLOCK_BYTES = 4096
# A pair for the root, and two pairs for each of two folders, since statvfs counts those twice.
_METADATA_BLOCKS = 10


@dataclass(frozen=True)
class Board:
    """The literals of a board file; firmware/holter/board.pyi explains them."""

    name: str
    machine: str
    machine_pattern: str
    micropython: str
    architecture: str
    file_system: str
    flash_kib: int
    adc_millivolts: int
    source: Path

    @property
    def chip(self) -> str:
        return self.machine.split()[-1]

    @property
    def is_esp32(self) -> bool:
        return self.chip.startswith("ESP32")

    @property
    def has_radio(self) -> bool:
        return "holter.radio" in _imports(self.source)

    @property
    def is_cramped(self) -> bool:
        """The others have heap to spare."""
        return self.chip.startswith("STM32")

    @property
    def download_page(self) -> str:
        return f"https://micropython.org/download/{self.micropython}/"


def board_names() -> list[str]:
    return list(_boards())


def find_board(name: str) -> Board:
    try:
        return _boards()[name]
    except KeyError:
        raise HolterError(f"there is no board '{name}'; choose from {', '.join(board_names())}") from None


def match_board(machine: str) -> Board | None:
    """The board whose `os.uname().machine` this is."""
    return next((board for board in _boards().values() if re.search(board.machine_pattern, machine)), None)


def firmware_files(board: Board, architecture: str) -> dict[str, bytes]:
    """Each file by its path on the device. The two whose absence keeps the firmware from starting come last."""
    from microholter_sim.toolchain.mpy import compile_module

    squeeze = board.is_cramped
    return _files(board, lambda source: compile_module(source, architecture, squeeze and source != board.source))


def bytecode_files(board: Board) -> dict[str, bytes]:
    """As `firmware_files`, but with no native code at all. They write the same bytes, far more slowly."""
    from microholter_sim.toolchain.mpy import compile_to_bytecode

    return _files(board, compile_to_bytecode)


def _files(board: Board, compiled: Callable[[Path], bytes]) -> dict[str, bytes]:
    files = {path_on_board(name): compiled(sources()[name]) for name in _needed_modules(board)}
    files |= page_files() if board.has_radio else {}
    return files | {BOARD_MODULE: compiled(board.source), MAIN: (FIRMWARE / MAIN).read_bytes()}


def recording_space(name: str, architecture: str | None = None) -> int:
    """Bytes that one recording can take on a freshly flashed board. One with FAT is taken to have its SD card."""
    board = find_board(name)
    store = cast(dict[str, int], constants(sources()["holter.store"]))
    if board.file_system == "fat":
        return store["MOST_ROOM"]
    payload = _BLOCK_BYTES - store["POINTER_BYTES"]
    files = firmware_files(board, architecture or board.architecture)
    used = _METADATA_BLOCKS + sum(-(-len(data) // payload) for data in files.values())
    return (board.flash_kib * 1024 // _BLOCK_BYTES - used) * payload - store["SPARE_BYTES"]


@cache
def _boards() -> dict[str, Board]:
    boards = {}
    for source in sorted(BOARDS.glob("*.py")):
        literals = _literals(source)
        fields = {field: literals[field.upper()] for field in Board.__dataclass_fields__ if field != "source"}
        boards[fields["name"]] = Board(**fields, source=source)
    return boards


def _statements(source: Path) -> list[ast.stmt]:
    return ast.parse(source.read_text(encoding="utf-8")).body


def _literals(source: Path) -> dict[str, Any]:
    found = {}
    for statement in _statements(source):
        match statement:
            case ast.Assign(
                targets=[ast.Name(id=name)],
                value=ast.Constant(value=value) | ast.Call(func=ast.Name(id="const"), args=[ast.Constant(value=value)]),
            ):
                found[name] = value
    return found


def _needed_modules(board: Board) -> list[str]:
    """Those at the top of the package, and all that they and the board file import once constants are filled in."""
    needed: set[str] = set()
    wanted = {name for name, source in sources().items() if source.parent == PACKAGE} | _imports(board.source)
    while wanted:
        needed |= wanted
        wanted = {name for importer in wanted for name in _imports(sources()[importer])} - needed
    return sorted(needed)


def _imports(source: Path) -> set[str]:
    return _names_imported(joined(source)) & sources().keys()


@cache
def _names_imported(text: str) -> set[str]:
    names: set[str] = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)}
    return names
