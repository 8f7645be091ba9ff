"""Turns an INPUT on the command line into one ECG lead in millivolts."""

from dataclasses import replace
from datetime import tzinfo
from importlib import import_module
from pathlib import Path

import numpy as np

from microholter.core.ecg import Signal
from microholter.errors import HolterError
from microholter.inputs.choices import Choices, unit_named
from microholter.inputs.formats import OPENING_BYTES, format_of
from microholter.inputs.guard import checked
from microholter.inputs.sources import Source, bare_name, resolve

__all__ = ["Source", "load", "read_signal", "resolve", "resolve_one"]

_BINARY_READERS = {"ishne": "ishne", "matlab": "matlab", "numpy": "numpy_file", "wav": "wav"}


def load(
    source: Source,
    lead: str | int | None = None,
    fs: float | None = None,
    *,
    units: str | None = None,
    gain: float | None = None,
    zone: tzinfo | None = None,
) -> Signal:
    """Read one lead, with its reference annotations if there are any.

    `lead` is a name or a number from 0. `fs` is the rate of a file that does not state one. `units` (mV, uV or V)
    or `gain` (the file's values per millivolt) replace what the file says about its scale. `zone` is where it was
    recorded, if not in this computer's zone. The signal's `note` says what was taken from the file. If the result does
    not look like an ECG, the note ends in a warning, and `doubt` is set.
    """
    choices = Choices(None if lead is None else str(lead), fs, units, gain, zone)
    try:
        # A damaged file may hold any number, and gets a refusal or a warning of ours instead of numpy's.
        with np.errstate(all="ignore"):
            return checked(replace(_read(source, choices), name=source.name))
    except HolterError as error:
        raise HolterError(f"{source.path or source.name}: {error}") from error
    except MemoryError:
        raise HolterError(
            f"{source.path}: there is not enough memory for all that it claims to hold; split it"
        ) from None


def read_signal(
    name: str,
    lead: str | int | None = None,
    fs: float | None = None,
    *,
    units: str | None = None,
    gain: float | None = None,
    zone: tzinfo | None = None,
) -> Signal:
    """Read an INPUT that names exactly one record or file; see `load` for the arguments."""
    return load(resolve_one(name), lead, fs, units=units, gain=gain, zone=zone)


def resolve_one(name: str) -> Source:
    sources = resolve([name])
    if len(sources) > 1:
        raise HolterError(f"{name} holds {len(sources)} records; name one, such as {sources[0].path}")
    return sources[0]


def _read(source: Source, choices: Choices) -> Signal:
    # Each reader is imported when it is needed, as their libraries are slow to load.
    if source.path is None:
        from microholter.inputs.synthetic import demo

        return _agreeing_with(demo(), choices)
    if source.path.suffix.lower() == ".hea":
        from microholter.inputs.wfdb_record import read_wfdb

        return read_wfdb(source.path, choices)
    if not source.path.is_file():
        raise HolterError("it is a pipe or a device; save what it sends to a file, and give that")
    signal = _read_file(source.path, choices)
    for record in (source.path, source.path.with_name(bare_name(source.path))):
        if Path(f"{record}.atr").is_file():
            from microholter.inputs.wfdb_record import read_reference

            return replace(signal, reference=read_reference(record, signal.rate))
    return signal


def _read_file(path: Path, choices: Choices) -> Signal:
    with path.open("rb") as file:
        kind = format_of(file.read(OPENING_BYTES), path.suffix)
    if kind in _BINARY_READERS:
        reader = import_module(f"{__name__}.binary.{_BINARY_READERS[kind]}")
        signal: Signal = getattr(reader, f"read_{kind}")(path, choices)
        return signal
    if kind in ("edf", "bdf"):
        from microholter.inputs.edf import read_edf

        return read_edf(path, choices, is_bdf=kind == "bdf")
    if kind == "hlt":
        return _read_recording(path, choices)
    from microholter.inputs.json_file import read_json
    from microholter.inputs.text import read_text

    return read_json(path, choices) or read_text(path, choices)


def _read_recording(path: Path, choices: Choices) -> Signal:
    from microholter.decoder import MAX_FILE_BYTES, decode

    if path.stat().st_size > MAX_FILE_BYTES:
        raise HolterError(f"it is too large for a recording, at over {MAX_FILE_BYTES >> 20} MiB")
    recording = decode(path.read_bytes())
    signal = Signal(
        recording.millivolts(),
        recording.rate,
        start_time=recording.start_time,
        synthetic=recording.synthetic,
        note=", ".join([f"decoded from mode {recording.mode}", f"{recording.rate} Hz", *recording.problems]),
    )
    return _agreeing_with(signal, choices)


def _agreeing_with(signal: Signal, choices: Choices) -> Signal:
    """For a signal that leaves nothing open: flags that disagree with it are refused, not passed over."""
    choices.pick_lead([signal.lead], ["mV"])
    choices.settle_rate(signal.rate)
    if choices.gain not in (None, 1) or unit_named(choices.units or "mV") != "mV":
        raise HolterError("it is in millivolts already; leave out --units and --gain")
    return signal
