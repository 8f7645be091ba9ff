"""`holter flash`: puts the firmware on a board that runs MicroPython, through mpremote."""

import ast
import hashlib
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from microholter.device import bootsel
from microholter.device.client import Device, NoFirmwareError, greet
from microholter.device.link import AtReplError, Link, SilenceError, VersionError
from microholter.device.ports import DEFAULT_BAUD, NoPortError, find_port, require_cable
from microholter.device.releases import OLDEST_MICROPYTHON as OLDEST_MICROPYTHON
from microholter.device.releases import drawback, spelt, what_to_install
from microholter.errors import HolterError
from microholter_sim.toolchain.boards import (
    BOARD_MODULE,
    MAIN,
    Board,
    board_names,
    bytecode_files,
    find_board,
    firmware_files,
    match_board,
)

_MPY_FORMAT = (6, 3)
_ARCHITECTURES = {
    1: "x86",
    2: "x64",
    4: "armv6m",
    5: "armv7m",
    6: "armv7em",
    7: "armv7emsp",
    8: "armv7emdp",
    9: "xtensa",
    10: "xtensawin",
    11: "rv32imc",
}
_SPARE_BLOCKS = 2
_PROBE_SECONDS, _COPY_SECONDS = 60, 300

# These run on the board. The first line of the probe works on any MicroPython, however old.
_DIGEST = """
def digest(name):
    import binascii, hashlib
    total = hashlib.sha256()
    with open(name, "rb") as file:
        while True:
            data = file.read(512)
            if not data:
                return binascii.hexlify(total.digest()).decode()
            total.update(data)
"""
_PROBE = """
import os, sys
it = sys.implementation
machine = os.uname().machine if hasattr(os, "uname") else sys.platform
print("@", repr((it.name, tuple(it.version[:3]), getattr(it, "_mpy", 0), machine)))
here = os.listdir()
names = ["holter/" + name for name in os.listdir("holter")] if "holter" in here else []
names = [name for name in names + ["main.py"] * ("main.py" in here) if not os.stat(name)[0] & 0x4000]
main = open("main.py", "rb").read(1024) if "main.py" in names else b""
volume = os.statvfs(os.getcwd())
print("@", repr((here, {name: (digest(name), os.stat(name)[6]) for name in names}, main, volume[0], volume[4])))
"""
# An ESP32 loads native code into executable memory, and lack of that raises what a full heap does.
_LOAD_ALL = """
import esp32, gc, os
try:
    for name in os.listdir("holter"):
        if name.endswith(".mpy") and name != "__init__.mpy":
            __import__("holter." + name[:-4])
except MemoryError as error:
    wanted = [int(word) for word in str(error).split() if word.isdigit()]
    largest = max([0] + [region[2] for region in esp32.idf_heap_info(esp32.HEAP_EXEC)])
    gc.collect()
    if wanted and largest < wanted[0] < gc.mem_free() // 4:
        print("@", repr((wanted[0], largest)))
"""


@dataclass(frozen=True)
class Installed:
    board: str
    micropython: str
    architecture: str
    files: int
    copied: int
    backup: str | None
    """Where someone's own main.py went."""
    port: str = ""
    is_bytecode: bool = False


@dataclass(frozen=True)
class _Contents:
    names: list[str]
    files: dict[str, tuple[str, int]]
    """The digest and size of main.py and of everything in holter/."""
    main: bytes
    block: int
    free_blocks: int


def install(
    port: str | None = None,
    board_name: str | None = None,
    replace_main: bool = False,
    on_step: Callable[[str], None] = lambda _: None,
    *,
    uf2: Path | None = None,
    bytecode: bool = False,
) -> Installed:
    """Copies what differs, verifies it and starts it. Recordings and settings are not touched.

    `uf2` is a MicroPython for a Pico in BOOTSEL. An ESP32 that has no room for native code gets `bytecode` anyway.
    """
    if port:
        require_cable(port)
    board = find_board(board_name) if board_name else None
    if uf2:
        port = bootsel.copy_micropython(uf2, board, port)
        on_step(f"copied {uf2}; MicroPython is on {port}")
    port = port or _find_port(board)
    _reach_repl(port, board)
    try:
        installed = _install(port, board, replace_main, bytecode, on_step)
        board = find_board(installed.board)
        if board.is_esp32 and not bytecode and (shortage := _code_memory_shortage(port)):
            on_step(f"{shortage}, so it gets bytecode")
            installed = replace(_install(port, board, replace_main, True, on_step), backup=installed.backup)
    except HolterError:
        with suppress(HolterError), closing(Link(port, DEFAULT_BAUD)) as link:
            link.write(b"\r\x02\x04")  # a soft reset, so that whatever was running runs again
        raise
    try:
        Device(port).close()
    except NoFirmwareError as error:
        cause = error.exception or "it does not answer"
        remedy = "its heap is too small, or a boot.py has taken it" if "MemoryError" in cause else "check --board"
        raise HolterError(f"the firmware is copied and verified but does not start ({cause}); {remedy}") from error
    return installed


