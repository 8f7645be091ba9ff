"""The flag that leaves out a person's edits, and finding the edits otherwise."""

import argparse
import hashlib
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

from microholter.core.files import write_file
from microholter.core.wording import counted
from microholter.errors import HolterError

if TYPE_CHECKING:
    from microholter.analysis.edits import Edits
    from microholter.core.recording import Recording

_OPENING_BYTES = 1 << 16
_RECORDING = re.compile(r'"recording": "[^"]*"')


def add_edit_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-edits", action="store_true", help="leave out the corrections made in `holter view`")


def edits_for(recording: "Recording", path: Path | None, args: argparse.Namespace) -> "Edits":
    """The edits beside `path`, which is a .hlt file or the input that was simulated."""
    from microholter.analysis.edits import Edits, load_edits

    if path is None or args.no_edits:
        return Edits(recording)
    identity = None if path.suffix.lower() == ".hlt" else _input_identity(path, recording, args)
    try:
        return load_edits(path, recording, identity=identity)
    except HolterError as error:
        raise HolterError(f"{error}; move the file away, or give --no-edits") from error


def carry_edits(source: Path, target: Path, args: argparse.Namespace) -> str:
    """Copies an input's edits to the recording that was simulated from it, and says what was done."""
    from microholter.analysis.edits.file_format import text_of
    from microholter.analysis.edits.history import SUFFIX
    from microholter.decoder import read_recording

    old, new = Path(f"{source}{SUFFIX}"), Path(f"{target}{SUFFIX}")
    if not old.is_file():
        return ""
    recording, is_recording = read_recording(target), source.suffix.lower() == ".hlt"
    original = read_recording(source) if is_recording else recording
    if original.first_sample or original.piece:
        return f"{old} was not copied, since its places do not count from the start of {source}"
    identity = original.identity if is_recording else _input_identity(source, recording, args)
    edits = text_of(old.read_bytes())
    if _recording_named(identity) not in edits:
        return f"{old} was not copied, since it was made on another lead, rate or recording"
    if new.is_file() and not _entries(text_of(new.read_bytes())) <= _entries(edits):
        return f"{old} was not copied, since {new} holds other edits"
    write_file(new, _RECORDING.sub(_recording_named(recording.identity), edits, count=1))
    return f"the edits of {source} were copied to {new}"


def edits_applied(count: int) -> str:
    return f"{counted(count, 'edit')} applied; --no-edits gives the unedited result"


def _input_identity(path: Path, recording: "Recording", args: argparse.Namespace) -> str:
    """A simulation's bytes change with the mode and the firmware, and its input's do not."""
    with path.open("rb") as file:
        digest = hashlib.sha256(file.read(_OPENING_BYTES)).hexdigest()[:16]
    return f"input {digest}, lead {getattr(args, 'lead', None) or 0}, {recording.rate} Hz"


def _recording_named(identity: str) -> str:
    return f'"recording": {json.dumps(identity)}'


def _entries(edits: str) -> set[str]:
    """The lines of an edits file, whichever recording it names."""
    return {line.rstrip(",") for line in _RECORDING.sub("", edits, count=1).splitlines()}
