"""The flash and the card: a scratch file is written, read back and removed."""

from microholter.selftest.bench import WRITE_BYTES, Bench
from microholter.selftest.capture import Capture
from microholter.selftest.finding import Finding, failed, judged, not_tried
from microholter.selftest.sampling import through_writes


def storage(bench: Bench) -> Finding:
    capture = bench.flash_writes
    status = bench.device.status()
    room = "" if status.folder.startswith("/") else f"; {status.room // 1024:,} KiB are free for recordings"
    advice = "The flash is worn or faulty. Pull your recordings, and use a card or another board."
    return judged(capture.sound_writes == len(capture.writes), _read_back(capture) + room, advice)


def card(bench: Bench) -> Finding:
    status = bench.device.status()
    if not status.folder.startswith("/"):
        if bench.board and bench.board.file_system == "fat":
            return failed("there is no card, and this board's flash is too small", "Fit one, and run 'holter flash'.")
        return not_tried("there is no card")
    capture = bench.capture(17, 0.1, [bench.scratch_in(status.folder)])
    advice = "Try shorter wires or another card."
    if capture.sound_writes < len(capture.writes):
        return failed(_read_back(capture), advice)
    finding = through_writes(bench, capture, advice)
    return Finding(finding.result, f"{_read_back(capture)}; {finding.measured}", finding.advice)


def _read_back(capture: Capture) -> str:
    return f"{capture.sound_writes * WRITE_BYTES:,} of {len(capture.writes) * WRITE_BYTES:,} bytes read back as written"
