"""JSON as devices and apps write it: of any size and encoding, cut short, or with several recordings."""

import gzip
import json
import tracemalloc
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from microholter.errors import HolterError
from microholter.inputs import json_stream, read_signal, synthetic
from microholter.inputs.text import decoding

RATE = 250
MV = synthetic.generate(16, RATE, noise=0.01).millivolts.astype(float).round(3)
START = datetime(2024, 2, 3, 9, 10, 11)
UNIX = START.replace(tzinfo=UTC).timestamp()


def stamp(sample=0, days=0):
    return (START + timedelta(days, sample / RATE)).isoformat(timespec="milliseconds")


def packets(size, make):
    return [make(first, MV[first : first + size].tolist()) for first in range(0, len(MV), size)]


def movesense():
    values = MV.tolist()
    entries = [{"TimeDetailed": {"relativeTime": 3000, "utcTime": int((UNIX - 2) * 1e6)}}]
    for first in range(0, len(values), 16):
        entries.append({"MeasECGmV": {"Samples": values[first : first + 16], "Timestamp": 5000 + 4 * first}})
        entries += [{"MeasHR": {"average": 75.0, "rrData": [800 + first % 7]}}] * (first % 160 == 0)
    return {"Name": "„Müller“ at 5 µV", "Samples": entries}


def fitbit(day, samples):
    counts = np.rint(samples * 10922).astype(int).tolist()
    return {
        "startTime": stamp(days=day),
        "waveformSamples": counts,
        "samplingFrequencyHz": "250",
        "scalingFactor": 10922,
    }


@pytest.fixture
def read(tmp_path):
    def read(content, **flags):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        (tmp_path / "a.json").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_signal(str(tmp_path / "a.json"), **{"zone": UTC} | flags)

    return read


@pytest.fixture
def small_pieces(monkeypatch):
    """So that a short file goes the way of a long one."""
    monkeypatch.setattr(decoding, "_PIECE", 301)
    monkeypatch.setattr(json_stream, "_AHEAD", 64)


def assert_is(signal, expected=MV, start=START):
    np.testing.assert_allclose(signal.millivolts, expected, atol=1e-4)
    assert (signal.rate, signal.start_time) == (pytest.approx(RATE), start)


def lines(documents):
    return "".join(json.dumps(document) + "\n" for document in documents)


ONE_RECORDING = {
    "movesense": movesense(),
    "indented": json.dumps(movesense(), indent=2),
    "fitbit": {"ecgReadings": [fitbit(0, MV)]},
    "after an empty reading": {"ecgReadings": [fitbit(-1, MV[:0]), fitbit(0, MV)]},
    "unix start": {"createdTime": UNIX + 99, "start_ms": UNIX * 1000, "fs": RATE, "ecg": MV.tolist()},
    "samples as text": {"start": stamp(), "birthDate": stamp(days=-9999), "fs": "250", "ecg": list(map(str, MV))},
    "rows with stamps": [{"id": str(i * 7 % 50), "date": stamp(i), "voltage": mv} for i, mv in enumerate(MV)],
    "packets with stamps": packets(100, lambda at, samples: {"date": stamp(at), "data": samples}),
    "packets of a second": packets(250, lambda at, samples: {"time": UNIX + at / RATE, "ecg": samples}),
    "long packets": packets(1600, lambda at, samples: {"time": stamp(at), "fs": RATE, "ecg": samples}),
    "packets alone": {"start": stamp(), "fs": RATE, "blocks": packets(500, lambda _, samples: {"ecg": samples})},
    "packets of all sizes": {
        "start": stamp(),
        "fs": RATE,
        "all": [{"ecg": list(v)} for v in np.split(MV, np.r_[100:1900:100, 2200:4000:100])],
    },
    "a heading among packets": [{"fs": RATE, "start": stamp()}, *packets(500, lambda _, samples: {"ecg": samples})],
    "a packet a line": lines(packets(16, lambda at, samples: {"ts": UNIX * 1000 + 4 * at, "ecg": samples})),
    "a row a line": lines({"time": UNIX + i / RATE, "ecg": mv} for i, mv in enumerate(MV)),
    "a matrix": {"start": stamp(), "fs": RATE, "leads": ["Resp", "II"], "data": [(-MV).tolist(), MV.tolist()]},
    "channels": {
        "start": stamp(),
        "fs": RATE,
        "all": [{"name": n, "v": list(v)} for n, v in [("Resp", -MV), ("II", MV)]],
    },
    "a comma too many": json.dumps({"start": stamp(), "fs": RATE, "ecg": MV.tolist()}).replace("]", ",]"),
    "pasted": f"```json\n// from the app\n{json.dumps(movesense())}\n```",
    "a long text": {"pdf": 'é\\"' * 500, "start": stamp(), "fs": RATE, "ecg": MV.tolist()},
    "gzipped": gzip.compress(json.dumps(movesense()).encode()),
}
for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
    ONE_RECORDING[encoding] = json.dumps(movesense(), ensure_ascii=False).encode(encoding)


