import argparse
import json
import re

from microholter.commands._device_flags import add_device_flags, connect
from microholter.commands._wifi_key import invitation_to, print_invitation
from microholter.errors import HolterError

SUMMARY = "Show or change the settings kept on the device."
EXAMPLES = [
    "holter settings",
    "holter settings mains=60 autostart=true",
    "holter settings adc_pin=27 button_pin=none",
    "holter settings wifi=true",
    "holter settings --reset",
]

_WORDS = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False, "none": None}
_MEANINGS = {
    "adc_pin": "the front end's output",
    "autostart": "start a recording at power-on",
    "baseline": "the ADC code of 0 mV",
    "battery_divider": "the battery's voltage over that on its pin",
    "battery_empty": "millivolts under which a recording closes",
    "battery_low": "millivolts under which the LED warns",
    "battery_pin": "a divider from the battery, or none",
    "button_pin": "a button to ground, or none",
    "card": "look for an SD card on its pins, and record to it",
    "card_mode": "the mode on that card; setting mode or tolerance sets it too",
    "gain": "the front end's gain, in volts a volt",
    "hours": "fit this many hours in the free space, or none",
    "invert": "turn the signal upside down",
    "led_pin": "the LED, or none",
    "lo_minus_pin": "high while a lead is off, or none",
    "lo_plus_pin": "high while a lead is off, or none",
    "mains": "Hz of the hum that the hook-up checks look for: 50 or 60",
    "mode": "aztec, classic, lossless or events",
    "rate": "samples a second: 125 to 1000",
    "resume": "go on with a recording after a loss of power",
    "slow_clock": "a Pico lowers its clock on battery",
    "synthetic": "label recordings as a test signal",
    "tolerance": "microvolts, or none for the mode's default",
    "wifi": "show the trace on a phone; wifi=true prints how to join",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("changes", nargs="*", metavar="NAME=VALUE", help="all are made, or none if one is refused")
    parser.add_argument("--reset", action="store_true", help="return the other settings to the board's defaults")
    parser.add_argument("--json", action="store_true", help="print the settings as JSON")
    add_device_flags(parser)


def run(args: argparse.Namespace) -> None:
    from microholter.device.ports import require_cable

    changes = dict(_parse(change) for change in args.changes)
    with connect(args) as device:
        if invites := changes.get("wifi") is True:
            require_cable(device.port)
        values = device.configure(changes, reset=args.reset)
        invitation = invitation_to(device) if invites else None
    if args.json:
        print(json.dumps({**values, "wifi_network": invitation._asdict()} if invitation else values, indent=2))
        return
    for name, value in values.items():
        print(f"{name:<15} {spell(value):<10} {_MEANINGS.get(name, '')}".rstrip())
    if invitation:
        print_invitation(invitation)


def spell(value: object) -> str:
    """A setting's value as one would type it."""
    return value if isinstance(value, str) else str(value).lower()


def _parse(change: str) -> tuple[str, int | bool | str | None]:
    name, equals, text = change.partition("=")
    if not (name and equals and text):
        raise HolterError(f"{change!r} is not NAME=VALUE; 'holter settings' lists the names")
    return name.replace("-", "_"), int(text) if re.fullmatch(r"-?[0-9]{1,12}", text) else _WORDS.get(text.lower(), text)
