"""One port for the serial protocol and for the phone's page. A connection's first line says which, for good.

A turn reads at most one piece and answers at most one request, and a peer is not read while a reply to it waits.
"""

import select
import sys
from errno import EAGAIN
from time import ticks_diff, ticks_ms

from machine import Timer
from micropython import const

from holter.device import requests
from holter.device.drivers.chip import IS_ESP32
from holter.device.link import Link
from holter.device.loop import App
from holter.device.wifi.phone import Phone

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

PAGE_FILE = const("holter/page.gz")

_MOST_PEERS = const(4)  # a Pico W's lwIP has five connections
_PIECE_BYTES = const(512)
_KEPT_OF_LONG_LINE = const(64)
_STRANGER_MS = const(10_000)  # to make a first request, or to take a reply
_SILENT_MS = const(300_000)
_RESCUE_HZ = const(10)
_TEXT = const("text/plain; charset=utf-8")


class _Frames(Link):
    """The link's handling of frames, without its serial port."""

    def __init__(self, app: App) -> None:
        self._answer = lambda request: requests.answer(app, request)
        self._answered = b""

    def reply_to(self, line: bytes) -> bytes:
        self._tries = 0
        start = line.rfind(b"#") + 1
        if start:
            self._receive(line[start:])  # type: ignore[arg-type]
        return self._reply if self._tries else b""


class _Peer:
    def __init__(self, connection: Any) -> None:
        self.socket = connection
        self.unread = b""
        self.unsent: Any = b""
        self.heard_at = ticks_ms()
        self.is_known = self.is_leaving = False  # it is known once a request of its own has been answered
        self.frames: _Frames | None = None
        self.asked: list[bytes] = []  # the words of an HTTP request's first line
        self.headers: dict[bytes, bytes] = {}


