"""Turns an INPUT on the command line into one ECG lead in millivolts."""

from dataclasses import replace

from microholter.ecg import Signal
from microholter.errors import HolterError
from microholter.inputs.choices import Choices
from microholter.inputs.sources import Source, resolve

__all__ = ["Source", "load", "read_signal", "resolve", "resolve_one"]


def load(
    source: Source,
    lead: str | int | None = None,
    fs: float | None = None,
    *,
    units: str | None = None,
    gain: float | None = None,
) -> Signal:
    """Read one lead, with its reference annotations if there are any.

    `lead` is a name or a number from 0. `fs` is the rate of a file that does not state one. `units` (mV, uV or V)
    or `gain` (the file's values per millivolt) replace what the file says about its scale.
    """
    choices = Choices(None if lead is None else str(lead), fs, units, gain)
    try:
        signal = _read(source, choices)
    except HolterError as error:
        raise HolterError(f"{source.path or source.name}: {error}") from error
    return replace(signal, name=source.name)


def read_signal(
    name: str,
    lead: str | int | None = None,
    fs: float | None = None,
    *,
    units: str | None = None,
    gain: float | None = None,
) -> Signal:
    """Read an INPUT that names exactly one record or file; see `load` for the arguments."""
    return load(resolve_one(name), lead, fs, units=units, gain=gain)


def resolve_one(name: str) -> Source:
    sources = resolve([name])
    if len(sources) > 1:
        raise HolterError(f"{name} holds {len(sources)} records; name one, such as {sources[0].path}")
    return sources[0]


def _read(source: Source, choices: Choices) -> Signal:
    # Each reader is imported when it is needed, as their libraries are slow to load.
    if source.path is None:
        from microholter.synthetic import demo

        signal = demo()
        choices.pick_lead([signal.lead], ["mV"])
        choices.settle_rate(signal.rate)
        return signal
    from microholter.inputs.wfdb_record import read_wfdb

    return read_wfdb(source.path, choices)
