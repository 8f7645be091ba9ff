"""What the viewer's server answers, and whom it refuses."""

import base64
import csv
import hashlib
import json
import socket
import threading
from dataclasses import replace
from http.client import HTTPConnection

import numpy as np
import pytest

from bench_top import ecg, wait_until
from made_recordings import analysis_of, eventful
from microholter.analysis import analyse
from microholter.analysis.edits import Edits, apply_edits
from microholter.analysis.summary import summarise
from microholter.core.recording import Gap, Recording
from microholter.decoder import decode
from microholter.inputs import read_signal, synthetic
from microholter.simulation import simulate
from microholter.viewer import background
from microholter.viewer.sketch import Part, Sketch
from microholter.viewer.stretch import packed
from microholter_sim.board import VirtualBoard
from viewer_rig import demo_bytes, serving

NOTE = {"action": "note", "at": 5, "value": "hello"}


def request(server, name, body=None, *, path=None, **headers):
    connection = HTTPConnection(*server.server_address, timeout=60)
    headers = {"Content-Type": "application/json"} | {key.replace("_", "-"): value for key, value in headers.items()}
    sent = json.dumps(body) if isinstance(body, dict) else body
    connection.request("GET" if body is None else "POST", path or f"/{server.token}/{name}", sent, headers)
    with connection.getresponse() as response:
        text = response.read().decode()
    connection.close()
    return response.status, json.loads(text) if "json" in response.getheader("Content-Type") else text


def answer(server, name, body=None):
    status, value = request(server, name, body)
    assert status == 200, value
    return value


@pytest.fixture
def recording():
    return decode(demo_bytes())


@pytest.fixture
def waiting(recording):
    with serving(recording, analysed=False) as served:
        yield served


def test_it_listens_on_loopback_under_a_new_token(waiting, recording):
    server, _ = waiting
    with serving(recording, analysed=False) as (other, _):
        assert server.token != other.token and len(server.token) >= 22
    assert server.socket.getsockname()[0] == "127.0.0.1"
    assert "<canvas" in answer(server, "")
    assert request(server, "", path=f"/{server.token}")[0] == 302


