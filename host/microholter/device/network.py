"""A board's Wi-Fi: its address, a connection that reads like a serial port, and what a phone needs to join."""

import re
import secrets
import select
import socket
from dataclasses import dataclass

from microholter.errors import HolterError

USUAL_ADDRESS = ("192.168.4.1", 80)

_CONNECT_SECONDS = 5
_READ_SECONDS = 0.02
_MOST_READ = 8192
_KEY_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that reads as another


@dataclass(frozen=True)
class Network:
    """The access point of a board whose setting `wifi` is on."""

    name: str
    address: str | None
    """Of its page, while the radio is on."""
    fault: str
    """Why the radio stays off, or empty."""


def network_address(port: str) -> tuple[str, int] | None:
    """The host and port that `wifi` or HOST:PORT stands for, or None for a serial port."""
    if port == "wifi":
        return USUAL_ADDRESS
    if not (found := re.fullmatch(r"([\w.-]+):([0-9]{1,9})", port, re.ASCII)):
        return None
    if not 0 < int(found[2]) < 65536:
        raise HolterError(f"{port} has no port number from 1 to 65535; a board's is 80")
    return found[1], int(found[2])


def new_key() -> str:
    """Of 79 bits, in groups that can be typed. A board's own random numbers are weaker than the computer's."""
    return "-".join("".join(secrets.choice(_KEY_LETTERS) for _ in range(4)) for _ in range(4))


class Connection:
    """As much of pyserial's interface as the link uses."""

    in_waiting = _MOST_READ

    def __init__(self, name: str, address: tuple[str, int]) -> None:
        try:
            self._socket = socket.create_connection(address, _CONNECT_SECONDS)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise HolterError(
                f"cannot reach {name} ({cause}); wake the board's radio, and join its network with this computer"
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.is_open = True

    def read(self, count: int) -> bytes:
        """As on a serial port, only the read of a single byte waits."""
        if not self.is_open:
            raise ConnectionAbortedError
        if not select.select([self._socket], [], [], _READ_SECONDS if count == 1 else 0)[0]:
            return b""
        if not (data := self._socket.recv(count)):
            raise ConnectionResetError
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self.is_open = False
        self._socket.close()
