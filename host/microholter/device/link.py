"""The host's end of the link: one request at a time, sent again until it is answered. See docs/protocol.md."""

import base64
import binascii
import json
import re
import secrets
import time
import zlib
from contextlib import suppress
from typing import Any

from microholter.device.network import Connection, network_address
from microholter.device.ports import close_port, open_port
from microholter.errors import HolterError

VERSION = 1
PATIENCE = 10.0
"""Seconds to wait for an answer."""

_HEAD_BYTES = 6
_LONGEST_REQUEST = 448
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 1.0
_MOST_KEPT = 8192
_EXCEPTION = re.compile(rb"\w+Error: [ -~]{0,100}")
_LEAVE_RAW_REPL = b"\x02"
_REJOIN = "check that this computer is on the board's network"


class SilenceError(HolterError):
    """No answer came."""


class UnpluggedError(HolterError):
    """The port has gone."""


class GarbledError(HolterError):
    """Answers came, but damaged."""


class AtReplError(HolterError):
    """The request was echoed, so MicroPython's prompt is listening and the firmware is not."""


class RefusedError(HolterError):
    """The firmware answered with a refusal."""


class VersionError(HolterError):
    """The firmware speaks another version of the protocol."""


def encode_frame(kind: bytes, tag: bytes, body: bytes) -> bytes:
    content = bytes([VERSION]) + kind + tag + body
    return b"#" + base64.b64encode(content + zlib.crc32(content).to_bytes(4, "little")) + b"\n"


def decode_frame(line: bytes) -> bytes | None:
    """The content of a line's frame without its checksum, or None if it is damaged."""
    try:
        frame = base64.b64decode(line.rpartition(b"#")[2])
    except binascii.Error:
        return None
    intact = len(frame) >= _HEAD_BYTES + 4 and zlib.crc32(frame[:-4]) == int.from_bytes(frame[-4:], "little")
    return frame[:-4] if intact else None


class Link:
    def __init__(self, port: str, baud: int) -> None:
        self.port = port
        self._baud = baud
        address = network_address(port)
        self.is_on_network = address is not None
        self._serial = Connection(port, address) if address else open_port(port, baud)
        self._tag = secrets.randbits(32)
        self._unread = b""
        self.exception = ""
        """The last exception that the board printed."""
        self.resent = 0
        """How often a request has had to be sent again."""

    def request(
        self,
        name: str,
        *arguments: object,
        data: bytes = b"",
        patience: float = PATIENCE,
        busy: float = 0,
        most_damaged: int = 0,
        most_tries: int = 0,
    ) -> Any:
        """The answer: bytes, or what its JSON holds. `data` is a last argument that is sent as it is.

        `busy` is the seconds that the work should take. `most_damaged` and `most_tries`, if given, end the tries.
        """
        frame = self.frame(name, *arguments, data=data)
        deadline = time.monotonic() + busy + patience
        wait, damaged, tries = max(busy or _FIRST_WAIT, _LONGEST_WAIT * self.is_on_network), 0, 0
        while time.monotonic() < deadline and (tries < most_tries or not most_tries):
            self.resent += tries > 0
            tries += 1
            self.write(frame)
            try:
                return self._await_answer(frame, wait + len(frame) * 10 / self._baud, deadline + PATIENCE)
            except GarbledError:
                damaged += 1
                if damaged == most_damaged:
                    raise
            except SilenceError:
                wait = min(2 * wait, _LONGEST_WAIT)
                if name == "hello":
                    self.write(_LEAVE_RAW_REPL)  # it echoes nothing, and the firmware ignores this
        if self.is_on_network:
            raise SilenceError(f"no board answers on {self.port}; {_REJOIN}")
        if damaged:
            raise SilenceError(f"the answers from {self.port} are damaged; check the cable and --baud")
        raise SilenceError(f"the board on {self.port} does not answer; check the cable and its power")

    def frame(self, name: str, *arguments: object, data: bytes = b"") -> bytes:
        """A request with a new tag."""
        self._tag = (self._tag + 1) % 2**32
        body = json.dumps([name, *arguments], separators=(",", ":")).encode() + (data and b"\n" + data)
        frame = encode_frame(b"?", self._tag.to_bytes(4, "little"), body)
        if len(frame) > _LONGEST_REQUEST:
            raise HolterError("that is too much for one request; shorten the values, or give fewer at a time")
        return frame

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise self._unplugged() from error

    def await_text(self, *texts: bytes, seconds: float) -> bytes | None:
        """Whichever of the texts the board prints in time."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self._read()
            for text in texts:
                if text in self._unread:
                    self._unread = b""
                    return text
        return None

    def close(self) -> None:
        if isinstance(self._serial, Connection):
            self._serial.close()
        elif self._serial.is_open:
            with suppress(UnpluggedError):
                # The return tells idle firmware that the next Ctrl-C is meant. Alone, it would tell a recording so too.
                self.write(b"\r\n")
            close_port(self._serial)

    def _await_answer(self, sent: bytes, quiet: float, deadline: float) -> Any:
        heard_at = time.monotonic()
        while time.monotonic() < min(heard_at + quiet, deadline):
            # Only a frame on its way is worth waiting for; some other program may print for ever.
            if self._read() and b"#" in self._unread:
                heard_at = time.monotonic()
            echoed = sent[:-1] in self._unread
            *lines, self._unread = self._unread.split(b"\n")
            for line in lines:
                if found := _EXCEPTION.match(line):
                    self.exception = found[0].decode()
            if echoed:
                self._unread = b""
                raise AtReplError(f"the firmware on {self.port} has stopped; run the command again")
            frames = [decode_frame(line) for line in lines if b"#" in line]
            for frame in frames:
                if frame and frame[2:_HEAD_BYTES] == self._tag.to_bytes(4, "little"):
                    return self._content(frame)
            if None in frames:
                raise GarbledError("a damaged answer")
        self._unread = b""
        raise SilenceError("no answer")

    def _content(self, frame: bytes) -> Any:
        kind, body = frame[1:2], frame[_HEAD_BYTES:]
        if frame[0] != VERSION:
            raise VersionError(
                f"the firmware on {self.port} speaks protocol {frame[0]} and this program speaks {VERSION}; "
                + ("upgrade microholter" if frame[0] > VERSION else "run 'holter flash'")
            )
        if kind == b"E":
            raise RefusedError("".join(c if c.isprintable() else "?" for c in body.decode(errors="replace")))
        return json.loads(body) if kind == b"J" else body

    def _read(self) -> bool:
        try:
            data = self._serial.read(1)
            data += self._serial.read(self._serial.in_waiting)
        except OSError as error:
            raise self._unplugged() from error
        self._unread = (self._unread + data)[-_MOST_KEPT:]
        return bool(data)

    def _unplugged(self) -> UnpluggedError:
        remedy = _REJOIN if self.is_on_network else "plug the board back in"
        return UnpluggedError(f"{self.port} has gone; {remedy} and run the command again")
