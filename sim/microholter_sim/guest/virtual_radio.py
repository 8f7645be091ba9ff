"""`network` as the rp2 and esp32 ports have it, with their traps, and the Unix port's real sockets on loopback."""

import select
import socket
import sys
from errno import EAGAIN, EINVAL, ENOMEM

import virtual_clock as clock
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LOOPBACK = "127.0.0.1"
_CYW43_WPA2 = const(0x400004)
# Guesses: the driver loads the chip's firmware, or ESP-IDF calibrates the radio.
_CYW43_START_US = const(1_000_000)
_ESP32_START_US = const(100_000)
_SO_SNDBUF = const(7)  # on Linux
_SEND_BUFFER_BYTES = const(3200)  # Linux doubles it, to a Pico W's
_RETRY_US = const(50_000)
_RETRIES = const(200)

report: Callable[[str], None] = print


class AccessPoint:
    """What `network.WLAN(AP_IF)` gives. `on_air` is the name, key and security that a phone would find."""

    def __init__(self) -> None:
        self.is_esp32 = self.is_powered = self.is_dead = self._is_active = False
        self.on_air: Any = None
        self.settings: dict[str, Any] = {}

    def fit(self, machine: str) -> None:
        self.is_esp32 = "ESP32" in machine
        if self.is_esp32:
            self.settings = {"ssid": "ESP_0A1B2C", "key": "", "security": 0}
        else:
            self.settings = {"ssid": "PICO2F6F", "key": "picoW123", "security": _CYW43_WPA2}

    def config(self, *names: str, **values: Any) -> Any:
        for name in names or values:
            if name not in self.settings or (names and name == "key"):
                raise ValueError("unknown config param")
        if names:
            return self.settings[names[0]]
        self.settings.update(values)
        if self.is_esp32 and self.on_air:  # before 1.25 a Pico W takes the values, and goes on with the old ones
            self._broadcast()

    def active(self, *state: bool) -> bool:
        if state and state[0] and not (self.on_air or self.is_dead):  # a chip that fails to start raises nothing
            if not self.is_powered:
                clock.stall(_ESP32_START_US if self.is_esp32 else _CYW43_START_US)
            self.is_powered = True
            self._broadcast()
        elif state and not state[0]:
            self.on_air = None
            if self.is_esp32:
                self._power_down()
        self._is_active = state[0] if state else self._is_active
        return self._is_active

    def deinit(self) -> None:
        if self.is_esp32:
            raise AttributeError("deinit")
        if self.is_powered:
            self.on_air = None
            self.settings.update(ssid="", key="")
            self._power_down()

    def ifconfig(self) -> tuple[str, ...]:
        return (_LOOPBACK if self.on_air else "0.0.0.0",) * 4

    def _broadcast(self) -> None:
        self.on_air = self.settings.copy()
        report("radio on")

    def _power_down(self) -> None:
        if self.is_powered:
            self.is_powered = False
            report("radio off")


access_point = AccessPoint()


class Socket:
    def __init__(self, real: Any = None) -> None:
        self.awaits_room = False
        self.real = real or socket.socket()
        self.real.setsockopt(socket.SOL_SOCKET, _SO_SNDBUF, _SEND_BUFFER_BYTES)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.real, name)

    def bind(self, address: Any) -> None:
        if ".".join(map(str, address[4:8])) != _LOOPBACK:
            raise OSError(EINVAL)
        self.real.bind(address)

    def listen(self, backlog: int) -> None:
        self.real.listen(backlog)
        report("listening")

    def accept(self) -> tuple["Socket", object]:
        """The new socket blocks, as on an ESP32."""
        real, address = self.real.accept()
        return Socket(real), address

    def send(self, data: bytes) -> int:
        """On rp2, a full queue holds even a non-blocking socket for 10 s, while soft callbacks run."""
        for _ in range(_RETRIES):
            try:
                return self.real.send(data)
            except OSError as error:
                if error.errno != EAGAIN or access_point.is_esp32:
                    raise
            clock.pass_time(_RETRY_US, False)
        report("send blocked")
        raise OSError(ENOMEM)


class Poll(clock.Poll):
    """Stands in for select.poll on sockets too."""

    def __init__(self) -> None:
        self._real: Any = select.poll()
        self._real.register(sys.stdin, select.POLLIN)
        self._sockets: list[Socket] = []

    def register(self, stream: object, events: int) -> None:
        if isinstance(stream, Socket):
            self._sockets.append(stream)
            self._real.register(stream.real, events)
        else:
            clock.Poll.register(self, stream, events)

    def modify(self, stream: Socket, events: int) -> None:
        stream.awaits_room = events == select.POLLOUT
        self._real.modify(stream.real, events)

    def unregister(self, stream: Socket) -> None:
        self._sockets.remove(stream)
        self._real.unregister(stream.real)

    def poll(self, milliseconds: int) -> Any:
        if not self._sockets:
            return self.ipoll(milliseconds)
        # On rp2 there seems to be room even when a send would find no memory.
        ready = [stream.real for stream in self._sockets if stream.awaits_room and not access_point.is_esp32]
        if milliseconds and not ready:
            clock.wait_for_host(milliseconds, self._real)
        ready += [event[0] for event in self._real.poll(0)]
        return [(stream, 1) for stream in self._sockets if stream.real in ready]
