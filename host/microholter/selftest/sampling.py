"""The samples: their rate and noise, and that nothing else which the firmware does loses or spoils one."""

import numpy as np

from microholter.core.wording import counted
from microholter.device.link import RefusedError
from microholter.selftest.bench import CALM, Bench
from microholter.selftest.capture import Action, Capture
from microholter.selftest.finding import REPORT_IT, Finding, failed, judged, not_tried, passed
from microholter.selftest.software import comparison_in

_RATE_TOLERANCE = 0.002  # three minutes a day
_MOST_DOUBT = 0.03
_TRIES = 3
_TICKS_SECONDS = 2**30 / 1e6
_NOISE_MICROVOLTS = 25  # half of what `holter check` allows a hook-up
_SPIKE_MICROVOLTS = 20
_RAIL_CODES = 16
_WAKE_SECONDS = 0.05, 1.8
_LONGEST_GAP_SECONDS = 0.5

_JOIN_THE_LEADS = "Clip the three electrode leads together, and try again."
_FULL_CLOCK = "Run 'holter settings slow_clock=false'. The battery will last about half as long."


def rate(bench: Bench) -> Finding:
    """The samples against the board's clock, and that against the computer's."""
    # A computer that was held up must not fail the board, so a bad result is measured again.
    for _ in range(_TRIES):
        before = bench.instant()
        bench.sample(*CALM)
        after = bench.instant()
        bench.calm = calm = bench.fetch()
        passed_here = after.computer - before.computer
        true_rate = calm.count / calm.seconds * ((after.board - before.board) % _TICKS_SECONDS) / passed_here
        doubt = (before.doubt + after.doubt) / passed_here + 1.5 / max(calm.count, 1)
        is_right = abs(true_rate / bench.rate - 1) <= _RATE_TOLERANCE + doubt
        if not calm.count or (is_right and doubt <= _MOST_DOUBT):
            break
    if not calm.count:
        return failed(f"no sample came in {calm.seconds:.0f} s", REPORT_IT)
    measured = f"{true_rate:.2f} ± {doubt * true_rate:.2f} Hz by this computer's clock; {bench.rate} is set"
    if calm.gaps:
        return failed(f"{measured}, but {_losses(calm)} with nothing else to do", "Try a lower rate. " + REPORT_IT)
    if is_right and doubt > _MOST_DOUBT:
        return not_tried(f"the line is too slow to tell: {measured}")
    advice = "Heart rates and times would be wrong by as much. Look for a boot.py that changes the clocks."
    return judged(is_right, measured, f"{advice} A simulated board must run at --speed 1.")


def noise(bench: Bench) -> Finding:
    codes = bench.calm.codes[np.isfinite(bench.calm.codes)]
    if not len(codes):
        return not_tried("no sample came")
    if np.mean((codes < _RAIL_CODES) | (codes > 4095 - _RAIL_CODES)) > 0.25:
        return not_tried(f"the input is at a rail, around code {np.median(codes):.0f}", _JOIN_THE_LEADS)
    if not np.ptp(codes):
        return failed(f"every sample is code {codes[0]:.0f}", "The ADC is stuck. Try another adc_pin.")
    rms = bench.calm.noise()
    measured = f"{rms:.1f} codes RMS, which is {bench.microvolts(rms):.1f} µV, around code {np.median(codes):.0f}"
    advice = (
        f"The limit is {_NOISE_MICROVOLTS} µV. See that the front end's OUTPUT is on pin {bench.settings['adc_pin']},"
        " since an open pin floats. Keep that wire and the ground short, and try another USB port."
    )
    return judged(bench.microvolts(rms) <= _NOISE_MICROVOLTS, measured, advice)


def waking(bench: Bench) -> Finding:
    calm = bench.calm
    if calm.wakes is None:
        return not_tried("this board's sampling timer wakes it")
    measured = f"the spare wake-up came {counted(calm.wakes, 'time')} in {calm.seconds:.0f} s"
    shortest, longest = _WAKE_SECONDS
    advice = "The board records, but a lost timer alarm would cost a gap or a reset. " + REPORT_IT
    return judged(calm.seconds / longest <= calm.wakes <= calm.seconds / shortest, measured, advice)


