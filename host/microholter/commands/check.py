import argparse
import json
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING

from microholter.commands._console import tell
from microholter.commands._device_flags import add_device_flags, connect, tell_safety
from microholter.errors import HolterError

if TYPE_CHECKING:
    from microholter.core.recording import Recording
    from microholter.device import Device

SUMMARY = "Sample for 15 s and say whether the hook-up is good, and what to change; exit status 1 if it is not."
EXAMPLES = ["holter check", "holter check --seconds 30 --json"]

_SHORTEST, _LONGEST = 5, 600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=float, default=15, metavar="S", help="how long (default: %(default)s)")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    add_device_flags(parser)


def run(args: argparse.Namespace) -> int:
    from microholter.device.hookup import is_exact, judge

    if not _SHORTEST <= args.seconds <= _LONGEST:
        raise HolterError(f"--seconds {args.seconds:g} is out of range; give {_SHORTEST} to {_LONGEST}")
    with connect(args) as device:
        tell_safety(device)
        settings = device.settings()
        tell(f"sampling for {args.seconds:g} s; sit still")
        recording = _sample(device, args.seconds)
    findings = judge(recording, settings)
    faults = [finding for finding in findings if finding.remedy]
    exact = is_exact(recording)
    if args.json:
        facts = {"good": not faults, "seconds": recording.duration, "exact": exact, "synthetic": recording.synthetic}
        print(json.dumps(facts | {"findings": [asdict(finding) for finding in findings]}, indent=2))
        return int(bool(faults))

    for finding in findings:
        print(f"{finding.topic:<10}{'BAD' if finding.remedy else 'good':<6}{finding.found}")
        if finding.remedy:
            print(textwrap.fill(finding.remedy, 80, initial_indent=" " * 16, subsequent_indent=" " * 16))
    if not exact:
        print("The device sent a compressed signal, which hides small hum and noise.")
    subject = "The hook-up (a synthetic signal)" if recording.synthetic else "The hook-up"
    print(f"{subject} is not good: {', '.join(fault.topic for fault in faults)}." if faults else f"{subject} is good.")
    return int(bool(faults))


def _sample(device: "Device", seconds: float) -> "Recording":
    from microholter.decoder import decode
    from microholter.device.live import LiveTrace

    trace, received = LiveTrace(samples=False), bytearray()
    for data in device.stream(lambda: trace.seconds >= seconds):
        trace.add(data)
        received += data
    return decode(bytes(received))
