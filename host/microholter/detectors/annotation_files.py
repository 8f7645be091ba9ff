"""A detector's beats as a WFDB annotation file: `N` for a beat, `Q` for an unusual one, `(` and `)` around a QRS."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from microholter.core.annotation_format import END_MARK, Marks, annotation_file
from microholter.core.ecg import Annotations, beat_indices
from microholter.detectors.beats import Beats
from microholter.errors import HolterError

_LARGEST_FILE = 64 << 20


def read_beats(path: Path, rate: float) -> Beats:
    """The beats in an annotation file, at `rate`. A file that states no rate is taken to be at that one."""
    found, own_rate = _read(path)
    beats = beat_indices(found)
    unusual = found.symbols[beats] == "Q"
    return Beats(found.samples[beats], unusual if unusual.any() else None).moved(scale=rate / (own_rate or rate))


def read_marks(path: Path, rate: float) -> Annotations:
    """All the marks in an annotation file, with their notes, at `rate` as for `read_beats`."""
    found, own_rate = _read(path)
    return replace(found, samples=np.rint(found.samples * (rate / (own_rate or rate))).astype(np.int64))


def stated_rate(path: Path) -> float | None:
    return _read(path)[1]


def _read(path: Path) -> tuple[Annotations, float | None]:
    import wfdb

    invalid = HolterError("it is not a whole WFDB annotation file; give one like 100.qrs, or a file ending in .hlt")
    if path.stat().st_size > _LARGEST_FILE:
        raise invalid
    content = path.read_bytes()
    if len(content) % 2 or not content.endswith(END_MARK):
        raise invalid
    # wfdb takes a record's name and an extension, and reads some names as addresses; a copy lets any name work.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "test.qrs").write_bytes(content)
        try:
            marks = wfdb.rdann(str(Path(folder, "test")), "qrs")
        except (LookupError, TypeError, ValueError) as error:
            raise invalid from error
    if not all(isinstance(symbol, str) for symbol in marks.symbol):
        raise invalid
    order = np.argsort(marks.sample, kind="stable")
    notes = [marks.aux_note[index].rstrip("\0") for index in order.tolist()]
    symbols = np.array(marks.symbol, dtype=np.str_)[order]
    return Annotations(marks.sample[order], symbols, notes, marks.subtype[order].astype(np.int64)), marks.fs


def write_beats(path: Path, beats: Beats, rate: float) -> None:
    path.write_bytes(annotation_file(_as_marks(beats), rate))


def _as_marks(beats: Beats) -> Marks:
    samples = beats.samples
    symbols = np.where(np.zeros(len(samples), bool) if beats.unusual is None else beats.unusual, "Q", "N")
    if beats.bounds is not None:
        samples = np.column_stack([beats.bounds[:, 0], samples, beats.bounds[:, 1]]).ravel()
        symbols = np.column_stack([np.full_like(symbols, "("), symbols, np.full_like(symbols, ")")]).ravel()
    order = np.argsort(samples, kind="stable")
    return Marks(samples[order], symbols[order])
