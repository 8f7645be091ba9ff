"""Turns positions in a Recording into the device's own numbers, and back.

A position depends on which pieces of a wearing are at hand, and on where a stream joined. A place does not: it is a
piece's number above the 40 bits of the device's sample number.
"""

from dataclasses import replace

import numpy as np

from microholter.analysis.edits.edit import ON_A_STRETCH, Edit
from microholter.core.recording import Recording

SAMPLE_BITS = 40


class Places:
    def __init__(self, recording: Recording) -> None:
        pieces = recording.pieces
        self._starts = np.array([piece.start for piece in pieces], np.int64)
        self._firsts = np.array([piece.number << SAMPLE_BITS | piece.first_sample for piece in pieces], np.int64)
        self._lengths = np.diff(self._starts, append=recording.length)

    def stored(self, edit: Edit) -> Edit:
        piece = np.searchsorted(self._starts, edit.samples, "right") - 1
        places = edit.samples - self._starts[piece] + self._firsts[piece]
        return replace(edit, samples=places, instead_of=edit.instead_of and self.stored(edit.instead_of))

    def located(self, edit: Edit) -> Edit | None:
        """As much of a stored edit as lies in this recording."""
        piece = (np.searchsorted(self._firsts, edit.samples, "right") - 1).clip(0)
        offsets, lengths = edit.samples - self._firsts[piece], self._lengths[piece]
        positions = self._starts[piece] + offsets.clip(0, lengths)
        if edit.action in ON_A_STRETCH:
            old = edit.instead_of and self.located(edit.instead_of)
            # An episode that was moved out of this recording has still left it.
            return replace(edit, samples=positions, instead_of=old) if positions[0] < positions[1] else old
        positions = positions[(offsets >= 0) & (offsets < lengths)]
        return replace(edit, samples=positions) if len(positions) else None
