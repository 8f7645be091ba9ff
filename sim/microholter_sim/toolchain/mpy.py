"""Compiles firmware with mpy-cross, keeping the results in the cache."""

import hashlib
import subprocess
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import mpy_cross

from microholter_sim.errors import HolterError
from microholter_sim.paths import cache_dir, write_whole
from microholter_sim.toolchain.joining import has_parts, joined
from microholter_sim.toolchain.squeezing import squeezed, without_native_code

_COMPILER = version("mpy-cross")
_BLOCK_HOLDS = 4088


def compile_module(source: Path, arch: str | None, squeeze: bool = False) -> bytes:
    """The .mpy file for an architecture such as armv6m; None allows bytecode only."""
    name = _name_of(source)
    if squeeze:
        return compile_text(squeezed(joined(source), name), name, arch, "-O3")  # which drops the line numbers
    compiled = compile_text(joined(source), name, arch, *["-O3"] * has_parts(source))  # its lines are no one file's
    # A block of flash is worth more than one module's line numbers.
    if len(compiled) > _BLOCK_HOLDS >= len(compiled) * 0.9:
        return min(compiled, compile_text(joined(source), name, arch, "-O3"), key=lambda it: len(it) > _BLOCK_HOLDS)
    return compiled


def compile_to_bytecode(source: Path) -> bytes:
    return compile_text(without_native_code(joined(source)), _name_of(source), None)


def _name_of(source: Path) -> str:
    """Without its suffix the name is a string that the board holds already, which saves heap."""
    return source.parent.name if source.stem == "__init__" else source.stem


def compile_text(text: str, name: str, arch: str | None, *options: str) -> bytes:
    key = hashlib.sha256("\0".join([_COMPILER, arch or "", name, text, *options]).encode()).hexdigest()
    with suppress(OSError):
        return (cache_dir("mpy") / key).read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.py"), Path(folder, "out.mpy")
        source.write_text(text, encoding="utf-8")
        flags = [f"-march={arch}"] if arch else []
        process = mpy_cross.run(*flags, *options, "-s", name, "-o", str(target), str(source), stderr=subprocess.PIPE)
        complaint = process.communicate()[1].decode(errors="replace").strip()
        if process.returncode:
            raise HolterError(f"mpy-cross cannot compile {name} for {arch}: {complaint.splitlines()[-1:]}")
        compiled = target.read_bytes()
    # The cache only saves time, so a read-only home is no failure.
    with suppress(OSError):
        write_whole(cache_dir("mpy") / key, compiled)
    return compiled
