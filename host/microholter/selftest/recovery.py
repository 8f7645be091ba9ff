"""What a board must come back from: the slow clock, without USB, and a hang in a recording."""

from dataclasses import dataclass

from microholter.device.link import PATIENCE, RefusedError, SilenceError, UnpluggedError
from microholter.device.survey import describe
from microholter.selftest.bench import GONE, Bench
from microholter.selftest.finding import REPORT_IT, Finding, NotTriedError, failed, judged, not_tried, passed

_HANG_SECONDS = 12


@dataclass(frozen=True)
class Aftermath:
    """Of a hang in a recording."""

    was_reset: bool
    fault: str
    pieces: list[dict[str, object]]


def usb_return(bench: Bench) -> Finding:
    _ = bench.facts  # so that silence from here on is the slow clock's doing
    try:
        capture = bench.slow
    except (SilenceError, UnpluggedError):
        bench.obstacle = GONE
        advice = "Switch the board off, plug it in, and run 'holter settings slow_clock=false'."
        return failed("USB did not come back after the slow clock", advice)
    return passed(f"USB came back after {capture.seconds:.0f} s at {capture.hertz / 1e6:g} MHz")


def watchdog(bench: Bench) -> Finding:
    try:
        aftermath = _hang(bench)
    except (SilenceError, UnpluggedError):
        bench.obstacle = GONE
        advice = "Plug it in afresh. Then run 'holter stop', and erase the recordings that are labelled synthetic."
        return failed("the board did not come back from a hang", advice)
    if not aftermath.was_reset:
        return failed(f"a hang of {_HANG_SECONDS} s brought no reset", "A hang would end the recording. " + REPORT_IT)
    return passed("it reset a board that hung in a recording")


def resume(bench: Bench) -> Finding:
    aftermath = _hang(bench)
    if not aftermath.was_reset:
        return not_tried("there was no reset")
    if "reset" not in aftermath.fault:
        said = f"it said '{aftermath.fault}'" if aftermath.fault else "it took the reset for a loss of power"
        return failed(said, "Keep 'holter settings resume=true'. A start time may be lost. " + REPORT_IT)
    numbers = [piece.get("piece") for piece in aftermath.pieces]
    if numbers != [0, 1] or len({piece["wearing"] for piece in aftermath.pieces}) > 1:
        return failed(f"the recording did not go on; its pieces are {numbers}", REPORT_IT)
    kept = aftermath.pieces[0]["seconds"]
    return judged(
        bool(kept), f"the recording went on as its next piece, and {kept} s of the first were kept", REPORT_IT
    )


def _hang(bench: Bench) -> Aftermath:
    bench.require_cable()
    if bench.after_hang is None:
        if bench.pins["button"] == 0:
            raise NotTriedError("the button reads as pressed, which would start a recording")
        bench.storage()  # for its refusal of a full storage
        before = {stored.number for stored in bench.device.recordings()}
        bench.close()  # so that a tight heap is in one piece again
        # This is refused if someone has started a recording, which must not be taken for the test's own.
        last_number = bench.trial.ask("facts")["number"]
        try:
            bench.after_hang = _aftermath(bench, before)
        except KeyboardInterrupt:
            # The board is still hanging, and would resume.
            if bench.await_return():
                _clear_up(bench, before, last_number)
            raise
        _clear_up(bench, before, last_number)
    aftermath: Aftermath = bench.after_hang
    return aftermath


def _aftermath(bench: Bench, before: set[int]) -> Aftermath:
    device, was_reset = bench.device, False
    try:
        bench.trial.ask("hang", patience=3 * PATIENCE)
    except RefusedError as error:
        # The request is sent until it is answered, and a board that has been reset knows of no trial.
        if "broken the test off" not in str(error):
            raise NotTriedError(f"no recording can start: {error}") from error
        was_reset = True
    fault = device.status().fault
    device.stop()
    made = [stored for stored in device.recordings() if stored.number not in before]
    return Aftermath(was_reset, fault, [describe(device, stored, None) for stored in made])


def _clear_up(bench: Bench, before: set[int], last_number: int) -> None:
    device = bench.device
    device.stop()
    for stored in device.recordings():
        if stored.number not in before:
            device.erase(stored.number)
    bench.close()
    bench.trial.ask("forget", last_number)
