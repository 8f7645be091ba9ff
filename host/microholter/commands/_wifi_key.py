"""How `holter settings wifi=true` shows the way to join."""

import io
import sys
from typing import TYPE_CHECKING, NamedTuple

from microholter.errors import HolterError

if TYPE_CHECKING:
    from microholter.device import Device

_WHITE_ON_BLACK, _PLAIN = "\x1b[97;40m", "\x1b[0m"


class Invitation(NamedTuple):
    name: str
    key: str
    page: str


def invitation_to(device: "Device") -> Invitation:
    key, network = device.wifi_key(), device.status().wifi
    if not (network and network.address):
        raise HolterError(f"the settings are saved, but the radio stays off: {network and network.fault}")
    return Invitation(network.name, key, f"http://{network.address}/")


def print_invitation(invitation: Invitation) -> None:
    name, key, page = invitation
    print(f"\nnetwork  {name}\nkey      {key}\npage     {page}\n")
    try:
        print(*_code_lines(name, key), sep="\n")
    except UnicodeEncodeError:
        print("This terminal cannot draw the QR code, so type the key.")
    else:
        print("Scan this with a phone's camera to join, and then open the page.")


def _code_lines(name: str, key: str) -> list[str]:
    from segno import helpers

    drawn = io.StringIO()
    helpers.make_wifi(name, key, "WPA").terminal(drawn, compact=True)
    lines = drawn.getvalue().splitlines()
    # The blocks are the light squares, whatever the terminal's own colours.
    return [f"{_WHITE_ON_BLACK}{line}{_PLAIN}" for line in lines] if sys.stdout.isatty() else lines
