"""A recording's edits in the order they were made, and the file that keeps them."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from microholter.analysis.edits import file_format
from microholter.analysis.edits.edit import LONGEST_STRIP_SECONDS, ON_A_STRETCH, Edit
from microholter.analysis.edits.file_format import Contents
from microholter.analysis.edits.handover import Handover, PickedStrip, check_field, check_limits
from microholter.analysis.edits.places import Places
from microholter.analysis.result import Limits, Note
from microholter.core.files import writing
from microholter.core.recording import Recording
from microholter.errors import HolterError, naming

SUFFIX = ".edits.json"

_OPENING_BYTES = 1024


class Edits:
    """Iterating gives the edits that lie in the recording. Others, as from a longer pull, stay in the file.

    With no `file` they are kept in memory only.
    """

    def __init__(self, recording: Recording, file: Path | None = None, identity: str | None = None) -> None:
        self.recording = recording
        self.file = file
        self._identity = identity or recording.identity
        self._places = Places(recording)
        self._saved = b""
        self._contents = Contents(self._identity)
        self._undone: list[tuple[int, Edit]] = []
        self.refresh()

    def __iter__(self) -> Iterator[Edit]:
        return (edit for _, edit in self._located())

    @property
    def limits(self) -> Limits | None:
        """Those that were set in the viewer, if any were."""
        return self._contents.limits

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def handover(self) -> Handover:
        made, fields = list(self), self._contents.fields
        return Handover(
            fields.get("subject", ""),
            fields.get("reviewer", ""),
            fields.get("conclusion", ""),
            diary=sorted(Note(int(edit.samples[0]), edit.value) for edit in made if edit.action == "diary"),
            strips=sorted(PickedStrip(*edit.span, edit.value) for edit in made if edit.action == "strip"),
        )

    def add(self, edit: Edit) -> None:
        """Saves one more. If that fails, nothing has changed."""
        if edit.samples[0] < 0 or edit.samples[-1] >= self.recording.length + (edit.action in ON_A_STRETCH):
            raise HolterError("that lies outside the recording")
        if edit.action == "strip" and edit.span.stop - edit.span.start > LONGEST_STRIP_SECONDS * self.recording.rate:
            raise HolterError(f"a strip lasts at most {LONGEST_STRIP_SECONDS} s")
        self.refresh()
        stored = self._places.stored(edit)
        self._save(edits=[*(each for each in self._contents.edits if not stored.replaces(each)), stored])
        self._undone.clear()

    def undo(self, index: int = -1) -> Edit:
        """Takes back the last edit, or another, and gives it."""
        if self.refresh():
            raise HolterError("another program has changed the edits; look at the list, and try again")
        try:
            position, edit = self._located()[index]
        except IndexError:
            raise HolterError("there is nothing to undo") from None
        stored = self._contents.edits
        self._save(edits=stored[:position] + stored[position + 1 :])
        self._undone.append((position, stored[position]))
        return edit

    def redo(self) -> Edit:
        """Puts what was last taken back where it stood among the edits, and gives it."""
        self.refresh()
        if not self._undone:
            raise HolterError("there is nothing to redo")
        (position, edit), stored = self._undone[-1], self._contents.edits
        self._save(edits=[*stored[:position], edit, *stored[position:]])
        self._undone.pop()
        return dict(self._located())[position]

    def set_field(self, name: str, text: str) -> None:
        """Saves the subject, the reviewer or the conclusion. No trace of the earlier text is kept."""
        check_field(name, text)
        self.refresh()
        self._save(fields=self._contents.fields | {name: text.strip()})

    def set_limits(self, limits: Limits | None) -> None:
        if limits:
            check_limits(limits)
        self.refresh()
        self._save(limits=limits)

    def refresh(self) -> bool:
        """Takes in what another viewer has saved, and says whether there was anything."""
        if self.file is None:
            return False
        with naming(self.file):
            data = _read(self.file)
            if data == self._saved:
                return False
            contents = file_format.from_bytes(data) if data else Contents(self._identity)
            if contents.identity != self._identity:
                raise HolterError("these edits were made on a different recording")
        self._saved, self._contents, self._undone = data, contents, []
        return True

    def obstacle(self) -> str:
        """Why an edit could not be saved, or nothing."""
        if self.file is None:
            return ""
        if not os.access(self.file.parent, os.W_OK):
            return f"the folder {self.file.parent.resolve()} is read-only; copy the recording to one that is not"
        if self.file.exists() and not os.access(self.file, os.W_OK):
            return f"{self.file} is read-only"
        return ""

    def _located(self) -> list[tuple[int, Edit]]:
        found = map(self._places.located, self._contents.edits)
        return [(index, edit) for index, edit in enumerate(found) if edit]

    def _save(self, **changes: Any) -> None:
        contents = replace(self._contents, **changes)
        if obstacle := self.obstacle():
            raise HolterError(obstacle)
        if self.file:
            data = file_format.to_bytes(contents)
            if len(data) > file_format.MAX_BYTES:
                raise HolterError(f"the edits would pass the limit of {file_format.MAX_BYTES >> 20} MiB")
            with writing(self.file) as draft:
                draft.write_bytes(data)
                # Else a power cut just after the rename could leave an empty file in place of hours of work.
                with draft.open("ab") as written:
                    os.fsync(written.fileno())
            self._saved = data
        self._contents = contents


def load_edits(path: str | PathLike[str], recording: Recording, *, identity: str | None = None) -> Edits:
    """The edits beside the recording at `path`; none, if there is no such file yet.

    The pieces of a wearing share one file in their folder. `identity` stands in for the recording's own.
    """
    file = Path(f"{recording.files[0] if len(recording.pieces) > 1 else path}{SUFFIX}")
    if recording.wearing:
        shared = [
            each for each in sorted(file.parent.glob(f"*.[hH][lL][tT]{SUFFIX}")) if _names(each, recording.identity)
        ]
        if len(shared) > 1:
            raise HolterError(f"{shared[0]} and {shared[1]} both hold edits of this wearing")
        file = shared[0] if shared else file
    return Edits(recording, file, identity)


def _names(file: Path, identity: str) -> bool:
    with suppress(OSError), file.open("rb") as opened:
        return f'"{identity}"' in file_format.text_of(opened.read(_OPENING_BYTES))
    return False


def _read(file: Path) -> bytes:
    try:
        if file.stat().st_size > file_format.MAX_BYTES:
            raise HolterError(f"it is larger than the limit of {file_format.MAX_BYTES >> 20} MiB")
        data = file.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise HolterError(f"it cannot be read: {error.strerror}") from None
    if not data:
        raise HolterError("it is empty")
    return data
