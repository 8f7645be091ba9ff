"""The firmware: that it loads, computes what the simulator does, is quick enough and has heap to spare."""

from dataclasses import replace
from importlib.metadata import version

import numpy as np

from microholter.core.ecg import MISSING
from microholter.device import releases
from microholter.device.link import RefusedError
from microholter.device.replay import processor_hertz
from microholter.evaluation.on_board import Comparison, compare
from microholter.inputs import synthetic
from microholter.selftest.bench import Bench
from microholter.selftest.finding import REPORT_IT, Finding, failed, judged, not_tried, passed
from microholter.simulation import engine_name, job_for
from microholter.simulation.frontend import digitize
from microholter_sim.job import Job
from microholter_sim.options import MODES, Options

_SECONDS = 30  # longer than a block
_LEAST_FREE_HEAP = 4096  # the longest reply to a host takes 3 KB
_LOWER_THE_RATE = "Lower the rate, as with 'holter settings rate=125', or choose another mode."


def firmware(bench: Bench) -> Finding:
    theirs, ours = bench.device.firmware, version("microholter")
    if theirs != ours:
        return failed(f"it is version {theirs}, and this program is {ours}", "Run 'holter flash'.")
    try:
        hertz = processor_hertz(bench.facts["hertz"])
    except RefusedError as error:
        return failed(f"the board said: {error}", "Run 'holter flash'.")
    return passed(f"version {theirs} has started, at {hertz / 1e6:g} MHz")


def micropython(bench: Bench) -> Finding:
    release = tuple(bench.facts["micropython"])
    if bench.board and (drawback := releases.drawback(bench.board, release)):
        return failed(drawback, f"To mend it, {releases.what_to_install(bench.board)}")
    return passed(f"version {releases.spelt(release)}")


def kernels(bench: Bench) -> Finding:
    comparisons = {mode: comparison_in(mode, bench) for mode in _modes(bench)}
    wrong = [
        f"{mode} differs from byte {at}"
        for mode, comparison in comparisons.items()
        if (at := comparison.first_difference) is not None
    ]
    if wrong:
        advice = "Run 'holter flash'. If they still differ, this MicroPython or chip computes otherwise. "
        return failed(", ".join(wrong), advice + REPORT_IT)
    size = sum(len(comparison.simulated) for comparison in comparisons.values())
    return passed(f"{size:,} bytes equal the simulator's, in {', '.join(comparisons)}")


def speed(bench: Bench) -> Finding:
    mode = bench.mode
    replayed = comparison_in(mode, bench).board
    if not replayed.microseconds:
        return not_tried("computing takes no time on a virtual board")
    measured = (
        f"{replayed.microseconds:.1f} µs a sample in {mode}, which is {100 * replayed.load(bench.rate):.1f} % of the"
        f" time; {1000 * replayed.longest_frame:.0f} ms at most for a quarter second"
    )
    return judged(replayed.keeps_up(bench.rate), measured, _LOWER_THE_RATE)


def memory(bench: Bench) -> Finding:
    """With a stream's recorder and sampler in it, and none of the test's own code."""
    link, modes = bench.device.link, _modes(bench)
    bench.close()
    figures, is_enough = [], True
    for mode in modes:
        bench.device.make_room()
        try:
            link.request("watch", {"mode": mode})
            free = link.request("heap")
            link.request("blocks", True)
        except RefusedError as error:
            if "memory" not in str(error):
                raise
            if "executable" in str(error):
                return failed(f"{mode} does not load for lack of executable memory", "Run 'holter flash --bytecode'.")
            free = 0
        figures.append(f"{free // 1024} in {mode}")
        is_enough &= free >= _LEAST_FREE_HEAP
    return judged(is_enough, f"KiB of heap left: {', '.join(figures)}", _LOWER_THE_RATE)


def comparison_in(mode: str, bench: Bench) -> Comparison:
    if mode not in bench.comparisons:
        bench.close()
        bench.comparisons[mode] = compare(bench.device, _job(mode, bench.rate), engine_name(Options()))
    return bench.comparisons[mode]


def _modes(bench: Bench) -> list[str]:
    return [mode for mode in MODES if bench.facts["most_rates"].get(mode, bench.rate) >= bench.rate]


def _job(mode: str, rate: int) -> Job:
    """A heart with early beats, a gap, and half a second from rail to rail. One mode has a budget too."""
    digitized = digitize(synthetic.generate(_SECONDS, rate, pattern="NNNNNNVNNA", noise=0.02, wander=0.2))
    digitized.codes[12 * rate :][: rate // 10] = MISSING
    digitized.codes[20 * rate :][: rate // 2] = np.random.default_rng(0).choice([0, 4095], rate // 2)
    job = job_for(digitized, Options(mode))
    return replace(job, settings={**job.settings, "seconds": 6 * 3600, "space": 1_000_000}) if mode == "aztec" else job
