"""What the host can ask for. A request is a JSON list: a function's name here, then its arguments."""

import gc
import json
import struct
from binascii import crc32, hexlify
from time import ticks_ms, time

import machine
from micropython import const

from holter import VERSION, board, layout
from holter.device import store
from holter.device.drivers.chip import IS_ESP32
from holter.device.loop import App, borrow_settings, describe
from holter.device.resume import OFF_THE_BODY
from holter.device.session import check_heap

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_PAGE = const(32)
_LONGEST_READ = const(768)
_LONGEST_CHECKSUM = const(16384)

_reader: Any = None
_reader_size = 0  # on a card, the file is longer
_reader_version: object = None


def answer(app: App, request: bytes) -> tuple[bytes, bytes]:
    try:
        text, _, data = request.partition(b"\n")
        name, *arguments = json.loads(text)
        if data:
            arguments.append(data)
        handler = globals().get("on_" + name)
        if not handler:
            raise ValueError("this firmware does not know '%s'; run 'holter flash'" % name)
        result = handler(app, *arguments)
    except Exception as error:
        return b"E", describe(error).encode()
    return (b"B", result) if isinstance(result, (bytes, bytearray)) else (b"J", json.dumps(result).encode())  # type: ignore[return-value]


def on_hello(app: App, clock: int) -> dict[str, Any]:
    _close_reader()
    app.unwatch()  # whoever was watching has gone
    app.clock_offset = clock - time()
    try:
        store.find_card(app)
        date_undated(app, app.clock_offset)
        _call_off_resuming(app)
    except OSError:
        pass  # a host must get through to storage that is full or failing
    return {"board": board.NAME, "firmware": VERSION, "id": hexlify(machine.unique_id()).decode()}


def on_status(app: App) -> dict[str, Any]:
    card = store.card
    if card:
        card.check()
    session = app.session
    log = session and session.log
    is_on_card = card and (card.was_in_use if log else card.room())
    if app.battery and not log:
        app.battery.is_empty(session and session.sampler)
    return {
        "battery": (app.battery and app.battery.millivolts) or None,
        "fault": app.fault or app.settings_fault,
        "load": app.load,
        "folder": card.folder if card and is_on_card else store.folder(),
        "room": card.room() if card and is_on_card else max(0, log.room - log.size) if log else store.room(),
        "card": card and card.status(),
        "wifi": app.wifi and app.wifi.status(),
        "running": session.summary() if session and log else None,
        "last": app.last,
    }


def on_settings(app: App, changes: dict[str, Any], reset: bool) -> dict[str, Any]:
    if changes or reset:
        if app.session and app.session.log:
            raise ValueError("settings cannot change during a recording; run 'holter stop' first")
        settings = borrow_settings()
        values = settings.changed(settings.defaults() if reset else app.settings, changes)
        if "rate" in changes or "mode" in changes:
            check_heap(values)
        app.stop()
        app.controls.close()
        before = app.settings
        try:
            app.use(values)  # the chip may refuse a pin
            settings.save(values)
        except Exception:
            app.controls.close()
            app.use(before)
            raise
    return app.settings


def on_start(app: App, changes: dict[str, Any], seconds: int) -> int:
    return app.start(changes, seconds)


def on_stop(app: App) -> int:
    number = app.session.number if app.session else 0
    if store.card and app.watchdog:
        store.card.check()  # `stop` would too, but deeper in a stack that a move to the flash nearly fills
    app.stop()
    return number


def on_list(_app: App, after: int) -> list[tuple[int, int]]:
    numbers = [number for number in store.numbers() if number > after]
    return [(number, store.size(number)) for number in numbers[:_PAGE]]


def on_flush(app: App) -> None:
    if app.session and app.session.log:
        app.session.log.flush()


def on_read(app: App, number: int, offset: int, count: int) -> bytes:
    file = _reader_at(app, number, offset)
    return file.read(max(0, min(count, _LONGEST_READ, _reader_size - offset)))  # type: ignore[no-any-return]


def on_checksum(app: App, number: int, offset: int, count: int) -> int:
    file = _reader_at(app, number, offset)
    buffer = bytearray(256)
    count = min(count, _LONGEST_CHECKSUM)
    value = 0
    while count > 0:
        length = file.readinto(buffer, min(count, len(buffer)))
        if not length:
            raise ValueError("recording %d is shorter than that" % number)
        value = crc32(buffer if length == len(buffer) else buffer[:length], value)
        count -= length
    return value


