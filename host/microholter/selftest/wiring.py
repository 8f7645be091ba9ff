"""What is wired to the pins: the battery, the lead-off outputs, USB, the LED and the button."""

import secrets
import statistics
from os.path import realpath

from serial.tools import list_ports

from microholter.selftest.bench import Bench
from microholter.selftest.finding import REPORT_IT, Finding, failed, judged, not_tried, passed

_MOST_SPREAD = 0.1
_NEAR_THE_RAIL = 0.99
_FRAMES_A_SECOND = range(800, 1300)
_TINYUSB_PORTS = ((0x2E8A, 0x0005), (0x303A, 0x4001))  # MicroPython's vendor and product on an rp2 and an ESP32-S3
_PRESS_SECONDS = 15
_BUTTON_LOOKS_A_SECOND = 50
# Whether a pin was high when it was pulled down, up, and down again.
_LEVELS = {(True, True, True): "high", (False, False, False): "low", (False, True, False): "not wired"}

_ASK_FOR_IT = "Add --interactive."


def battery(bench: Bench) -> Finding:
    settings = bench.settings
    if (pin := settings["battery_pin"]) is None:
        return not_tried("battery_pin is none")
    levels = [reading.millivolts or 0 for reading in bench.readings.readings]
    level = statistics.median(levels)
    without = "or run 'holter settings battery_pin=none'."
    if not level:
        return failed(f"pin {pin} reads under 1.5 V", f"Switch the battery on and check its divider, {without}")
    measured = f"{level / 1000:.2f} V on pin {pin}"
    if max(levels) - min(levels) > _MOST_SPREAD * level:
        spread = f"{min(levels) / 1000:.2f} to {max(levels) / 1000:.2f} V on pin {pin}"
        return failed(f"it wanders from {spread}", f"The pin floats. Check the divider and its capacitor, {without}")
    if level > _NEAR_THE_RAIL * bench.adc_millivolts * settings["battery_divider"]:
        return failed(f"{measured}, the most that it can read", f"Check the divider and battery_divider, {without}")
    advice = "Replace the battery, or correct battery_divider, battery_low and battery_empty."
    return judged(level >= settings["battery_low"], f"{measured}; it is low under {settings['battery_low']} mV", advice)


def lead_off(bench: Bench) -> Finding:
    names = [name for name in ("lo_plus_pin", "lo_minus_pin") if bench.settings[name] is not None]
    if not names:
        return not_tried("lo_plus_pin and lo_minus_pin are none")
    states = {name: _LEVELS.get(tuple(seen), "erratic") for name, seen in zip(names, bench.pins["leads"], strict=True)}
    measured = ", ".join(f"{name} {bench.settings[name]} is {state}" for name, state in states.items())
    bad = [name for name, state in states.items() if state in ("erratic", "not wired")]
    if set(states.values()) == {"not wired"}:
        return not_tried(measured, "Without LO+ and LO-, a loose lead is recorded as noise and not as a gap.")
    if bad:
        changes = " ".join(f"{name}=none" for name in bad)
        return failed(measured, f"Check the wire to the front end's LO output, or run 'holter settings {changes}'.")
    return passed(f"{measured}, so the leads are {'off' if 'high' in states.values() else 'on or joined'}")


def usb(bench: Bench) -> Finding:
    """The link paces its replies by USB's frames, and a slowed Pico looks for the cable on VBUS."""
    bench.require_cable()
    frames, vbus = bench.pins["frames"], bench.pins["vbus"]
    if not (frames or vbus or _is_on_tinyusb(bench.device.port)):
        return not_tried("no USB frames were counted, as on a UART")
    measured = f"{frames} frames a second" + ("" if vbus is None else f"; VBUS is {'high' if vbus else 'low'}")
    if frames not in _FRAMES_A_SECOND:
        return failed(measured, "It should be 1000. Replies may be slow, or hang if the cable is pulled. " + REPORT_IT)
    advice = "On its battery this board would not notice the cable. Run 'holter settings slow_clock=false'."
    return judged(vbus is None or bool(vbus), measured, advice)


def led(bench: Bench) -> Finding:
    if (pin := bench.settings["led_pin"]) is None:
        return not_tried("led_pin is none")
    if not bench.person:
        return not_tried("it needs someone to look", _ASK_FOR_IT)
    count = 2 + secrets.randbelow(4)
    bench.trial.ask("blink", count)
    try:
        answer = bench.person.ask("The LED blinks in groups. How many blinks has a group (0 if it stays dark)?")
    finally:
        bench.trial.ask("blink", 0)
    if answer is None:
        return not_tried("no answer was given")
    advice = (
        f"Check that the LED's long leg is towards pin {pin}, or name the right pin with 'holter settings led_pin=N'."
    )
    return judged(answer == str(count), f"it blinked {count} times, and the answer was {answer[:20]!r}", advice)


def button(bench: Bench) -> Finding:
    if (pin := bench.settings["button_pin"]) is None:
        return not_tried("button_pin is none")
    without = "or run 'holter settings button_pin=none'."
    if not bench.pins["button"]:
        advice = f"Turn a button with four legs by a quarter, so that it is open at rest, {without}"
        return failed(f"pin {pin} reads as pressed", advice)
    if not bench.person:
        return not_tried(f"pin {pin} reads as not pressed, and a press needs someone", _ASK_FOR_IT)
    bench.person.tell(f"Press the button once, within {_PRESS_SECONDS} s.")
    looks = _PRESS_SECONDS * _BUTTON_LOOKS_A_SECOND
    interrupted, counted = bench.trial.ask("button", looks, busy=_PRESS_SECONDS + 12)
    if not counted:
        return failed(f"no press came in {_PRESS_SECONDS} s", f"Wire the button from pin {pin} to ground, {without}")
    if not interrupted:
        return failed("the press raised no interrupt", "Short presses would be missed. Try another button_pin.")
    return passed("the press was seen")


def _is_on_tinyusb(name: str) -> bool:
    ports = list_ports.comports()
    return any(realpath(port.device) == realpath(name) and (port.vid, port.pid) in _TINYUSB_PORTS for port in ports)