class Server:
    def __init__(self, app: App, address: str, port: int) -> None:
        import socket  # only now, so that a MicroPython without it still records

        self._app = app
        self.address = address if port == 80 else "%s:%d" % (address, port)
        self.is_answering = False
        self.phone = Phone(app)
        self._peers: list[_Peer] = []
        self._timer: Any = None if IS_ESP32 else Timer(-1)
        # Read now, since opening a file can cost a timer sampler some samples.
        with open(PAGE_FILE, "rb") as file:
            self._page = _response("200 OK", "text/html; charset=utf-8\r\nContent-Encoding: gzip", file.read())
        self._poll: Any = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self._listener = listener = socket.socket()
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(socket.getaddrinfo(address, port)[0][-1])
            listener.listen(_MOST_PEERS)
            listener.setblocking(False)
            self._poll.register(listener, select.POLLIN)
        except Exception:
            listener.close()
            raise

    def has_company(self) -> bool:
        return any(peer.is_known for peer in self._peers)

    def serve(self, milliseconds: int) -> None:
        """Waits that long for a peer, or for a byte on the serial port."""
        ready = [event[0] for event in self._poll.poll(milliseconds)]
        self.phone.look_after()
        for peer in self._peers:
            if peer.socket in ready:
                self._attend(peer)
                break
        for peer in self._peers[:]:
            patience = _SILENT_MS if peer.is_known and not peer.unsent else _STRANGER_MS
            if ticks_diff(ticks_ms(), peer.heard_at) > patience:
                self._drop(peer)
        if self._listener in ready:
            self._accept()

    def drop_peers(self) -> None:
        while self._peers:
            self._drop(self._peers[0])

    def close(self) -> None:
        self.drop_peers()
        self._listener.close()
        self.phone.leave()

    def _accept(self) -> None:
        import socket

        try:
            connection = self._listener.accept()[0]
        except OSError:
            return  # it has gone again
        if len(self._peers) == _MOST_PEERS:
            now = ticks_ms()
            self._drop(min(self._peers, key=lambda peer: (peer.is_known, ticks_diff(peer.heard_at, now))))
        self._peers.append(peer := _Peer(connection))
        try:
            self._poll.register(connection, select.POLLIN)
            connection.setblocking(False)
            if hasattr(socket, "TCP_NODELAY"):  # or a reply's second packet waits for the first to be acknowledged
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError:
            self._drop(peer)

    def _drop(self, peer: _Peer) -> None:
        self._peers.remove(peer)
        self._poll.unregister(peer.socket)
        try:
            peer.socket.close()
        except OSError:
            pass

    def _attend(self, peer: _Peer) -> None:
        self._peers.remove(peer)
        self._peers.append(peer)  # the others come first next time
        self.is_answering = True
        try:
            if not peer.unsent:
                self._read(peer)
            if peer.unsent:
                self._write(peer)
        except Exception as error:
            if not (isinstance(error, OSError) and error.errno == EAGAIN):
                peer.is_leaving, peer.unsent = True, b""
        finally:
            self.is_answering = False
        if peer.is_leaving and not peer.unsent:
            self._drop(peer)
        else:
            self._poll.modify(peer.socket, select.POLLOUT if peer.unsent or b"\n" in peer.unread else select.POLLIN)

    def _read(self, peer: _Peer) -> None:
        text, start = peer.unread, 0
        if b"\n" not in text:
            piece = peer.socket.recv(_PIECE_BYTES)
            peer.is_leaving = not piece
            text = (text if len(text) <= _PIECE_BYTES else text[:_KEPT_OF_LONG_LINE]) + piece
        while not peer.unsent and (end := text.find(b"\n", start)) >= 0:
            peer.unsent = self._reply_to(peer, text[start:end].strip())
            start = end + 1
        peer.unread = text[start:]
        if peer.unsent:
            peer.heard_at = ticks_ms()
            peer.is_known = not peer.is_leaving

    def _write(self, peer: _Peer) -> None:
        # When its memory is full of what peers have not taken, a Pico W's lwIP holds even a non-blocking send for
        # up to 10 s (extmod/modlwip.c). Soft callbacks run meanwhile.
        if timer := self._timer:
            timer.init(freq=_RESCUE_HZ, callback=self._keep_recording)
        try:
            sent = peer.socket.send(peer.unsent)
        finally:
            if timer:
                timer.deinit()
        peer.unsent = memoryview(peer.unsent)[sent:] or b""

    def _keep_recording(self, _timer: object) -> None:
        app = self._app
        try:
            if app.session:
                app.session.service()
            if app.watchdog:
                app.watchdog.feed()
        except Exception as error:
            app.fail(error)

    def _reply_to(self, peer: _Peer, line: bytes) -> bytes:
        # Any site can make a browser send a frame here, but only after a line of HTTP.
        if line.startswith(b"#") and not (peer.frames or peer.asked or peer.is_known):
            peer.frames = _Frames(self._app)
        if peer.frames:
            return peer.frames.reply_to(line)
        if not peer.asked:
            peer.asked = line.split(None, 2)
            if line and not (len(peer.asked) == 3 and peer.asked[2].startswith(b"HTTP/1.")):
                raise ValueError
        elif line:
            name, _, value = line.partition(b":")
            name = name.lower()
            if name in (b"host", b"origin", b"connection", b"content-length", b"transfer-encoding"):
                peer.headers[name] = b"twice" if name in peer.headers else value.strip()[:_KEPT_OF_LONG_LINE]
        else:
            return self._respond(peer)
        return b""

    def _respond(self, peer: _Peer) -> bytes:
        (method, path, version), header = peer.asked, peer.headers.get
        peer.asked, peer.headers = [], {}
        host = self.address.encode()
        if header(b"host") != host or header(b"origin", b"http://" + host) != b"http://" + host:
            status = "403 Forbidden"
        elif header(b"content-length", b"0") != b"0" or header(b"transfer-encoding"):
            status = "413 Content Too Large"
        else:
            peer.is_leaving = header(b"connection") == b"close" or version == b"HTTP/1.0"
            if method == b"GET" and path == b"/":
                return self._page
            if method == b"POST" and (answer := self.phone.answer(path)):
                return _response(answer[0], _TEXT, answer[1])
            status = "404 Not Found"
        peer.is_leaving = True
        return _response(status, _TEXT + "\r\nConnection: close", b"Open http://" + host + b"/\n")


def _response(status: str, kind: str, body: bytes) -> bytes:
    head = (
        "HTTP/1.1 %s\r\nContent-Type: %s\r\nContent-Length: %d\r\n"
        "Cache-Control: no-store\r\nX-Frame-Options: DENY\r\nX-Content-Type-Options: nosniff\r\n\r\n"
    )
    return (head % (status, kind, len(body))).encode() + body