def on_erase(app: App, number: int) -> None:
    if app.session and app.session.number == number:
        raise ValueError("recording %d is running; run 'holter stop' first" % number)
    _reader_at(app, number, 0)
    _close_reader()
    store.remove(number)
    if not app.session:
        app.fault = ""
    elif (log := app.session.log) and not (store.card and store.card.was_in_use):
        log.room = max(log.room, min(log.size + store.room(), store.MOST_ROOM))


def on_watch(app: App, changes: dict[str, Any] | None = None) -> bytes:
    app.unwatch()
    if changes:
        borrow_settings().changed(app.settings, changes)
    session = app.session or app.preview(changes or {})
    app.outbox = session.outbox = bytearray()
    app.watched_at = ticks_ms()
    session.joining = True
    session.recorder.set_live(True)
    return session.recorder.header


def on_blocks(app: App, last: bool) -> bytes:
    """A byte that says whether more will come, then the next bytes of the stream."""
    outbox = app.outbox
    if outbox is None:
        return b"\x00"
    app.watched_at = ticks_ms()
    session = app.session
    attached = session and session.outbox is outbox
    if attached and last:
        app.unwatch()
    data = outbox[:_LONGEST_READ]
    outbox[:_LONGEST_READ] = b""
    app.outbox = outbox if outbox or (attached and not last) else None
    return (b"\x00" if app.outbox is None else b"\x01") + data


def on_heap(_app: App) -> int:
    gc.collect()
    return gc.mem_free()


def on_replay(app: App, settings: dict[str, Any]) -> None:
    _make_way(app)
    from holter.device.trials import replay

    # An ESP32 never frees native code, so each new import would take more of its executable memory.
    app.trial = (replay if IS_ESP32 else store.borrowed(replay)).Replay(settings)


def on_probes(app: App) -> None:
    _make_way(app)
    from holter.device.trials import probes

    app.trial = store.borrowed(probes).Probes(app)


def on_trial(app: App, name: str = "", *arguments: object) -> object:
    """A step of what the last two requests begin. With no name it is the end."""
    trial, app.trial = app.trial, None
    if not name:
        return None
    if not trial:
        raise ValueError("a reset or a recording has broken the test off; run the command again")
    try:
        return getattr(trial, "on_" + name)(*arguments)
    finally:
        app.trial = trial


def _make_way(app: App) -> None:
    if app.session and app.session.log:
        raise ValueError("recording %d is running; run 'holter stop' first" % app.session.number)
    app.unwatch()
    app.trial = None
    gc.collect()


def date_undated(app: App, clock_offset: int) -> None:
    """Gives a start time to those made since power-on that have none."""
    session = app.session
    if not app.undated:
        return
    while app.undated:
        number, began = app.undated.pop()
        if session and session.log and session.number == number:
            session.date(clock_offset)
            session.log.flush()
        elif number in store.numbers():
            size = layout.PREFIX + 8 + layout.CRC_SIZE
            block = struct.pack("<BBH10sHq", layout.SYNC, layout.TIME, size, b"", 8, began + clock_offset)
            block += crc32(block).to_bytes(4, "little")
            if card := store.card_with(number):
                card.append(number, block)
            else:
                with open(store.path(number), "ab") as file:
                    file.write(block)
    if session:
        app.save_plan(session)


def _call_off_resuming(app: App) -> None:
    """A wearing that has come back to a computer must not swallow the next one."""
    session = app.session
    if not session:
        number, plan = store.load_state()
        if plan:  # it was waiting for the next power-on
            store.save_state(number, None)
    elif session.is_resumed and session.lead_is_off and not session.recorder.beats and session.plan[-1] != OFF_THE_BODY:
        session.plan.append(OFF_THE_BODY)
        app.save_plan(session)


# The file stays open between requests, since opening it takes long enough to cost a timer sampler some samples.
# After the writer has flushed, though, littlefs may reuse the blocks under a reader.
def _reader_at(app: App, number: int, offset: int) -> Any:
    global _reader, _reader_size, _reader_version
    session = app.session
    version = (number, session.log.flushed if session and session.log and session.number == number else None)
    if version != _reader_version:
        _close_reader()
        try:
            _reader, _reader_size = store.open_recording(number), store.size(number)
        except OSError:
            raise ValueError("there is no recording %d; 'holter info' lists them" % number)
        _reader_version = version
    _reader.seek(offset)
    return _reader


def _close_reader() -> None:
    global _reader, _reader_version
    if _reader:
        _reader.close()
    _reader = _reader_version = None
