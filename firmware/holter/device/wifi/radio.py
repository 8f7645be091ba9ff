"""The board's own WPA2 network: its key, and when it is on. See docs/wifi.md."""

import os
from binascii import hexlify
from time import ticks_add, ticks_diff, ticks_ms

import machine
from micropython import const

from holter.device import controls, requests, store
from holter.device.drivers.chip import IS_ESP32
from holter.device.link import Link
from holter.device.loop import App, describe
from holter.device.wifi.server import Server

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

KEY_FILE = const("holter.wifi")  # not among the settings, which any host may read

_SHORTEST_KEY = const(12)  # longer than the Pico W's default
_LONGEST_KEY = const(63)
_ESP32_WPA2 = const(3)
_CYW43_WPA2 = const(0x400004)
_AWAKE_MS = const(300_000)
_LINGER_MS = const(30_000)  # between two commands, or while the page reloads
_LAST_REPLY_MS = const(1000)
_PRESSES_MS = const(3000)


def use(app: App) -> None:
    """Follows new settings. The names that the loop calls are ones it has anyway, as each costs every board heap."""
    if not app.wifi:
        app.wifi = Radio(app)
        app.wifi.start()
    elif not app.settings["wifi"]:
        app.wifi.forget_key()


class Radio:
    """While it is on, it does the main loop's waiting. Otherwise the loop runs as if there were none."""

    def __init__(self, app: App) -> None:
        self._app = app
        self._name = "holter-" + hexlify(machine.unique_id()).decode()[-6:]
        self._wlan: Any = None
        self._server: Server | None = None
        self._until = ticks_ms()
        self._presses: list[Any] = []
        self._fault = ""
        requests.on_key = self._share_key  # type: ignore[attr-defined]
        try:
            self._key = _checked(store.load(KEY_FILE))
        except (OSError, ValueError):
            self._key = ""

    def status(self) -> dict[str, Any] | None:
        if not self._app.settings["wifi"]:
            return None
        return {"name": self._name, "address": self._server and self._server.address, "fault": self._fault}

    def _share_key(self, app: App, offered: str) -> str:
        """A host's request. It gives the key, which is the one offered if there was none."""
        if not app.settings["wifi"]:
            raise ValueError("wifi is off")
        if self._server and self._server.is_answering:
            raise ValueError("the key is never sent over the radio; plug in USB")
        if not self._key:
            store.save(KEY_FILE, _checked(offered))
            self._key = offered
            self.stop()
        self.start()
        return self._key

    def forget_key(self) -> None:
        if store.exists(KEY_FILE):
            os.remove(KEY_FILE)
        self._key = ""
        self._stay_for(_LAST_REPLY_MS)

    def take(self, request: int) -> bool:
        """Whether what the button asks for is meant for the radio."""
        app = self._app
        if request == controls.MARK and not (app.session and app.session.log):
            self._presses = presses = self._presses[1 - controls.RADIO :] + [ticks_ms()]
            if len(presses) == controls.RADIO and 0 <= ticks_diff(presses[-1], presses[0]) < _PRESSES_MS:
                request = controls.RADIO
        if request != controls.RADIO or not app.settings["wifi"]:
            return False
        self.start()
        app.controls.led.play(controls.LIT if self._server else controls.FAST_BLINK, controls.CONFIRM_MS)
        return True

    def start(self) -> None:
        """Never raises: a recording goes on without its radio."""
        if self._server:
            self._server.phone.leave()
        else:
            try:
                self._power_up()
            except Exception as error:
                self._fail(error)
        if self._key:
            self._stay_for(_AWAKE_MS)

    def stop(self) -> None:
        server, wlan = self._server, self._wlan
        self._server = self._wlan = None
        self._app.wait = Link.wait
        try:
            try:
                if server:
                    server.close()
            finally:
                if wlan:
                    wlan.active(False)
                    # That leaves a W board's chip powered, which the board's own LED needs.
                    if not IS_ESP32 and self._app.settings["led_pin"] != "LED":
                        wlan.deinit()
        except Exception as error:
            self._fault = describe(error)

    def _power_up(self) -> None:
        app = self._app
        if not self._key:
            raise ValueError("it has no key; run 'holter settings wifi=true' over USB")
        if app.battery and not app.session and app.battery.is_empty(None):
            raise ValueError("the battery is empty")
        if app.clock:
            app.clock.hurry()
        import network

        self._wlan = wlan = network.WLAN(network.AP_IF)
        # A Pico W takes a key only as it comes up, and forgets it when powered down. An ESP32 is open unless told.
        if wlan.active():
            wlan.active(False)
        security = _ESP32_WPA2 if IS_ESP32 else _CYW43_WPA2
        wlan.config(ssid=self._name, key=self._key, security=security)
        # No port gives the key back, but it was set together with these.
        try:
            is_confirmed = wlan.config("security") == security and wlan.config("ssid") == self._name
        except ValueError:
            is_confirmed = False
        if not is_confirmed:
            raise ValueError("this MicroPython does not confirm WPA2; install a later one")
        wlan.active(True)
        address = wlan.ifconfig()[0]
        if address == "0.0.0.0":
            raise ValueError("the radio chip does not start")
        self._server = Server(app, address, getattr(network, "SERVER_PORT", 80))  # a simulator cannot have 80
        self._fault = ""
        app.wait = self._wait  # type: ignore[assignment]

    def _wait(self, link: Link, milliseconds: int) -> bool:
        """As `Link.wait`. It is always true, so that the loop sees what a peer has changed."""
        server: Any = self._server
        if self._app.clock:
            self._app.clock.hurry()  # a W board's bus to the chip runs from that clock
        try:
            server.serve(0 if link.wait(0) else milliseconds)
            left = ticks_diff(self._until, ticks_ms())
            if left < _LINGER_MS and self._key and server.has_company():
                self._stay_for(_LINGER_MS)
            elif left <= 0:
                self.stop()
        except MemoryError:
            server.drop_peers()
        except Exception as error:
            self._fail(error)
        return True

    def _stay_for(self, milliseconds: int) -> None:
        self._until = ticks_add(ticks_ms(), milliseconds)

    def _fail(self, error: Exception) -> None:
        self.stop()
        self._fault = describe(error)


def _checked(key: object) -> str:
    if not (isinstance(key, str) and _SHORTEST_KEY <= len(key) == len(key.encode()) <= _LONGEST_KEY):
        raise ValueError("a key is 12 to 63 ASCII characters")
    return key