@pytest.mark.parametrize("body", [None, NOTE])
def test_another_token_host_or_origin_is_refused(waiting, body):
    server, review = waiting
    name, port = "api/edit" if body else "api/recording", server.server_address[1]
    for changes in (
        {"path": f"/{name}"},
        {"path": f"/{server.token[:-1]}/{name}"},
        {"Host": f"example.invalid:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://example.invalid"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
    ):
        status, text = request(server, name, body, **changes)
        assert status == 403 and server.token not in text
    assert not review.now.edits
    assert request(server, name, body, Origin=f"http://127.0.0.1:{port}")[0] == 200


@pytest.mark.parametrize("name", ["../server.py", "%2e%2e/server.py", "/server.py", "api/edit", "nothing.js"])
def test_only_the_pages_own_files_are_served(waiting, name):
    assert request(waiting[0], name)[0] == 404


def test_bad_requests_get_their_cause_and_change_nothing(waiting):
    server, review = waiting
    for name, body, cause in (
        ("api/stretch?start=-1&stop=5", None, "whole number"),
        ("api/stretch?start=0&stop=99999999", None, "3600 s"),
        ("api/overview?columns=0", None, "columns"),
        ("api/overlay?group=1", None, "no such group"),
        ("api/edit", "[1]", "JSON object"),
        ("api/edit", NOTE | {"at": 10**9}, "outside"),
        ("api/edit", NOTE | {"value": "x" * 2001}, "2,000"),
        ("api/edit", {"action": "noise", "start": 9, "stop": 9}, "do not suit"),
        ("api/undo", {}, "nothing to undo"),
        ("api/redo", {}, "nothing to redo"),
        ("api/edit", {"action": "strip", "start": 0, "stop": 30_000}, "at most 60 s"),
        ("api/field", {"name": "edits", "text": "x"}, "not a field"),
        ("api/limits", {"pause_seconds": "2"}, "limit for a pause"),
        ("report", None, "not done yet"),
        ("export?to=edf", None, "not done yet"),
    ):
        status, text = request(server, name, body)
        assert status == 400 and cause in text
    assert request(server, "api/edit", NOTE, Content_Type="text/plain")[0] == 400
    assert request(server, "api/edit", "", Content_Length="99999999")[0] == 400
    assert not review.now.edits


def test_a_drawn_run_is_named_by_its_beats_and_the_result_is_what_the_commands_give(recording, tmp_path):
    file, unedited, beats = tmp_path / "a.json", analysis_of(recording), recording.beats.tolist()
    with serving(recording, file=file, analysis=unedited) as (server, review):
        pair = answer(server, "api/draw", {"kind": "v-run", "start": beats[1] - 40, "stop": beats[2] + 40})
        assert (pair["kind"], pair["start"], pair["stop"]) == ("couplet", beats[1], beats[2])
        assert answer(server, "api/draw", pair | {"stop": beats[4], "was": pair})["kind"] == "v-run"
        for fields, cause in (
            ({"kind": "s-run", "start": beats[7], "stop": beats[8]}, "at least 3 beats"),
            ({"kind": "af", "start": beats[8], "stop": beats[7]}, "end after it begins"),
            ({"kind": "flu", "start": beats[7], "stop": beats[9]}, "not a kind"),
        ):
            assert cause in request(server, "api/draw", fields)[1]
        answer(server, "api/draw", {"kind": "af", "start": beats[10], "stop": beats[40]})
        answer(server, "api/edit", {"action": "split", "value": "af", "start": beats[20], "stop": beats[25]})
        answer(server, "api/limits", {"pause_seconds": 3, "slow_bpm": 80, "fast_bpm": 120})
        assert summarise(review.finished()) == summarise(apply_edits(unedited, Edits(recording, file)))
        assert len(review.finished().spans_of("af")) == 2 and review.finished().spans_of("slow")


def test_edits_made_on_a_compressed_input_apply_when_it_is_taken_exactly(holter, tmp_path):
    path, signal = tmp_path / "own.csv", synthetic.generate(20, 250, pattern="NNNV")
    np.savetxt(path, np.column_stack([np.arange(5000) / 250, signal.millivolts]), "%.4f", ",", header="time,mV")
    # As the release that compressed every input at 50 µV wrote them.
    beats = decode(simulate(read_signal(str(path)))).beats.tolist()
    identity = f"input {hashlib.sha256(path.read_bytes()[: 1 << 16]).hexdigest()[:16]}, lead 0, 250 Hz"
    edits = [
        {"action": "label-group", "value": "Q", "at": [[0, beats[3], beats[7] - beats[3]]]},
        {"action": "delete", "value": "", "at": [[0, beats[9]]]},
    ]
    contents = {"format": "microholter edits", "version": 1, "recording": identity, "edits": edits}
    path.with_name("own.csv.edits.json").write_text(json.dumps(contents))
    assert holter("export", path, "--to", "beats", "-o", tmp_path / "out")[0] == 0
    rows = list(csv.DictReader((tmp_path / "out/own.beats.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == len(beats) - 1
    assert [rows[index]["class"] for index in (2, 3, 7, 10)] == ["N", "Q", "Q", "V"]


def test_the_trace_and_edits_come_before_the_analysis(waiting, recording):
    server, review = waiting
    beat = int(recording.beats[10])
    answer(server, "api/edit", {"action": "label", "at": beat, "value": "Q"})
    asked = f"api/stretch?start={beat - 500}&stop={beat + 500}"
    early = answer(server, asked)
    assert np.array_equal(
        np.frombuffer(base64.b64decode(early["codes"]), "<i2"), recording.codes[beat - 500 : beat + 500]
    )
    assert early["beats"]["classes"] == ["", "Q", ""]
    review.hear(background.outline_of(recording))
    assert answer(server, "api/overview?columns=100")["rates"][5][1] == pytest.approx(72, abs=12)
    review.hear(analyse(recording))
    wait_until(lambda: answer(server, "api/state")["stage"] == "ready")
    assert answer(server, asked)["beats"]["classes"][1:4] == ["N", "Q", "N"]


def test_a_page_keeps_every_peak_and_gap_and_is_not_decoded_again(monkeypatch):
    recording = eventful()
    with serving(recording, analysed=False) as (server, _):
        lines = answer(server, "api/lines?start=5&stop=20000")
        monkeypatch.setattr(Recording, "codes_in", None)
        assert answer(server, "api/lines?start=5&stop=20000") == lines
    pairs = np.frombuffer(base64.b64decode(lines["codes"]), "<i2").reshape(-1, 2)
    rows = recording.codes[lines["start"] :][: pairs.size * lines["stride"]].reshape(len(pairs), -1)
    assert lines["stride"] > 1 and lines["start"] <= 5 and lines["start"] + rows.size >= 20_000
    assert np.array_equal(np.sort(pairs), np.column_stack([rows.min(axis=1), rows.max(axis=1)]))
    assert np.array_equal(pairs[:, 0] < pairs[:, 1], rows.argmin(axis=1) < rows.argmax(axis=1))


def test_after_the_analysis_no_page_needs_decoding(waiting, recording, monkeypatch):
    server, review = waiting
    heard = []
    with background.analysing(recording, lambda news: (review.hear(news), heard.append(news))):
        wait_until(lambda: any(isinstance(news, Part) for news in heard), 120)
    expected = packed(Sketch(recording).between(0, recording.length))
    monkeypatch.setattr(type(recording), "codes_in", None)
    assert answer(server, f"api/lines?start=0&stop={recording.length}")["codes"] == expected
    assert answer(server, "api/state")["stage"] == "ready"


def test_an_analysis_that_dies_leaves_a_viewer_that_says_so(waiting, recording):
    server, review = waiting
    with background.analysing(recording, review.hear):
        pass
    assert "no analysis" in wait_until(lambda: answer(server, "api/state")["notices"])[0]
    assert answer(server, "api/stretch?start=0&stop=1000")["beats"]["samples"]


def test_differences_from_the_reference_are_listed(recording):
    reference = synthetic.demo().reference
    with serving(recording, reference=reference) as (server, _):
        for action, index in ("delete", 1), ("label", 2):
            answer(server, "api/edit", {"action": action, "at": int(reference.samples[index]), "value": "V"})
        answer(server, "api/edit", {"action": "add", "at": int(reference.samples[2]) + 150, "value": "N"})
        rows = answer(server, "api/findings?kind=reference&offset=0&since=0")["rows"]
        marks = answer(server, "api/stretch?start=0&stop=1000")["reference"]
    assert [row["text"] for row in rows[:3]] == ["N missed", "N as V", "no reference beat"]
    assert [differs for _, _, differs in marks[:3]] == [False, True, True]


def test_what_cannot_be_viewed_gets_one_line(holter, tmp_path):
    path = tmp_path / "a.hlt"

    def complaint(*arguments):
        status, out, error = holter("view", "--no-browser", *arguments)
        assert (status, out, len(error.splitlines())) == (1, "", 1)
        return error

    assert "no such file" in complaint(path)
    path.write_bytes(b"not a recording")
    assert "not a .hlt recording" in complaint(path)
    path.write_bytes(demo_bytes())
    assert "serial port" in complaint(path, "--port", "8080")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in complaint(path, "--http-port", taken.getsockname()[1])
    path.with_name("a.hlt.edits.json").write_text("{")
    assert "--no-edits" in complaint(path)


def test_the_live_view_gives_the_safety_line_once_and_ends_with_the_stream(holter, monkeypatch, unix_engine):
    monkeypatch.setattr("microholter.device.safety_line", lambda _: "Safety: unplug")
    monkeypatch.setattr("webbrowser.open", (opened := []).append)
    with VirtualBoard(ecg(20)) as board:
        status, out, error = holter("view", "--port", board.port)
    assert (status, error.count("Safety: unplug")) == (0, 1)
    assert opened == out.splitlines() and out.startswith("http://127.0.0.1:")


def test_the_overview_marks_every_gap_and_shades_the_long_ones(recording):
    column = recording.length // 100
    gaps = [Gap(10 * column + 5, 10 * column + 9, "lost"), Gap(50 * column, 53 * column, "lead-off")]
    with serving(replace(recording, gaps=gaps, marks=[recording.length - 1]), analysed=False) as (server, review):
        review.hear(background.outline_of(review.recording))
        overview = answer(server, "api/overview?columns=100")
    assert (overview["gap"], overview["filled"]["gap"]) == ([[10, 11], [50, 53]], [[50, 53]])
    assert overview["button"] == [[99, 100]]


def test_the_analysis_takes_its_copy_before_the_page_can_touch_the_recording():
    threads = []

    class Watched:
        def __reduce__(self):
            threads.append(threading.current_thread())
            return int, ()

    with background.analysing(Watched(), lambda _: None):
        assert threads == [threading.current_thread()]
