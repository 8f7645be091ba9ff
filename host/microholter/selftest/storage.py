"""The flash and the card: a scratch file is written, read back and removed."""

from microholter.device.link import RefusedError
from microholter.selftest.bench import CARD, STORE, WRITE_BYTES, Bench
from microholter.selftest.capture import Capture
from microholter.selftest.finding import Finding, failed, judged, not_tried
from microholter.selftest.sampling import through_writes


def storage(bench: Bench) -> Finding:
    capture = bench.flash_writes
    measured = f"{_read_back(capture)}; {bench.facts['room'] // 1024:,} KiB are free for recordings"
    advice = "The flash is worn or faulty. Pull your recordings, and use a card or another board."
    return judged(capture.sound_writes == len(capture.writes), measured, advice)


def card(bench: Bench) -> Finding:
    found = bench.device.status().card
    advice = "Try shorter wires or another card."
    if found:
        advice += " To record to the flash, run 'holter settings card=false'."
        if found.fault:
            return failed(found.fault, advice)
    elif not bench.facts["folder"].startswith("/"):
        if bench.board and bench.board.file_system == "fat":
            return failed("there is no card, and this board's flash is too small", "Fit one, and run 'holter flash'.")
        if not bench.settings.get("card"):
            return not_tried("card is false")
        return not_tried("no card answers", "If one is fitted, check its six wires.")
    try:
        capture = bench.capture(17, 0.1, [bench.storage(CARD if found else STORE)])
    except RefusedError as error:
        return failed(str(error), advice)
    if capture.sound_writes < len(capture.writes):
        return failed(_read_back(capture), advice)
    finding = through_writes(bench, capture, advice)
    return Finding(finding.result, f"{_read_back(capture)}; {finding.measured}", finding.advice)


def _read_back(capture: Capture) -> str:
    return f"{capture.sound_writes * WRITE_BYTES:,} of {len(capture.writes) * WRITE_BYTES:,} bytes read back as written"
