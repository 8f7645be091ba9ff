"""`analyse`, `report` and `export` take any input or folder, exactly, with its edits and the user's limits."""

from argparse import Namespace

import numpy as np
import pytest
import wfdb

from annotated import strict_json, write_record
from microholter import read_signal
from microholter.analysis.edits import Edit
from microholter.analysis.result import Limits
from microholter.cli import build_parser
from microholter.commands._limit_flags import limits_of
from microholter.commands._opening import open_source, sources_of
from microholter.inputs.synthetic import generate
from recorder_rig import Rig, ecg
from report_rig import page_one


@pytest.fixture(scope="module")
def signal():
    return generate(20, 125, pattern="NNNNNNNN--" + "N" * 20, noise=0.005)


@pytest.fixture
def record(tmp_path, signal):
    (tmp_path / "in").mkdir()
    return write_record(tmp_path / "in", "own", signal)


def opened(*arguments):
    args = build_parser().parse_args(["report", *map(str, arguments)])
    (source,) = sources_of(args.inputs, args)
    return open_source(source, args)


def note(text, *arguments):
    opened(*arguments).edits.add(Edit("note", np.array([500]), text))


def notes(*arguments):
    return [edit.value for edit in opened(*arguments).edits]


@pytest.mark.parametrize(
    ("flags", "mode", "bound"),
    [([], "lossless", 0), (["--mode", "aztec"], "aztec", 50), (["--tolerance", 25], "aztec", 25)],
)
def test_an_input_is_exact_unless_a_flag_asks_otherwise(record, flags, mode, bound):
    recording = opened(record, *flags).recording
    error = np.abs(recording.millivolts() - read_signal(str(record)).millivolts).max()
    assert (recording.mode, recording.error_bound) == (mode, bound)
    assert 1000 * error == pytest.approx(bound, abs=2.6)


def test_edits_made_on_a_compressed_input_reach_the_report_and_the_export_of_its_folder(holter, record, tmp_path):
    note("felt faint", record, "--mode", "aztec")
    assert holter("report", record.parent, "-o", tmp_path)[0] == holter("export", record.parent, "-o", tmp_path)[0] == 0
    assert "felt faint" in (tmp_path / "own.html").read_text("utf-8")
    assert "felt faint" in wfdb.rdann(str(tmp_path / "own"), "ann").aux_note


def test_sim_takes_the_edits_along_and_loses_none_made_since(holter, record, tmp_path):
    made = tmp_path / "made.hlt"
    note("first", record)
    assert "were copied" in holter("sim", record, "-o", made)[2]
    note("second", record)
    holter("sim", record, "-o", made, "--mode", "lossless")
    assert notes(made) == ["first", "second"]
    note("third", made)
    assert "holds other edits" in holter("sim", record, "-o", made, "--mode", "lossless")[2]
    assert notes(made) == ["first", "second", "third"]


def test_an_export_does_not_replace_the_export_that_it_was_read_from(holter, record, tmp_path):
    assert holter("export", record, "--to", "csv", "-o", tmp_path)[0] == 0
    status, _, err = holter("export", tmp_path / "own.csv", "--to", "csv", "-o", tmp_path)
    assert (status, "is an input of this command" in err) == (1, True)


def test_the_limits_decide_the_episodes(holter, record, tmp_path):
    def kinds(*flags):
        (found,) = strict_json(holter("analyse", record, "-o", tmp_path, "--json", *flags)[1])["records"]
        return [episode["kind"] for episode in found["episodes"]]

    assert (kinds(), kinds("--pause", 4, "--slow", 100)) == (["pause"], ["slow"])


@pytest.mark.parametrize(
    "flags", [["--pause", "nan"], ["--fast", "1e9"], ["--slow", "x"], ["--slow", 90, "--fast", 80]]
)
def test_senseless_limits_are_refused(holter, record, tmp_path, flags):
    status, _, err = holter("report", record, "-o", tmp_path, *flags)
    assert (status > 0, err.count("\n"), flags[0] in err) == (True, 1, True)


def test_a_flag_changes_only_its_own_limit():
    flags = Namespace(pause_seconds=None, slow_bpm=40, fast_bpm=None)
    assert limits_of(flags, Limits(3, 45, 150)) == (3, 40, 150)


def test_personal_details_reach_the_report_but_an_export_only_when_asked(holter, record, tmp_path):
    opened(record).edits.set_field("subject", "Jo Example")
    holter("report", record, "-o", tmp_path)
    assert "Jo Example" in (tmp_path / "own.html").read_text("utf-8")
    for flags in [], ["--personal"]:
        assert holter("export", record, "-o", tmp_path, *flags)[0] == 0
        assert ("Jo Example" in (tmp_path / "own.hea").read_text()) == bool(flags)
    assert "no place for personal details" in holter("export", record, "--to", "rr", "--personal")[2]


def test_the_report_and_the_table_of_beats_agree_after_an_edit(holter, record, tmp_path):
    own = opened(record)
    own.edits.add(Edit("delete", own.recording.beats[3:4]))
    marked = len(own.recording.beats)
    out = holter("export", record, "--to", "beats", "-o", tmp_path)[1]
    holter("report", record, "-o", tmp_path)
    assert f"{marked - 1} beats after analysis (the recorder marked {marked})" in out
    assert len((tmp_path / "own.beats.csv").read_text().splitlines()) == 1 + marked - 1
    assert f"Beats {marked - 1} Mean" in page_one((tmp_path / "own.html").read_text("utf-8"))


def test_a_card_stands_for_its_recordings_and_a_wearing_that_changed_mode_is_one(tmp_path):
    (tmp_path / "recordings").mkdir()
    for piece, mode in enumerate(["lossless", "aztec"]):
        rig = Rig(rate=125, wearing=7, piece=piece, mode=mode).feed(ecg(6, 125)[0])
        rig.close()
        (tmp_path / f"recordings/{piece}.hlt").write_bytes(rig.data())
    assert opened(tmp_path).title == "0.hlt to 1.hlt"