@pytest.mark.parametrize("in_pieces", [False, True])
@pytest.mark.parametrize("form", ONE_RECORDING)
def test_every_form_gives_the_samples_the_rate_and_the_start(read, request, form, in_pieces):
    if in_pieces:
        request.getfixturevalue("small_pieces")
    signal = read(ONE_RECORDING[form])
    assert_is(signal)
    assert "reading " not in signal.note


THREE = [MV[:2000], -MV[:3000], MV[500:]]
SEVERAL = {
    "fitbit": {"ecgReadings": [fitbit(day, samples) for day, samples in enumerate(THREE)]},
    "a reading a line": lines(fitbit(day, samples) for day, samples in enumerate(THREE)),
    "unix starts": {"fs": RATE, "all": [{"time": UNIX + 86_400 * n, "ecg": list(v)} for n, v in enumerate(THREE)]},
    "rows in each": [
        {"start": stamp(days=n), "fs": RATE, "values": [{"date": stamp(i, n), "ecg": mv} for i, mv in enumerate(v)]}
        for n, v in enumerate(THREE)
    ],
    "a log of three days": [
        {"time": stamp(at, n), "fs": RATE, "ecg": list(v[at : at + 250])}
        for n, v in zip((0, 2, 4), THREE, strict=True)
        for at in range(0, len(v), 250)
    ],
}


@pytest.mark.parametrize("form", SEVERAL)
def test_separate_recordings_are_never_joined(read, form):
    first = read(SEVERAL[form])
    assert_is(first, THREE[0])
    assert "only reading 0 of the 3" in first.note
    assert_is(read(SEVERAL[form], lead=2), THREE[2], START + timedelta(4 if "log" in form else 2))
    with pytest.raises(HolterError, match="3 separate readings; give --lead 0 to 2"):
        read(SEVERAL[form], lead=3)


def test_short_readings_are_told_apart_by_their_starts_and_long_ones_by_their_length(read):
    minutes_apart = [{"start_time": stamp(at), "ecg": list(MV[:1000])} for at in (0, 50_000)]
    assert_is(read(minutes_apart, fs=RATE), MV[:1000])
    assert_is(read([{"ecg": list(samples)} for samples in THREE], fs=RATE, lead=1), THREE[1], None)


def test_small_packets_of_two_days_are_refused(read):
    days = packets(16, lambda at, samples: {"time": UNIX + at / RATE + 2e5 * (at > 2000), "ecg": samples})
    with pytest.raises(HolterError, match="another recording begins"):
        read({"fs": RATE, "packets": days})


def test_a_scaling_factor_of_unknown_meaning_is_named(read):
    assert "scalingFactor is not applied" in read({"fs": RATE, "scalingFactor": 2, "ecg": MV.tolist()}).note


def test_a_start_in_utc_is_made_local(read):
    signal = read(movesense(), zone=ZoneInfo("Europe/Berlin"))
    assert signal.start_time == START + timedelta(hours=1)
    assert "10:10:11 in time zone Europe/Berlin" in signal.note


@pytest.mark.parametrize(
    "document", [movesense(), {"fs": RATE, "start": stamp(), "ecg": MV.tolist()}], ids=["log", "list"]
)
def test_json_that_is_cut_short_anywhere_gives_what_is_whole(read, document):
    text = json.dumps(document)
    for stop in range(9000, 9200, 7):
        signal = read(text[:stop])
        assert "cut short" in signal.note
        assert len(signal.millivolts) > 700
        assert_is(signal, MV[: len(signal.millivolts)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps(fitbit(0, MV))[:5000], "JSON is cut short, and .*--gain"),
        ('{"Samples": [{"Time', "JSON is cut short, and it holds no signal"),
        ('{"fs": 250,\n "ecg": [' + "1, " * 500 + "\n  2 3, 4]}", "at line 3, character 5"),
        ('{"fs": 250,\n "ecg": [1, 2, oops, 4]}', "'oops, 4]}' at line 2, character 16"),
        ('{"fs": 250, ecg: [1]}', "name in double quotes"),
        ('{"a":' * 5000, "nested too deeply"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
@pytest.mark.usefixtures("small_pieces")
def test_broken_json_is_refused_as_json(read, text, words):
    with pytest.raises(HolterError, match=words):
        read(text)


@pytest.mark.parametrize("missing", ["null", "NaN", '"n/a"'])
def test_a_missing_sample_keeps_its_place(read, missing):
    text = json.dumps(movesense()).replace(f"[{MV[0]},", f"[{missing},", 1)
    assert_is(read(text), np.r_[np.nan, MV[1:]])


def test_a_table_under_a_line_of_json_is_text(read):
    assert_is(read('{"fs": 250}\n' + "\n".join(map(str, MV))), start=None)


def test_a_long_log_takes_memory_by_its_samples_and_not_by_its_text(read, tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "_PIECE", 1 << 16)
    monkeypatch.setattr(json_stream, "_AHEAD", 1 << 14)
    read(movesense())
    padded = json.dumps(movesense(), indent=1).replace("{", " " * 140_000 + "{").lstrip().encode()
    assert len(padded) > 64 << 20
    tracemalloc.start()
    signal = read(padded)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    (tmp_path / "a.json").unlink()
    assert_is(signal)
    assert peak < 8 << 20