def _find_port(board: Board | None) -> str:
    # Another device may have the only port, and must not be flashed in the waiting board's place.
    for waiting in bootsel.find_waiting():
        raise HolterError(
            f"a Pico ({waiting.chip}) is waiting in BOOTSEL; fetch {waiting.images(board)}, "
            "and run 'holter flash --uf2 FILE'"
        )
    try:
        return find_port()
    except NoPortError as error:
        raise HolterError(f"{error}. A new Pico has no port until it has MicroPython: {_advice(board)}") from error


def _code_memory_shortage(port: str) -> str:
    with _workshop() as folder:
        (folder / "load.py").write_text(_LOAD_ALL)
        answers = _answers(_mpremote(port, ["run", "load.py", "+", "soft-reset"], folder, _PROBE_SECONDS))
    for wanted, largest in answers:
        return f"this ESP32 lacks executable memory for native code ({wanted} bytes are wanted, and {largest} left)"
    return ""


@contextmanager
def _workshop() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="microholter-") as folder:
        yield Path(folder)


def _answers(result: subprocess.CompletedProcess[str]) -> list[Any]:
    return [ast.literal_eval(line[2:]) for line in result.stdout.splitlines() if line.startswith("@ ")]


def _reach_repl(port: str, board: Board | None) -> None:
    with closing(Link(port, DEFAULT_BAUD)) as link:
        with suppress(AtReplError, SilenceError, VersionError):
            greet(link, 2)
            if running := link.request("status")["running"]:
                raise HolterError(f"recording {running['number']} is running; run 'holter stop' first")
        for _ in range(4):
            link.write(b"\r\x03\x03\x02")
            if link.await_text(b">>> ", seconds=1):
                return
    raise HolterError(f"no MicroPython answers on {port}; {_advice(board)}")


def _install(
    port: str, board: Board | None, replace_main: bool, bytecode: bool, on_step: Callable[[str], None]
) -> Installed:
    on_step("identifying the board")
    with _workshop() as folder:
        (folder / "probe.py").write_text(_DIGEST + _PROBE)
        probe = _mpremote(port, ["run", "probe.py"], folder, _PROBE_SECONDS)
    answers = _answers(probe)
    if not answers:
        raise HolterError(f"the board on {port} did not say what it is ({_last_line(probe)}); {_advice(board)}")
    interpreter, release, mpy, machine = answers[0]
    board, version, architecture = identify(interpreter, release, mpy, machine, board)
    if len(answers) < 2:
        raise HolterError(f"cannot read the files on {port} ({_last_line(probe)}); run 'holter flash' again")
    contents = _Contents(*answers[1])

    if bytecode and not board.is_esp32:
        raise HolterError(f"--bytecode is for an ESP32, and this is a {board.name}; leave it out")
    if warning := drawback(board, release):
        on_step(f"warning: {warning}; {what_to_install(board)}")

    on_step(f"compiling for {board.name} ({'bytecode' if bytecode else architecture})")
    files = bytecode_files(board) if bytecode else firmware_files(board, architecture)
    backup = _backup_name(contents, files, replace_main)
    changed = [name for name, data in files.items() if contents.files.get(name, ("",))[0] != _digest(data)]
    stale = [name for name in contents.files if name not in files and name.endswith((".mpy", ".new"))]
    if changed or stale:
        changed = [name for name in files if name in changed or name in (BOARD_MODULE, MAIN)]
        on_step(f"copying {len(changed)} files")
        with _workshop() as folder:
            _copy(port, {name: files[name] for name in changed}, stale, backup, contents, folder)
    return Installed(board.name, version, architecture, len(files), len(changed), backup, port, bytecode)


def identify(
    interpreter: str, release: tuple[int, ...], mpy: int, machine: str, chosen: Board | None
) -> tuple[Board, str, str]:
    """The board, its MicroPython's version and its architecture, from what the board says of itself."""
    found = match_board(machine)
    board = chosen or found
    version = spelt(release)
    if interpreter != "micropython" or release < OLDEST_MICROPYTHON:
        raise HolterError(f"the board runs {interpreter} {version}, which will not do; {_advice(board)}")
    if board is None:
        raise HolterError(
            f"{machine!r} is not a known board; give the nearest with --board: {', '.join(board_names())}"
        )
    if found and found.chip != board.chip:
        raise HolterError(f"this is a {found.name}, whose chip is not that of a {board.name}; leave out --board")
    architecture = _ARCHITECTURES.get(mpy >> 10 & 15)
    if architecture is None:
        raise HolterError(
            f"this MicroPython {version} cannot run native code; install the latest from {board.download_page}"
        )
    if (mpy & 255, mpy >> 8 & 3) != _MPY_FORMAT:
        raise HolterError(
            f"MicroPython {version} needs .mpy format {mpy & 255}.{mpy >> 8 & 3}; upgrade microholter, "
            f"or install MicroPython 1.28 from {board.download_page}"
        )
    return board, version, architecture


