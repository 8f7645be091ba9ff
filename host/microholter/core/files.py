"""The one way to write a user's file: whole or not at all, and never over an input or a board's recording."""

import errno
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from microholter.core.stopping import tidy_stop
from microholter.errors import HolterError

# A header block of any format, up to its flags; docs/format.md gives the layout.
_HEADER = re.compile(rb"\xa5H.{14}HLT.{5}(.)", re.DOTALL)
_SIMULATED = 2
_SEARCHED_BYTES = 1 << 20


def check_target(target: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuses a file that must not be replaced. Call it before long work, so that the refusal comes at once."""
    with explaining(target):
        if target.is_dir():
            raise HolterError(f"{target} is a folder; give -o the name of a file")
        if not target.is_file():
            return
        if any(path and path.exists() and target.samefile(path) for path in inputs):
            raise HolterError(f"{target} is an input of this command, and would be lost; give -o another name")
        if _came_from_a_board(target):
            raise HolterError(f"{target} was recorded by a board, and may be the only copy; give -o another name")
        if not os.access(target, os.W_OK):
            raise HolterError(f"{target} cannot be written: it is read-only")


def write_file(target: Path, content: bytes | str, inputs: Iterable[Path | None] = ()) -> None:
    """Text is written as UTF-8."""
    with writing(target, inputs) as path:
        path.write_bytes(content.encode() if isinstance(content, str) else content)


@contextmanager
def writing(target: Path, inputs: Iterable[Path | None] = ()) -> Iterator[Path]:
    """Gives a path of the same name to write to, which replaces `target` only if the block ends well.

    Write through a Python file. `ndarray.tofile`, and libraries that use it, can leave a file short and raise nothing.
    """
    check_target(target, inputs)
    if target.exists() and not target.is_file():
        # A pipe or a device, such as /dev/stdout, must be written to and not replaced.
        with explaining(target):
            yield target
        return
    real = target.resolve()
    with scratch_beside(real, target) as scratch:
        yield scratch / target.name
        settle(scratch / target.name)
        if real.exists():
            shutil.copymode(real, scratch / target.name)
        (scratch / target.name).replace(real)


@contextmanager
def scratch_beside(target: Path, known_as: Path | None = None) -> Iterator[Path]:
    """A folder from which files can be renamed into the target's own, which is made if need be."""
    with tidy_stop(), explaining(known_as or target):
        make_folder(target.parent)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".holter") as scratch:
            yield Path(scratch)


def settle(path: Path) -> None:
    """Waits until a file is on its disk. A network drive or a quota may refuse it only now."""
    with path.open("rb+") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        file = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
        raise HolterError(f"{file} is not a folder, so nothing can be written in it; give -o another name") from None
    except OSError as error:
        raise HolterError(f"the folder {folder} cannot be made: {error.strerror}") from None


@contextmanager
def explaining(target: Path) -> Iterator[None]:
    """Names the user's file and the cause when a write fails. A file that grows as data arrives needs only this."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise HolterError(f"{target} cannot be written: {error.strerror or error}") from None


def _came_from_a_board(path: Path) -> bool:
    with path.open("rb") as file:
        return any(not flags[0] & _SIMULATED for flags in _HEADER.findall(file.read(_SEARCHED_BYTES)))
