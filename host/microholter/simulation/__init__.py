"""Runs the firmware on a signal, without a board."""

from dataclasses import replace
from datetime import datetime

from microholter.core.ecg import Digitized, Signal
from microholter.decoder.blocks import header_seconds
from microholter.simulation.frontend import digitize
from microholter_sim import engines
from microholter_sim.job import Job, steps_for
from microholter_sim.options import Options

DEFAULT_BOARD = "pico"
_DEFAULTS = Options()


def simulate(signal: Signal, options: Options = _DEFAULTS) -> bytes:
    """The .hlt file that the firmware makes of a signal."""
    digitized = digitize(signal, front_end=options.front_end)
    return simulate_codes(digitized, options, start_time=signal.start_time, synthetic=signal.synthetic)


def simulate_codes(
    digitized: Digitized, options: Options = _DEFAULTS, *, start_time: datetime | None = None, synthetic: bool = False
) -> bytes:
    return engines.record(labelled_job(digitized, options, start_time, synthetic), engine_name(options))


def labelled_job(digitized: Digitized, options: Options, start_time: datetime | None, synthetic: bool) -> Job:
    """With what the header says of the signal."""
    job = job_for(digitized, options)
    settings = {**job.settings, "start_time": header_seconds(start_time), "synthetic": synthetic, "simulated": True}
    return replace(job, settings=settings)


def engine_name(options: Options) -> str:
    return options.engine or engines.default_engine()


def job_for(digitized: Digitized, options: Options) -> Job:
    space = 0
    if options.board or options.hours:
        from microholter_sim.toolchain.boards import recording_space

        space = max(1, recording_space(options.board or DEFAULT_BOARD))
    settings: dict[str, int | str | None] = {
        "rate": digitized.rate,
        "mode": options.mode,
        "tolerance": options.tolerance,
        "counts_per_mv": digitized.counts_per_mv,
        "baseline": digitized.baseline,
        "seconds": max(1, round(options.hours * 3600)) if options.hours else 0,
        "space": space,
    }
    return Job(settings, digitized.codes, steps_for(digitized.codes))
