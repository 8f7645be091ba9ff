import argparse
import json
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from microholter.commands._device_flags import add_device_flags, connect
from microholter.commands.settings import spell
from microholter.core.wording import elapsed

if TYPE_CHECKING:
    from microholter.device import Progress, Status
    from microholter.device.network import Network
    from microholter.device.status import Card

SUMMARY = "Show the device's board, settings, state, battery, recordings and free space."
EXAMPLES = ["holter info", "holter info --port /dev/ttyACM0 --json"]

_MOST_DESCRIBED = 20
_MOVES = {
    "card-lost": ", in flash as the card was pulled or failed",
    "card-full": ", in flash as the card was full",
    "card-back": ", on a card again",
}
_VERDICTS = {1: "good", 2: "too small, or no beats", 3: "upside down", 4: "clipped", 5: "mains hum", 6: "noisy"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_flags(parser)
    parser.add_argument("--json", action="store_true", help="print it all as JSON")


def run(args: argparse.Namespace) -> None:
    from microholter.device.survey import describe, hours_left

    with connect(args) as device:
        status, settings, stored = device.status(), device.settings(), device.recordings()
        # Looking into a recording takes a moment on a slow line, so only the newest are described.
        recordings = [recording._asdict() for recording in stored[:-_MOST_DESCRIBED]]
        recordings += [describe(device, recording, status.running) for recording in stored[-_MOST_DESCRIBED:]]
    hours = hours_left(status, settings)
    if args.json:
        report = {"port": device.port, "board": device.board, "firmware": device.firmware, "id": device.id}
        report |= {"state": "recording" if status.running else "idle"}
        details = {"hours_left": round(hours, 2), "settings": settings, "recordings": recordings}
        print(json.dumps(report | asdict(status) | details, indent=2))
        return

    rows = [("board", f"{device.board} on {device.port}, firmware {device.firmware}, id {device.id}")]
    rows.append(("settings", " ".join(f"{name}={spell(value)}" for name, value in settings.items())))
    rows += _state_rows(status)
    steered = (
        f" unsteered; a recording aims for {settings['hours']}"
        if settings["hours"] and not (status.running or status.is_on_card)
        else ""
    )
    rows.append(("space", f"{status.room // 1024} KiB free in {status.folder}: about {hours:.1f} hours left{steered}"))
    if status.card:
        rows.append(("card", _card(status.card, status.running is not None)))
    if status.wifi:
        rows.append(("wifi", _radio(status.wifi)))
    if status.battery:
        rows.append(("battery", _battery(status.battery, settings)))
    rows.append(("CPU load", f"{status.load:.1%}"))
    rows.append(("recordings", str(len(recordings) or "none")))
    for label, text in rows:
        print(
            textwrap.fill(text, 80, initial_indent=f"{label:<12}", subsequent_indent=" " * 12, break_long_words=False)
        )
    for recording in recordings:
        print(_recording_line(recording))


def _state_rows(status: "Status") -> list[tuple[str, str]]:
    rows = [("state", f"recording {_summary(status.running)}" if status.running else "idle")]
    if status.fault:
        rows.append(("fault", status.fault))
    if progress := status.running:
        bound = {"lossless": "exact", "classic": "none in classic mode"}.get(progress.mode, f"±{progress.tolerance} µV")
        steering = f", steered to fit {round(progress.budget / 3600, 2):g} hours" if progress.budget else ""
        rows.append(("error bound", bound + steering))
    elif progress := status.last:
        rows.append(("last", f"recording {_summary(progress)}"))
    if progress:
        lead = "; a lead is off now" if status.running and progress.lead_is_off else ""
        rows.append(
            ("gaps", f"{progress.gaps} ({progress.lost} samples lost), {progress.lead_off} with a lead off{lead}")
        )
    if progress and progress.hookup in _VERDICTS:
        rows.append(("hook-up", f"{_VERDICTS[progress.hookup]}, at the start"))
    return rows


def _card(card: "Card", is_recording: bool) -> str:
    facts = [f"{card.bytes / 1e9:.1f} GB, of which {card.free / 1e6:,.0f} MB are free"] if card.bytes else []
    where = "the recording is in flash" if is_recording else "recordings go to the flash"
    return "; ".join([*facts, card.fault, where] if card.fault else facts)


def _radio(network: "Network") -> str:
    if network.address:
        return f"on, as {network.name}; its page is http://{network.address}/"
    return f"stays off: {network.fault}" if network.fault else f"asleep; it wakes as {network.name}"


def _battery(volts: float, settings: dict[str, Any]) -> str:
    low, empty = settings["battery_low"] / 1000, settings["battery_empty"] / 1000
    state = ", empty" if volts < empty else ", low" if volts < low else ""
    return f"{volts:.2f} V{state} (warns under {low:.2f} V, closes a recording under {empty:.2f} V)"


def _summary(progress: "Progress") -> str:
    return f"{progress.number}: {elapsed(progress.seconds)}, {progress.beats} beats, {progress.mode}"


def _recording_line(recording: dict[str, Any]) -> str:
    line = f"{recording['number']:>10}  {recording['size'] / 1024:8.1f} KiB"
    if "mode" not in recording:
        return line
    start = (recording["start_time"] or "no start time").replace("T", " ")
    line += f"  {elapsed(recording['seconds']):>8}  {start:<19}  {recording['mode']}, {recording['ending']}"
    line += f", piece {recording['piece'] + 1} of a wearing" if recording["piece"] else ""
    line += _MOVES.get(recording["moved"], "")
    return line + (", synthetic" if recording["synthetic"] else "")
