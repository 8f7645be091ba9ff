"""The page of `holter view --port`: a device's stream as it arrives, the verdict on it, and its start and stop."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from microholter.core.ecg import MISSING
from microholter.decoder import blocks, decode
from microholter.device import Device
from microholter.device.hookup import judge
from microholter.device.live import LiveTrace
from microholter.errors import HolterError
from microholter.viewer.errands import Errands
from microholter.viewer.server import Answer, Site, SiteServer
from microholter.viewer.stretch import packed

VERDICT_SECONDS = 15

_FIRST_VERDICT_SECONDS, _VERDICT_EVERY_SECONDS = 6, 3


class LivePage:
    """What the page is told is replaced whole, so the server's threads may read it."""

    def __init__(self, device: Device, notices: list[str]) -> None:
        self._device, self._errands = device, Errands()
        name = f"Live: {device.board} on {device.port}"
        self._lasting: dict[str, Any] = {"name": name, "notices": notices, "stream": 0}
        self._told = self._lasting

    def server(self, port: int = 0) -> SiteServer:
        orders: dict[str, Answer] = {
            "api/start": lambda fields: self._errands.ask(lambda: self._start(fields.get("hours"))),
            "api/stop": lambda _: self._errands.ask(self._stop),
        }
        return SiteServer(Site("live.html", {"api/live": lambda _: self._told}, orders), port)

    def follow(self, until: Callable[[], bool], *, mode: str | None = None, tolerance: int | None = None) -> None:
        """Streams until told to end, or the device does. A recording's start or stop begins a new stream."""
        device, running = self._device, self._running()
        while not until():
            settings = device.settings()
            plan = {name: settings.get(name) for name in ("mode", "hours")}
            self._lasting = self._lasting | {"stream": self._lasting["stream"] + 1, "running": running, "plan": plan}
            self._told, stream = self._lasting, Stream(settings)
            for data in device.stream(lambda: until() or bool(self._errands), mode=mode, tolerance=tolerance):
                self._told = self._lasting | stream.add(data)
            was_asked, was_running = bool(self._errands), running
            self._errands.run_one()
            if (running := self._running()) == was_running and not was_asked:
                return

    def end(self, words: str) -> None:
        self._told = self._told | {"ended": words}

    def _running(self) -> int | None:
        running = self._device.status().running
        return running.number if running else None

    def _start(self, hours: object) -> str:
        if not isinstance(hours, int | float | None):
            raise HolterError("the hours must be a number")
        self._device.start(hours=hours)
        return ""

    def _stop(self) -> str:
        number = self._device.stop()
        return f"Recording {number} has stopped; `holter pull` fetches it." if number else "No recording was running."


class Stream:
    """The hook-up is judged only if the device's settings are known."""

    def __init__(self, settings: Mapping[str, object] | None = None) -> None:
        self._settings, self._trace = settings, LiveTrace()
        self._header: blocks.Header | None = None
        self._opening = b""
        self._latest: deque[tuple[int, bytes]] = deque()
        self._microvolts: float | None = None
        self._verdict: list[dict[str, Any]] | None = None
        self._judge_at: float = _FIRST_VERDICT_SECONDS

    def add(self, data: bytes) -> dict[str, Any]:
        """Takes what `Device.stream` gives, and gives what the page is to be told."""
        self._trace.add(data)
        for block in blocks.scan(data):
            self._keep(block, data[block.offset : block.offset + block.size])
        view, header = self._trace.view, self._header
        if header is None or not len(view.times):
            return {}
        if self._settings and self._trace.seconds >= self._judge_at:
            self._judge_at = self._trace.seconds + _VERDICT_EVERY_SECONDS
            latest = decode(self._opening + b"".join(raw for _, raw in self._latest))
            self._verdict = [asdict(finding) for finding in judge(latest, self._settings)]
        codes = np.rint(view.millivolts * header.counts_per_mv + header.baseline)
        return {
            "rate": header.rate,
            "countsPerMv": header.counts_per_mv,
            "synthetic": header.synthetic,
            "caption": view.caption,
            "leadOff": view.lead_off,
            "microvolts": self._microvolts,
            "verdict": self._verdict,
            "start": round(view.times[0] * header.rate),
            "codes": packed(np.nan_to_num(codes, nan=MISSING).astype(np.int16)),
            "beats": np.rint(view.beats * header.rate).astype(np.int64).tolist(),
            "unusual": np.isin(view.beats, view.unusual).tolist(),
        }

    def _keep(self, block: blocks.Block, raw: bytes) -> None:
        if block.kind == blocks.HEADER:
            self._header, self._opening = blocks.parse_header(block), raw
        elif self._header and block.kind in (*blocks.TRACES, *blocks.GAPS):
            stop = block.first + block.samples
            self._latest.append((stop, raw))
            while self._latest[0][0] <= stop - VERDICT_SECONDS * self._header.rate:
                self._latest.popleft()
            if block.kind in blocks.TRACES:
                bound = 1000 * block.tolerance / self._header.counts_per_mv
                self._microvolts = None if block.kind == blocks.CLASSIC else bound
