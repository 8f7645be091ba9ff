"""`holter analyse`: its inputs, its files, and its refusals."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb

from annotated import strict_json, write_record
from made_recordings import analysis_of
from microholter import read_recording, simulate
from microholter.analysis import Episode
from microholter.analysis.edits import Edit, load_edits
from microholter.analysis.measurements_json import hrv_json, intervals_json
from microholter.analysis.summary import summarise
from microholter.analysis.wave_intervals import Intervals
from microholter.commands._analysis_words import in_words
from microholter.core import parallel
from microholter.inputs.synthetic import generate
from recorder_rig import Rig, ecg
from report_rig import beating_at

PATTERN = "NNNNNNNNVNNNNNNNVVNNNNNN--NNNNNNNNNNNNNNNNNNN"


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr(parallel, "_usable_cores", lambda: 1)


@pytest.fixture(scope="module")
def signal():
    return generate(35, 250, pattern=PATTERN, noise=0.005)


@pytest.fixture(scope="module")
def recorded(signal):
    return simulate(signal)


@pytest.fixture
def recording(tmp_path, recorded):
    (tmp_path / "day.hlt").write_bytes(recorded)
    return tmp_path / "day.hlt"


@pytest.fixture
def analysed(holter, tmp_path):
    def run(*arguments):
        status, out, err = holter("analyse", *arguments, "-o", tmp_path / "out", "--json")
        assert status == 0, err
        return strict_json(out)["records"]

    return run


def marks(tmp_path, name):
    return wfdb.rdann(str(tmp_path / "out" / name), "ann")


def test_a_recording_gives_counts_episodes_and_annotations(analysed, recording, signal, tmp_path):
    (record,) = analysed(recording, "--start", "2026-03-14 08:30")
    assert (record["name"], record["start_time"], record["synthetic"]) == ("day", "2026-03-14T08:30:00", True)
    assert (record["counts"], record["clipped_beats"]) == ({"N": 38, "S": 0, "V": 3, "Q": 0}, 0)
    assert [episode["kind"] for episode in record["episodes"]] == ["couplet", "pause"]
    written = marks(tmp_path, "day")
    assert (written.fs, written.aux_note[0], written.symbol[1:]) == (250, "(N", signal.reference.symbols.tolist())


def test_the_other_spelling_answers_in_words(holter, recording, tmp_path):
    status, out, _ = holter("analyze", recording, "-o", tmp_path)
    assert status == 0
    assert "41 beats (38 N, 0 S, 3 V, 0 Q)" in out
    assert "pause: 1, 2." in out


def test_marks_keep_the_rate_of_an_input_that_was_resampled(analysed, tmp_path):
    fine = generate(12, 2000)
    analysed(write_record(tmp_path, "fine", fine))
    written = marks(tmp_path, "fine")
    assert written.fs == 2000
    assert written.sample[1:] == pytest.approx(fine.reference.samples, abs=20)


def test_beats_from_takes_the_times_and_nothing_else(analysed, signal, tmp_path):
    record = write_record(tmp_path, "one", signal)
    times = signal.reference.samples[:-1]
    wfdb.wrann("one", "qrs", times, ["A"] * len(times), write_dir=str(tmp_path))
    assert analysed(record, "--beats-from", "qrs")[0]["counts"] == {"N": 37, "S": 0, "V": 3, "Q": 0}
    assert marks(tmp_path, "one").sample[1:].tolist() == times.tolist()


def test_without_a_signal_the_rhythms_come_from_the_times(analysed, tmp_path):
    times = np.cumsum(np.random.default_rng(0).integers(55, 140, 300))
    (tmp_path / "af.hea").write_text("af 0 128\n")
    wfdb.wrann("af", "qrs", times, ["V"] * 300, write_dir=str(tmp_path))
    (record,) = analysed(tmp_path / "af", "--beats-from", "qrs")
    assert (record["times_alone"], record["counts"]["N"], record["af_burden_percent"]) == (True, 300, 100)
    assert marks(tmp_path, "af").aux_note[0] == "(AFIB"


def test_a_file_of_beats_alone_needs_a_rate(holter, analysed, tmp_path):
    wfdb.wrann("bare", "qrs", np.arange(1, 41) * 150, ["N"] * 40, write_dir=str(tmp_path))
    assert "give --fs" in holter("analyse", tmp_path / "bare", "--beats-from", "qrs", "-o", tmp_path)[2]
    (record,) = analysed(tmp_path / "bare.qrs", "--beats-from", "qrs", "--fs", "100")
    assert (record["mean_bpm"], record["episode_counts"]["slow"]) == (40, 1)
    (tmp_path / "bare.hea").write_text("bare 1 100\nbare.dat 16\n")
    assert "or give --beats-from" in holter("analyse", tmp_path / "bare", "-o", tmp_path)[2]


def test_the_pieces_of_a_wearing_are_one_record(analysed, tmp_path):
    for piece in range(2):
        (tmp_path / f"{piece}.hlt").write_bytes(Rig(rate=125, wearing=7, piece=piece).feed(ecg(30, 125)[0]).data())
    (whole,) = analysed(tmp_path / "0.hlt", tmp_path / "1.hlt")
    apart = analysed(tmp_path, "--alone")
    assert ([gap["cause"] for gap in whole["gaps"]], len(whole["pieces"]), len(apart)) == (["break"], 2, 2)
    assert whole["beats"] == sum(record["beats"] for record in apart)


def test_edits_are_used_unless_refused(analysed, recording):
    opened = read_recording(recording)
    load_edits(recording, opened).add(Edit("label", opened.beats[3:4], "V"))
    (edited,), (plain,) = analysed(recording), analysed(recording, "--no-edits")
    assert (edited["counts"]["V"], len(edited["edits"]), plain["counts"]["V"], plain["edits"]) == (4, 1, 3, [])


def test_a_flat_line_is_said_to_be_no_ecg(holter, signal, tmp_path):
    flat = write_record(tmp_path, "flat", replace(signal, millivolts=0 * signal.millivolts), annotated=False)
    assert "no usable ECG was found" in holter("analyse", flat, "-o", tmp_path / "out")[1]
    assert (marks(tmp_path, "flat").symbol, marks(tmp_path, "flat").sample.tolist()) == (["~"], [0])


def test_a_bad_input_does_not_stop_the_others(holter, recording, tmp_path):
    (tmp_path / "bad.hlt").write_text("no recording")
    status, out, err = holter("analyse", tmp_path / "bad.hlt", recording, "-o", tmp_path, "--json")
    document = strict_json(out)
    assert (status, document["records"][0]["name"], document["errors"][0]["name"]) == (1, "day", "bad")
    assert "bad.hlt" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--beats-from", "qrs"], "day.qrs is missing"),
        (["--beats-from", "../x"], "is no extension"),
        (["--beats-from", "hlt"], "not a whole WFDB annotation file"),
        (["--beats-from", "ann"], "is an input of this command"),
        (["demo", "--start", "2026-03-14 08:30"], "name one input"),
        (["--hrv", "40", "50"], "outside the recording"),
        (["--hrv", "0:20", "0:10"], "ends before it begins"),
        (["--hrv", "2026-03-14 08:30", "10"], "clock is not known"),
    ],
)
def test_refusals(holter, recording, tmp_path, flags, cause):
    (tmp_path / "day.ann").write_bytes(b"\0\0")
    status, out, err = holter("analyse", recording, *flags, "-o", tmp_path)
    assert (status, out, err.count("\n"), (tmp_path / "day.ann").read_bytes()) == (1, "", 1, b"\0\0")
    assert cause in err


def test_a_named_stretch_gets_its_variability_by_seconds_or_by_the_clock(analysed, recording):
    (counted,) = analysed(recording, "--hrv", "0:20", 99)
    (dated,) = analysed(recording, "--start", "2026-03-14 08:30", "--hrv", "2026-03-14 08:30:20", "2026-03-15 06:00")
    stretch = counted["hrv"]["stretch"]
    assert (stretch, stretch["start"], stretch["stop"]) == (dated["hrv"]["stretch"], 20, 35)
    assert 10 < stretch["nn_count"] < counted["hrv"]["nn_count"] == counted["hrv"]["hours"][0]["nn_count"]


def test_slow_runs_are_told_apart_and_the_fastest_beside_the_longest():
    runs = [
        Episode("v-run", 0, 900, 9, 130.0),
        Episode("v-run", 2000, 2150, 3, 200.0),
        Episode("v-run", 3000, 6000, 20, 95.0),
    ]
    doubtful = [Episode("vf", 7000, 8000, 0, None)]
    analysis = analysis_of(beating_at(range(100, 9000, 200)), episodes=runs, doubtful=doubtful)
    record = summarise(analysis)
    fast, slow = record["v_runs"]["fast"], record["v_runs"]["slow"]
    assert (fast["count"], fast["longest"]["beats"], fast["fastest"]["bpm"], slow["count"]) == (2, 9, 200, 1)
    assert (record["episode_counts"]["vf"], [each["start"] for each in record["doubtful"]]) == (0, [28])
    intervals = intervals_json(Intervals(0, 1, pr=230, qrs=90, reasons={"qt": "noise", "qtc": "noise"}), 250)
    record |= {"file": "a", "doubt": None, "synthetic": False, "times_alone": False}
    assert in_words(analysis, record | {"intervals": intervals, "hrv": hrv_json(analysis)})[1:] == [
        "  ventricular run: 2, the longest 9 beats, 130 bpm; the fastest 3 beats, 200 bpm",
        "  slow ventricular run: 1, 20 beats, 95 bpm",
        "  PR 230 ms (long), QRS 90 ms",
        "  QT, QTc not measured: the trace is too noisy",
        "  variability: mean NN 800 ms, SDNN 0.0 ms, RMSSD 0.0 ms, pNN50 0.0 %",
        "  doubtful, and probably movement: 1; `holter view` shows them",
    ]


def test_a_doubt_that_it_is_an_ecg_comes_first_also_after_sim(holter, analysed, signal, tmp_path):
    phase = np.arange(5000) % 200 / 200
    pulse = replace(signal, millivolts=np.float32(90 * phase**2 * np.exp(-9 * phase)))
    record = write_record(tmp_path, "pulse", pulse, annotated=False)
    assert holter("analyse", record, "-o", tmp_path)[1].startswith("pulse: This does not look like an ECG")
    holter("sim", record, "-o", tmp_path / "made.hlt")
    (found,) = analysed(tmp_path / "made.hlt")
    assert list(found)[:2] == ["name", "doubt"] and "does not look like an ECG" in found["doubt"]


def test_a_change_of_the_clocks_is_in_the_json(analysed, recording):
    (record,) = analysed(recording, "--start", "2025-03-30 01:59:50", "--zone", "Europe/Berlin")
    assert record["clock_changes"] == [{"time": 10, "was": "2025-03-30T02:00:00", "became": "2025-03-30T03:00:00"}]


def test_waves_are_written_at_the_inputs_own_rate_and_give_the_intervals(analysed, tmp_path):
    fine = generate(12, 2000)
    (record,) = analysed(write_record(tmp_path, "fine", fine), "--waves")
    written = wfdb.rdann(str(tmp_path / "out" / "fine"), "wave")
    assert (written.fs, record["wave_file"]) == (2000, str(tmp_path / "out" / "fine.wave"))
    assert "(p)(N)(t)" * 10 in "".join(written.symbol)
    assert written.sample[np.array(written.symbol) == "N"] == pytest.approx(fine.reference.samples, abs=40)
    assert 50 < record["intervals"]["qrs"] < record["intervals"]["pr"] < record["intervals"]["qt"] < 480