def recording(bench: Bench) -> Finding:
    """A timer callback has to wait for native code, so the recorder's own work may cost samples."""
    bench.close()  # so that a tight heap is in one piece again
    try:
        capture = bench.capture(16, 0.25, mode=bench.mode)
    except RefusedError as error:
        if "memory is too small" not in str(error):
            raise
        return not_tried("the heap has no room for this test beside the recorder")
    is_whole = not capture.gaps and not capture.unaccounted(bench.calm)
    measured = f"{_losses(capture, bench.calm)} in {capture.seconds:.0f} s beside the recorder's work"
    return judged(is_whole, measured, "Lower the rate, as with 'holter settings rate=125', or try mode=lossless.")


def erases(bench: Bench) -> Finding:
    advice = "Lower the rate, or record to a card. " + REPORT_IT
    return through_writes(bench, bench.flash_writes, advice)


def through_writes(bench: Bench, capture: Capture, advice: str) -> Finding:
    """A soft timer stops for a write, as an ESP32's is known to. Its gaps must then be short, and true."""
    times = [1000 * (write.stop - write.start) for write in capture.writes]
    may_stall = bench.board.is_esp32 if bench.board else capture.wakes is None
    are_gaps_fine = max(capture.gaps, default=0) <= may_stall * _LONGEST_GAP_SECONDS * bench.rate
    is_clean, spikes = _spikes(bench, capture, capture.writes)
    measured = f"{len(times)} writes took {min(times):.0f} to {max(times):.0f} ms; {_losses(capture, bench.calm)}"
    return judged(are_gaps_fine and is_clean and not capture.unaccounted(bench.calm), f"{measured}; {spikes}", advice)


def battery_reading(bench: Bench) -> Finding:
    if bench.settings["battery_pin"] is None:
        return not_tried("battery_pin is none")
    capture = bench.readings
    is_clean, spikes = _spikes(bench, capture, capture.readings)
    measured = f"{len(capture.readings)} readings; {_losses(capture, bench.calm)}; {spikes}"
    advice = "An open ECG pin does that too. If the front end is wired, run 'holter settings battery_pin=none'."
    return judged(is_clean and not capture.gaps and not capture.unaccounted(bench.calm), measured, advice)


def slow_clock(bench: Bench) -> Finding:
    capture, calm = bench.slow, bench.calm
    clock = f"at {capture.hertz / 1e6:g} MHz"
    if capture.sound_writes < len(capture.writes):
        return failed(f"{clock} a file did not read back as it was written", _FULL_CLOCK)
    replayed = comparison_in(bench.mode, bench).board
    slowdown = replayed.hertz / capture.hertz
    if not replayed.keeps_up(bench.rate, slowdown):
        share = 100 * replayed.load(bench.rate) * slowdown
        return failed(f"{clock} the recorder is too slow, and would take {share:.0f} % of the time", _FULL_CLOCK)
    rms, calm_rms = bench.microvolts(capture.noise()), bench.microvolts(calm.noise())
    is_clean, spikes = _spikes(bench, capture, capture.readings or capture.writes)
    measured = f"{clock} {_losses(capture, calm)}; noise {rms:.1f} µV; {spikes}"
    is_whole = not capture.gaps and not capture.unaccounted(calm)
    is_quiet = rms <= max(2 * calm_rms, _NOISE_MICROVOLTS)
    return passed(measured) if is_whole and is_clean and is_quiet else failed(measured, _FULL_CLOCK)


def _losses(capture: Capture, calm: Capture | None = None) -> str:
    losses = []
    if capture.gaps:
        longest = 1000 * max(capture.gaps) / capture.rate
        losses.append(f"{counted(len(capture.gaps), 'gap')} of up to {longest:.0f} ms")
    if calm and (unaccounted := capture.unaccounted(calm)):
        losses.append(f"{counted(abs(unaccounted), 'sample')} {'lost unnoticed' if unaccounted > 0 else 'too many'}")
    return " and ".join(losses) or "no sample lost"


def _spikes(bench: Bench, capture: Capture, actions: list[Action]) -> tuple[bool, str]:
    during, otherwise = map(bench.microvolts, capture.spikes(actions, bench.calm))
    return during <= 2 * otherwise + _SPIKE_MICROVOLTS, f"spikes of {during:.0f} µV, against {otherwise:.0f} at rest"
