"""Writes a recording in the formats that other tools read."""

import re
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from microholter.core.files import check_target, scratch_beside, settle
from microholter.core.labels import MAKER
from microholter.errors import HolterError
from microholter.outputs.export.personal import Personal as Personal

if TYPE_CHECKING:
    from microholter.analysis import Analysis
    from microholter.core.recording import Recording

# By format: the file that carries our name, then the others.
_SUFFIXES = {
    "wfdb": (".hea", ".dat", ".qrs", ".evt"),
    "edf": (".edf",),
    "csv": (".csv",),
    "ishne": (".ecg",),
    "beats": (".beats.csv",),
    "rr": (".rr.txt",),
}
FORMATS = tuple(_SUFFIXES)
SIGNAL_FORMATS = ("wfdb", "edf", "csv", "ishne")
"""These hold the samples, and have room for personal details."""


def export(
    recording: "Recording",
    name: str,
    to: str,
    folder: str | PathLike[str],
    analysis: "Analysis | None" = None,
    *,
    personal: Personal | None = None,
) -> list[Path]:
    """Write `recording` into `folder` in one of `FORMATS`, and return the files.

    With an `analysis`, the classes and rhythms go beside the recorder's own beats. `personal` goes into any format that
    holds the samples. An earlier export of that name is replaced; any other file never is.
    """
    if to not in FORMATS:
        raise HolterError(f"there is no format '{to}'; choose from {', '.join(FORMATS)}")
    if not recording.length:
        raise HolterError("the recording holds no samples, so there is nothing to export")
    name, writer = file_stem(name, to), import_module(f"{__name__}.to_{to}")
    targets = [Path(folder, name + suffix) for suffix in _SUFFIXES[to]]
    taken = [target for target in targets if target.exists()]
    if analysis and to == "wfdb":
        from microholter.analysis.annotations import annotations_of
        from microholter.core.annotation_format import annotation_file

        targets.append(marks_file := Path(folder, f"{name}.ann"))
        marks = annotation_file(annotations_of(analysis), recording.rate)
        # `holter analyse` writes the very same file, which is then no one else's.
        if marks_file.exists() and not (marks_file.is_file() and marks_file.read_bytes() == marks):
            taken.append(marks_file)
    if taken and not _is_ours(targets[0], writer):
        raise HolterError(f"{taken[0]} exists and is not an earlier export; move it, or give another folder with -o")
    for target in taken:
        check_target(target)
    details = {"personal": personal} if to in SIGNAL_FORMATS else {}
    # Files take their names only when whole, so a full disk or Ctrl-C leaves no export that looks complete.
    with scratch_beside(targets[0]) as scratch:
        writer.write(recording, Path(scratch, targets[0].name), analysis, **details)
        if analysis and to == "wfdb":
            Path(scratch, marks_file.name).write_bytes(marks)
        for written in scratch.iterdir():
            settle(written)
        for target in targets:
            if Path(scratch, target.name).exists():
                Path(scratch, target.name).replace(target)
            else:
                target.unlink(missing_ok=True)
    return [target for target in targets if target.exists()]


def file_stem(name: str, to: str) -> str:
    """A WFDB record's name may hold only ASCII letters, digits, hyphens and underscores."""
    return re.sub(r"[^\w-]", "_", name, flags=re.ASCII) if to == "wfdb" else name


def _is_ours(path: Path, writer: ModuleType) -> bool:
    """A format that has no room for our name is known by its shape."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        opening = file.read(1024)
    return bool(writer.is_ours(opening)) if hasattr(writer, "is_ours") else MAKER.encode() in opening
