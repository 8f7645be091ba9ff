import csv
from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb

from made_recordings import START, analysis_of, eventful
from microholter.analysis.result import Note
from microholter.core.recording import BeatFlag
from microholter.decoder import read_recording
from microholter.errors import HolterError
from microholter.inputs import read_signal, synthetic
from microholter.outputs.export import FORMATS, SIGNAL_FORMATS, export
from microholter.simulation import simulate
from microholter_sim.options import Options
from recorder_rig import Rig, ecg

RECORDING = eventful()
SYMBOLS = ["Q" if flags & BeatFlag.UNUSUAL else "N" for flags in RECORDING.beat_flags]


@pytest.fixture(scope="module")
def stored():
    return simulate(synthetic.generate(120, 250, noise=0.01), Options(mode="lossless"))


def test_wfdb_reads_back(tmp_path):
    export(RECORDING, "rec", "wfdb", tmp_path)
    record = wfdb.rdrecord(str(tmp_path / "rec"))
    np.testing.assert_allclose(record.p_signal[:, 0], RECORDING.millivolts(), atol=1e-6)
    assert (record.fs, record.units, record.base_datetime) == (360, ["mV"], START)
    assert {"Synthetic signal", "Error bound 50 to 120 uV, varying by block"} <= set(record.comments)
    digital = wfdb.rdrecord(str(tmp_path / "rec"), physical=False)
    assert (digital.checksum[0] - digital.calc_checksum()[0]) % 65536 == 0

    beats = wfdb.rdann(str(tmp_path / "rec"), "qrs")
    assert "Q" in SYMBOLS
    assert (beats.sample.tolist(), beats.symbol) == (RECORDING.beats.tolist(), SYMBOLS)
    events = wfdb.rdann(str(tmp_path / "rec"), "evt")
    assert {
        (0, -1, "Gap: lead-off"),
        (100, 0, "End of gap"),
        (5000, 0, "Mark: button press"),
        (13_500, 0, "Error bound 120 uV"),
        (16_000, 1, "Noise"),
    } <= set(zip(events.sample, events.subtype, events.aux_note, strict=True))


def test_edf_reads_back(tmp_path):
    (path,) = export(RECORDING, "rec", "edf", tmp_path)
    file = edfio.read_edf(path)
    expected = RECORDING.millivolts()
    values, present = file.signals[0].data[: len(expected)], ~np.isnan(expected)
    np.testing.assert_allclose(values[present], expected[present], atol=1e-6)
    assert np.allclose(values[~present], file.signals[0].physical_min)
    assert (file.reserved, file.startdatetime, file.signals[0].sampling_frequency) == ("EDF+C", START, 360)
    notes = [(round(onset * 360), round((length or 0) * 360), text) for onset, length, text in file.annotations]
    assert [(at, text) for at, _, text in notes if text in "NQ"] == list(zip(RECORDING.beats, SYMBOLS, strict=True))
    assert {(12_000, 1500, "Gap: damaged"), (5000, 0, "Mark: button press"), (100, 11_900, "Error bound 50 uV")} <= set(
        notes
    )


def test_csv_reads_back(tmp_path):
    (path,) = export(RECORDING, "rec", "csv", tmp_path)
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    np.testing.assert_allclose([float(row["ecg_mV"] or "nan") for row in rows], RECORDING.millivolts(), atol=1e-6)
    np.testing.assert_allclose([float(row["time_s"]) for row in rows], np.arange(len(rows)) / 360, atol=1e-6)
    assert [rows[beat]["beat"] for beat in RECORDING.beats] == SYMBOLS
    assert sum(bool(row["beat"]) for row in rows) == len(SYMBOLS)
    assert "Start 2025-03-14T23:59:30" in rows[0]["event"]
    assert rows[12_000]["event"] == "Gap: damaged for 4.167 s"


@pytest.mark.parametrize("to", SIGNAL_FORMATS)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"start_time": None, "synthetic": False, "beats": RECORDING.beats[:0], "beat_flags": RECORDING.beat_flags[:0]},
        {"start_time": START.replace(microsecond=250_000), "baseline": -60_000, "counts_per_mv": 1365},
    ],
    ids=["eventful", "bare", "odd scale"],
)
def test_an_export_is_an_input(tmp_path, to, changes):
    recording = replace(RECORDING, **changes)
    signal = read_signal(str(export(recording, "día 1.b", to, tmp_path / "a [new] folder")[0]))
    is_rescaled = to == "ishne" and "baseline" in changes
    if is_rescaled:  # the format has no room for an offset of 45 mV, nor for a part of a second
        recording = replace(recording, baseline=2048, start_time=START)
    np.testing.assert_allclose(signal.millivolts, recording.millivolts(), atol=4e-4 if is_rescaled else 1e-5)
    assert (signal.rate, signal.start_time, signal.synthetic) == (360, recording.start_time, recording.synthetic)


