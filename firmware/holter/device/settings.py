"""The settings kept on the device. Only those that differ from the defaults are stored."""

from errno import ENOENT

from micropython import const

from holter import board
from holter.device import store
from holter.layout import MODES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_FILE = "holter.json"
_FLAG = (False, True)
_BATTERY: Any = getattr(board, "BATTERY", {})

# A name, its default, and a range or the choices.
_RULES: Any = (
    ("rate", 250, range(125, 1001)),
    ("gain", 1100, range(20, 5001)),
    ("baseline", 2048, range(-1_000_000, 1_000_001)),
    ("invert", False, _FLAG),
    ("mains", 50, (50, 60)),
    ("mode", "aztec", MODES),
    ("tolerance", None, range(2001)),
    ("hours", None, range(1, 1001)),
    ("autostart", False, _FLAG),
    ("resume", True, _FLAG),
    ("slow_clock", True, _FLAG),
    ("synthetic", False, _FLAG),
    ("battery_divider", 2, range(1, 21)),
    ("battery_low", 3500, range(20_001)),
    ("battery_empty", 3300, range(20_001)),
)
if hasattr(board, "CARD_PINS"):
    _RULES += (("card", True, _FLAG), ("card_mode", "lossless", MODES))
if hasattr(board, "wifi"):
    _RULES += (("wifi", False, _FLAG),)


def defaults() -> dict[str, Any]:
    values = {rule[0]: rule[1] for rule in _RULES}
    values["battery_pin"] = None
    values.update(board.PINS)
    values.update(_BATTERY)
    return values


def _chooses_mode(changes: dict[str, Any]) -> bool:
    """Then a card follows suit, unless it is given a mode of its own."""
    return "mode" in changes or changes.get("tolerance") is not None


def load() -> dict[str, Any]:
    """Raises ValueError if the file is damaged."""
    try:
        values, stored = defaults(), store.load(_FILE)
        # The file may be from a version in which the LED's default pin was free.
        if any(stored.get(name) == values["led_pin"] for name in board.PINS):
            values["led_pin"] = None
        return changed(values, stored)
    except OSError as error:
        if error.errno == ENOENT:
            return defaults()
    except (ValueError, TypeError, AttributeError):
        pass
    raise ValueError("the stored settings are unusable, so the defaults are in force")


def save(values: dict[str, Any]) -> None:
    usual = defaults()
    stored = {name: value for name, value in values.items() if value != usual[name]}
    if "card_mode" in values and _chooses_mode(stored):
        stored["card_mode"] = values["card_mode"]
    store.save(_FILE, stored)


def changed(values: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A checked copy of `values` with `changes` made. Raises ValueError with the reason."""
    values = values.copy()
    for name, value in changes.items():
        if name not in values:
            raise ValueError("there is no setting '%s'; there are %s" % (name, ", ".join(sorted(values))))
        values[name] = value
    if "card_mode" in values and "card_mode" not in changes and _chooses_mode(changes):
        values["card_mode"] = values["mode"]
    for name, default, allowed in _RULES:
        value = values[name]
        if value is default:
            continue
        if isinstance(allowed, range):
            if type(value) is not int or not allowed[0] <= value <= allowed[-1]:
                raise ValueError("%s must be a whole number from %d to %d" % (name, allowed[0], allowed[-1]))
        elif type(value) is not type(default) or value not in allowed:
            raise ValueError("%s must be one of %s" % (name, ", ".join(str(choice).lower() for choice in allowed)))
    taken = []
    for name in list(board.PINS) + ["battery_pin"]:
        pin = values[name]
        if pin is None and name != "adc_pin":
            continue
        allowed = board.ADC_PINS if name in ("adc_pin", "battery_pin") else board.DIGITAL_PINS
        if name in _BATTERY:
            allowed += " %s" % _BATTERY[name]
        if str(pin) not in allowed.split() or (isinstance(pin, str) and pin.isdigit()):
            raise ValueError("%s must be one of %s" % (name, allowed))
        if pin in taken:
            raise ValueError("pin %s cannot have two jobs" % pin)
        taken.append(pin)
    return values
