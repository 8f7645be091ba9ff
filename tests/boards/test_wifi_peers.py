"""What the board's server makes of a browser's requests, and of peers that misbehave."""

import json
import random
import time
from contextlib import ExitStack, suppress

import numpy as np
import pytest

from bench_top import ecg, record_until
from microholter.decoder import decode
from microholter.device import Device
from microholter.device.link import decode_frame, encode_frame
from microholter_sim.codes import MISSING
from wifi_rig import dial, fetch, on_air, trace

MOST_HEAP_FOR_PEERS = 16 * 1024
CLOCK = 1_800_000_000


def frame(*request, tag=1):
    return encode_frame(b"?", tag.to_bytes(4, "little"), json.dumps(request).encode())


def exchange(board, data):
    """All that comes back before the board hangs up."""
    with dial(board) as peer, peer.makefile("rb") as replies:
        peer.sendall(data)
        with suppress(ConnectionResetError):
            return replies.read()
    return b""


def test_requests_from_elsewhere_are_refused_and_do_nothing():
    with on_air(ecg(600)) as board, Device(board.port) as device:
        own = f"http://{board.address}"
        for foreign in (
            {"Host": "example.org"},
            {"Host": "127.0.0.1:1"},
            {"Origin": "http://example.org"},
            {"Origin": "null"},
            {"Origin": own + "0"},
        ):
            assert fetch(board, f"/start/{CLOCK}", **foreign)[0] == fetch(board, "/", "GET", **foreign)[0] == 403
        assert fetch(board, f"/start/{CLOCK}", "GET")[0] == fetch(board, "/start/x")[0] == 404
        assert fetch(board, "/holter.wifi", "GET")[0] == 404
        assert exchange(board, b"POST /start/0 HTTP/1.1\r\n\r\n").startswith(b"HTTP/1.1 403")

        # A form on another site can carry a frame in its body.
        assert fetch(board, "/status/0", body=b"\n" + frame("start", {}, 0))[0] == 413
        head = f"GET / HTTP/1.1\r\nHost: {board.address}\r\nCookie: {'x' * 3000}\r\n\r\n".encode()
        assert exchange(board, head + frame("start", {}, 0)).startswith(b"HTTP/1.1 200")
        assert device.recordings() == []

        assert fetch(board, "/mark/0", Origin=own) == (409, b"no recording is running")
        assert fetch(board, f"/start/{CLOCK}", Origin=own) == (200, b"1")


def test_a_repeated_frame_is_answered_again_and_done_once_and_ctrl_c_is_ignored():
    with on_air(ecg(600)) as board, dial(board) as peer, peer.makefile("rb") as replies:
        peer.sendall(frame("start", {}, 0) * 2 + b"\r\x03\x03#damaged\n" + frame("stop", tag=2))
        assert [decode_frame(replies.readline())[6:] for _ in range(3)] == [b"1"] * 3


def test_the_page_gets_the_true_samples_and_a_lead_off_and_its_leaving_ends_the_sampling():
    digitized = ecg(600)
    digitized = type(digitized)(digitized.codes.copy(), digitized.rate, digitized.baseline)
    digitized.codes[20 * 250 :] = MISSING
    with on_air(digitized, speed=4) as board:
        first = trace(board)[0]["start"]
        states, position = [], first
        while not states or states[-1]["hookup"] >= 0:
            state, codes = trace(board, position)
            played = digitized.codes[state["start"] - first :][: len(codes)]
            assert np.array_equal(codes[codes != 0xFFFF], played[codes != 0xFFFF])
            assert state["end"] < 60 * 250
            states.append(state)
            position = state["start"] + len(codes)
            time.sleep(0.1)
        assert state["end"] - first >= 20 * 250 and not state["bpm"]
        assert any(state["hookup"] == 1 and state["bpm"] == pytest.approx(72, abs=5) for state in states)
        assert board.wait_for("stopped").played < len(digitized.codes)


@pytest.mark.parametrize("name", ["pico-w", "esp32"])
def test_peers_that_stall_babble_or_crowd_in_cost_no_sample_and_a_bounded_heap(name):
    digitized, noise = ecg(3600), random.Random(0)
    with on_air(digitized, name, speed=5, erase_ms=0) as board, Device(board.address) as device, ExitStack() as peers:
        device.start("lossless")
        record_until(device, 18)  # the hook-up's check has left the heap
        free = device.link.request("heap")

        stalled = peers.enter_context(dial(board, receive_buffer=1024))
        stalled.sendall(f"GET / HTTP/1.1\r\nHost: {board.address}\r\n\r\n".encode() * 20)
        if name == "pico-w":
            board.wait_for("send blocked", timeout=30)
        for _ in range(20):
            with suppress(OSError):
                peers.enter_context(dial(board)).sendall(b"#" + noise.randbytes(3000).replace(b"\n", b""))
            with dial(board) as vanishing, suppress(OSError):
                vanishing.sendall(noise.choice([frame("status"), noise.randbytes(600), b"GET / HT"]))
            assert free - device.link.request("heap") < MOST_HEAP_FOR_PEERS

        seconds = record_until(device, device.status().running.seconds + 2).seconds
        device.stop()
        recording = decode(device.read(1))
    assert (recording.gaps, recording.ending) == ([], "stopped") and recording.duration >= seconds
    assert np.array_equal(recording.codes, digitized.codes[: len(recording.codes)])
