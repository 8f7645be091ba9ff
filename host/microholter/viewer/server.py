"""A web server for one person at this machine. Other sites in their browser get nothing from it."""

import json
import secrets
import shutil
import socketserver
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote

from microholter.errors import HolterError

Answer = Callable[[Mapping[str, Any]], object]
"""From a query or a JSON body to what goes back as JSON."""
Document = Callable[[Mapping[str, Any]], AbstractContextManager[Path]]
"""From a query to a file that lasts while it is sent. HTML is shown, and any other is saved."""

MAX_BODY_BYTES = 1 << 18

_LOOPBACK = "127.0.0.1"
_PAGE = Path(__file__).with_name("page")
# Not from `mimetypes`: a Windows registry may call JavaScript plain text, and then no module loads.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# A report holds its own style, and may run and fetch nothing.
_DOCUMENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


@dataclass(frozen=True)
class Site:
    """`front` is the page. `questions` and `documents` are fetched by GET, and `orders` are given by POST."""

    front: str
    questions: dict[str, Answer]
    orders: dict[str, Answer]
    documents: dict[str, Document] = field(default_factory=dict)


class SiteServer(socketserver.ThreadingTCPServer):
    """Serves a site under a random token."""

    daemon_threads = True
    block_on_close = False
    request_queue_size = 64
    # On Windows this option would let another program take the port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, site: Site, port: int = 0) -> None:
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except (OSError, OverflowError) as error:
            cause = getattr(error, "strerror", "it must be from 1 to 65535")
            raise HolterError(f"cannot listen on port {port}: {cause}; give another --http-port, or none") from None
        self.host = f"{_LOOPBACK}:{self.server_address[1]}"
        files = (file for file in _PAGE.rglob("*") if file.suffix in _TYPES)
        self.files = {file.relative_to(_PAGE).as_posix(): file for file in files}
        self.offer(site)

    def offer(self, site: Site) -> None:
        """Under a new token, so that a page that is still open on one recording cannot edit the next."""
        self.token = secrets.token_urlsafe(18)
        self.site = site

    @property
    def address(self) -> str:
        return f"http://{self.host}/{self.token}/"

    @contextmanager
    def running(self) -> Iterator[None]:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            self.shutdown()
            self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


def number(fields: Mapping[str, Any], name: str) -> int:
    value = str(fields.get(name))
    if not (value.isascii() and value.isdecimal() and len(value) < 16):
        raise HolterError(f"'{name}' must be a whole number, from 0")
    return int(value)


class _Handler(BaseHTTPRequestHandler):
    server: SiteServer
    timeout = 60
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        if (name := self._admitted()) is None:
            return
        site, query = self.server.site, dict(parse_qsl(self.path.partition("?")[2]))
        if file := self.server.files.get(name or site.front):
            self._send(HTTPStatus.OK, _TYPES[file.suffix], file.read_bytes())
        elif document := site.documents.get(name):
            self._hand_over(document, query)
        else:
            self._answer(site.questions.get(name), query)

    def do_POST(self) -> None:
        if (name := self._admitted()) is None:
            return
        try:
            size = int(self.headers.get("Content-Length", ""))
            if not 0 <= size <= MAX_BODY_BYTES:
                raise ValueError
            fields = json.loads(self.rfile.read(size))
            if self.headers.get_content_type() != "application/json" or not isinstance(fields, dict):
                raise ValueError
        except (ValueError, RecursionError):
            self._refuse(HTTPStatus.BAD_REQUEST, f"send a JSON object of at most {MAX_BODY_BYTES:,} bytes")
        else:
            self._answer(self.server.site.orders.get(name), fields)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests hold the token, and are of no interest."""

    def _admitted(self) -> str | None:
        """The name that was asked for, or None once the request has been refused."""
        host, origin = self.server.host, f"http://{self.server.host}"
        token, slash, name = self.path.partition("?")[0].removeprefix("/").partition("/")
        if self.headers.get_all("Host") != [host] or self.headers.get_all("Origin", [origin]) != [origin]:
            self._refuse(HTTPStatus.FORBIDDEN, "this server answers only its own page, at the address it printed")
        elif not secrets.compare_digest(token.encode(), self.server.token.encode()):
            self._refuse(HTTPStatus.FORBIDDEN, "open the whole address that `holter view` printed; it is new each time")
        elif not slash:
            self._send(HTTPStatus.FOUND, "text/plain", b"", Location=self.server.address)
        else:
            return name
        return None

    def _answer(self, answer: Answer | None, fields: Mapping[str, Any]) -> None:
        if answer is None:
            return self._refuse(HTTPStatus.NOT_FOUND, "there is no such page")
        try:
            body = json.dumps(answer(fields), separators=(",", ":"), allow_nan=False).encode()
        except HolterError as error:
            return self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        except Exception:
            self._refuse(HTTPStatus.INTERNAL_SERVER_ERROR, "microholter met a fault of its own; the terminal has more")
            raise
        self._send(HTTPStatus.OK, "application/json", body)

    def _hand_over(self, document: Document, query: Mapping[str, Any]) -> None:
        with ExitStack() as stack:
            try:
                path = stack.enter_context(document(query))
            except HolterError as error:
                return self._refuse(HTTPStatus.BAD_REQUEST, str(error))
            is_shown = path.suffix == ".html"
            name = quote(path.name, safe="", errors="replace")
            more = {
                "Content-Security-Policy": _DOCUMENT_POLICY,
                "Content-Disposition": f"{'inline' if is_shown else 'attachment'}; filename*=UTF-8''{name}",
            }
            self._begin(
                HTTPStatus.OK, "text/html" if is_shown else "application/octet-stream", path.stat().st_size, more
            )
            with path.open("rb") as file:
                shutil.copyfileobj(file, self.wfile)

    def _refuse(self, status: HTTPStatus, cause: str) -> None:
        self._send(status, "text/plain", cause.encode(errors="replace"))

    def _send(self, status: HTTPStatus, kind: str, body: bytes, **more: str) -> None:
        self._begin(status, kind, len(body), more)
        self.wfile.write(body)

    def _begin(self, status: HTTPStatus, kind: str, size: int, more: dict[str, str]) -> None:
        self.send_response(status)
        content = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(size)}
        for name, value in (_HEADERS | content | more).items():
            self.send_header(name, value)
        self.end_headers()
