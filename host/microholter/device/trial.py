"""A trial: work that an idle board does for `verify --port` or `selftest`, with code that it loads only for that."""

from contextlib import suppress
from typing import Any, Self

from microholter.device.client import Device
from microholter.device.link import PATIENCE, UnpluggedError
from microholter.errors import HolterError


class Trial:
    """`request` begins it. A recording that starts, or a reset, ends it on the board."""

    def __init__(self, device: Device, request: str, *arguments: object) -> None:
        self.device = device
        device.make_room()
        device.link.request(request, *arguments, patience=3 * PATIENCE, busy=1)

    def ask(self, name: str, *arguments: object, **how: Any) -> Any:
        """For steps that can be repeated: these wait for a pulled cable to come back. `how` is as for the link."""
        try:
            return self.ask_once(name, *arguments, **how)
        except UnpluggedError:
            if not self.device.reconnect():
                raise
        return self.ask(name, *arguments, **how)

    def ask_once(self, name: str, *arguments: object, **how: Any) -> Any:
        return self.device.link.request("trial", name, *arguments, **how)

    def close(self) -> None:
        with suppress(HolterError):
            self.device.link.request("trial", patience=1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