def _advice(board: Board | None) -> str:
    how = "on a Pico hold BOOTSEL while plugging in, and run 'holter flash --uf2 FILE'"
    if board and not board.name.startswith("pico"):
        how = "that page gives the command"
    return f"{what_to_install(board)} ({how})"


def _backup_name(contents: _Contents, files: dict[str, bytes], replace_main: bool) -> str | None:
    """Refuses to go on if the board has code of someone's own in the way."""
    for name in contents.files:
        if name.endswith(".py") and name.removesuffix(".py") + ".mpy" in files:
            raise HolterError(f"{name} on the board would hide the firmware's own; remove it: mpremote rm :{name}")
    read_whole = len(contents.main) == contents.files.get(MAIN, ("", 0))[1]
    if read_whole and _code(contents.main) in ([], _code(files[MAIN])):
        return None
    if not replace_main:
        raise HolterError("the board has a main.py of its own; add --force to replace it and keep it as main.py.bak")
    names = (f"{MAIN}.bak{number if number > 1 else ''}" for number in count(1))
    return next(name for name in names if name not in contents.names)


def _code(source: bytes) -> list[bytes]:
    return [line.strip() for line in source.splitlines() if line.strip()[:1] not in (b"", b"#")]


def _copy(
    port: str, files: dict[str, bytes], stale: list[str], backup: str | None, contents: _Contents, folder: Path
) -> None:
    """The firmware cannot start without main.py and the board's module, so they go first and come back last.

    Everything is deleted before it is copied, so that this also works on a board that is full of recordings.
    """
    doomed = [name for name in (*reversed(files), *stale) if name in contents.files and not (backup and name == MAIN)]

    def blocks(size: int) -> int:
        return -(-size // (contents.block - 8))

    needed = sum(blocks(len(data)) for data in files.values()) + (0 if "holter" in contents.names else 2)
    short = needed + _SPARE_BLOCKS - contents.free_blocks - sum(blocks(contents.files[name][1]) for name in doomed)
    if short > 0:
        raise HolterError(
            f"the board needs {-(-short * contents.block // 1024)} KiB more free space; "
            "run 'holter pull --delete', or remove other files with mpremote"
        )

    staged = {name: f"holter/{Path(name).stem}.new" if name in (BOARD_MODULE, MAIN) else name for name in files}
    (folder / "holter").mkdir()
    for name, data in files.items():
        (folder / staged[name]).write_bytes(data)
    before = ["import os", *(f"os.remove({name!r})" for name in doomed)]
    if "holter" not in contents.names:
        before.append("os.mkdir('holter')")
    after = [_DIGEST]
    for name, data in files.items():
        after.append(f"if digest({staged[name]!r}) != {_digest(data)!r}: raise OSError('{name} was copied wrongly')")
    if backup:
        after.append(f"os.rename({MAIN!r}, {backup!r})")
    after += [f"os.rename({staged[name]!r}, {name!r})" for name in (BOARD_MODULE, MAIN)]
    after.append("hasattr(os, 'sync') and os.sync()")
    (folder / "before.py").write_text("\n".join(before))
    (folder / "after.py").write_text("\n".join(after))

    steps = ["run", "before.py", "+", "cp", "-f", *staged.values(), ":holter/", "+", "run", "after.py"]
    result = _mpremote(port, steps, folder, _COPY_SECONDS)
    if result.returncode:
        raise HolterError(f"copying to {port} failed ({_last_line(result)}); run 'holter flash' again")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _mpremote(port: str, steps: list[str], folder: Path, seconds: int) -> subprocess.CompletedProcess[str]:
    if Path(port).exists():
        port = str(Path(port).absolute())
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *steps]
    try:
        return subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=seconds
        )
    except subprocess.TimeoutExpired:
        raise HolterError(f"the board on {port} stopped answering; reconnect it and run 'holter flash' again") from None


def _last_line(result: subprocess.CompletedProcess[str]) -> str:
    lines = (result.stderr.strip() or result.stdout.strip()).splitlines()
    return lines[-1].strip() if lines else "no output"