def test_classes_rhythms_and_edits_go_beside_the_rest(tmp_path):
    analysis = analysis_of(RECORDING, edits=["Note: café"], notes=[Note(900, '=1+1, "café";\n@x')])
    expected = list(zip(analysis.beats.tolist(), analysis.classes.tolist(), strict=True))
    assert {letter for _, letter in expected} == set("NSV")
    for to in ("wfdb", "edf", "csv"):
        path, *_ = export(RECORDING, "rec", to, tmp_path, analysis)
        np.testing.assert_allclose(read_signal(str(path)).millivolts, RECORDING.millivolts(), atol=1e-5)
        assert b"with 1 edit by a person" in path.read_bytes()

    marks = wfdb.rdann(str(tmp_path / "rec"), "ann")
    assert [(at, symbol) for at, symbol in zip(marks.sample, marks.symbol, strict=True) if symbol in "NSV"] == expected
    assert wfdb.rdann(str(tmp_path / "rec"), "qrs").symbol == SYMBOLS
    notes = [(round(onset * 360), text) for onset, _, text in edfio.read_edf(tmp_path / "rec.edf").annotations]
    assert [(at, text[-1]) for at, text in notes if text.startswith("Class ")] == expected
    with (tmp_path / "rec.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(at, row["class"]) for at, row in enumerate(rows) if row["class"]] == expected
    assert [rows[beat]["beat"] for beat in RECORDING.beats] == SYMBOLS
    (pause,) = analysis.spans_of("pause")
    assert (pause.start, "Rhythm: pause") in notes
    assert rows[pause.start]["rhythm"].startswith("Rhythm: pause for 2.")
    assert rows[900]["rhythm"] == 'Note: =1+1, "café"; @x'
    assert (900, 'Note: =1+1, "café"; @x') in notes
    assert "Edit: Note: cafe" in wfdb.rdheader(str(tmp_path / "rec")).comments


def test_an_export_may_follow_analyse_but_keeps_off_other_annotations(holter, tmp_path, stored):
    (tmp_path / "a.hlt").write_bytes(stored)
    assert holter("analyse", tmp_path / "a.hlt", "-o", tmp_path / "same")[0] == 0
    assert holter("export", tmp_path / "a.hlt", "-o", tmp_path / "same")[0] == 0
    (tmp_path / "a.ann").write_text("the user's own")
    assert "a.ann exists and is not an earlier export" in holter("export", tmp_path / "a.hlt", "-o", tmp_path)[2]


def test_no_beats_give_an_empty_annotation_file(tmp_path):
    export(replace(RECORDING, beats=RECORDING.beats[:0], beat_flags=RECORDING.beat_flags[:0]), "r", "wfdb", tmp_path)
    assert len(wfdb.rdann(str(tmp_path / "r"), "qrs").sample) == 0


@pytest.mark.parametrize("to", FORMATS)
def test_only_an_earlier_export_is_replaced(tmp_path, to):
    first, *_ = export(RECORDING, "rec", to, tmp_path)
    export(replace(RECORDING, marks=[], gaps=[], noise=[], bounds=[]), "rec", to, tmp_path)
    assert not (tmp_path / "rec.evt").exists()
    first.write_text("the user's own")
    with pytest.raises(HolterError, match="not an earlier export"):
        export(RECORDING, "rec", to, tmp_path)
    assert first.read_text() == "the user's own"


def test_an_empty_recording_is_refused(tmp_path):
    with pytest.raises(HolterError, match="no samples"):
        export(replace(RECORDING, codes=RECORDING.codes[:0]), "rec", "edf", tmp_path)


def test_damage_is_reported_and_exported_as_invalid_samples(holter, tmp_path, stored):
    (tmp_path / "whole.hlt").write_bytes(stored)
    damaged = bytearray(stored)
    damaged[len(stored) // 2] ^= 4
    (tmp_path / "my rec.1.hlt").write_bytes(damaged)
    status, out, err = holter("export", tmp_path / "my rec.1.hlt", "--to", "wfdb", "-o", tmp_path / "out")
    assert status == 0
    assert "damaged" in out and "synthetic" in out and "lost to damage" in err
    values = wfdb.rdrecord(str(tmp_path / "out" / "my_rec_1")).p_signal[:, 0]
    kept = ~np.isnan(values)
    assert 0.7 < kept.mean() < 1
    np.testing.assert_allclose(values[kept], read_recording(tmp_path / "whole.hlt").millivolts()[kept], atol=1e-6)


def test_one_bad_file_does_not_stop_the_others(holter, tmp_path, stored):
    (tmp_path / "a.hlt").write_text("not a recording")
    (tmp_path / "b.hlt").write_bytes(stored)
    status, _, err = holter("export", tmp_path, "--to", "csv", "-o", tmp_path)
    assert (status, err.count("\n")) == (1, 1)
    assert (tmp_path / "b.csv").exists()


def test_names_that_would_collide_are_refused(holter, tmp_path):
    (tmp_path / "a b.hlt").touch()
    (tmp_path / "a.b.hlt").touch()
    status, _, err = holter("export", tmp_path / "a b.hlt", tmp_path / "a.b.hlt", "-o", tmp_path)
    assert status == 1 and "one name" in err


def test_a_folder_of_one_wearing_takes_a_start_and_keeps_its_break_of_unknown_length(holter, tmp_path):
    def store(name, **header):
        rig = Rig(**header).feed(ecg(6)[0])
        rig.close()
        (tmp_path / name).write_bytes(rig.data())

    store("1.hlt", wearing=7, piece=0)
    store("2.hlt", wearing=7, piece=1)
    command = "export", tmp_path, "--to", "csv", "-o", tmp_path / "out", "--start", "2026-03-14 08:30"
    assert holter(*command)[0] == 0
    text = (tmp_path / "out/1.csv").read_text()
    assert "Start 2026-03-14T08:30:00" in text and "Gap: break of unknown length" in text
    store("3.hlt", wearing=8)
    assert "--start is the time of one recording" in holter(*command)[2]
