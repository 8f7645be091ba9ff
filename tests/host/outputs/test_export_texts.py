"""A person's words, of any length and with any marks, come back from an export and break none of its limits."""

import csv
import re
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import edfio
import numpy as np
import pytest
import wfdb

from made_recordings import analysis_of, eventful, recording_of
from microholter.analysis.result import Note
from microholter.inputs import read_signal, synthetic
from microholter.outputs.export import SIGNAL_FORMATS, Personal, export

RECORDING = eventful()
LONG = " ".join(f'dizzy, "very" {number} times; müde 頭痛' for number in range(40))
PERSONAL = Personal("Zoë 17", "Dr Doe", "Fine, on the whole. " * 30, [(700, "Stairs, fast"), (10**9, "Late")])


def with_notes(recording, *samples):
    return analysis_of(recording, notes=[Note(at, LONG) for at in samples], edits=[f"Note: {LONG}"] * len(samples))


def csv_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_no_line_of_a_wfdb_header_is_too_long(tmp_path):
    header, *_ = export(RECORDING, "r" * 180, "wfdb", tmp_path, with_notes(RECORDING, 900), personal=PERSONAL)
    assert max(map(len, header.read_bytes().splitlines(keepends=True))) <= 255
    comments = " ".join(wfdb.rdheader(str(header.with_suffix(""))).comments)
    assert LONG.replace("ü", "u").replace("頭痛", "??") in comments


@pytest.mark.parametrize(("seconds", "rate"), [(3, 125), (60, 125), (60, 360)])
def test_edf_keeps_every_word_at_its_time_in_signals_no_wider_than_the_ecg(tmp_path, seconds, rate):
    recording = recording_of(synthetic.generate(seconds, rate, bpm=190))
    samples = [0, 1, 2, recording.length - 1]
    (path,) = export(recording, "r", "edf", tmp_path, with_notes(recording, *samples))
    content = path.read_bytes()
    count = int(content[252:256])
    widths = [int(content[256 + 216 * count + 8 * index :][:8]) for index in range(count)]
    assert max(widths) == widths[0] == rate
    found = re.findall(r"\+([\d.]+)\x14((?:Note|Continued): [^\x14]*)\x14", content.decode(errors="replace"))
    for sample in samples[1:]:
        parts = [text.partition(": ")[2] for onset, text in found if round(float(onset) * rate) == sample]
        assert " ".join(parts) == LONG
    beats = [round(onset * rate) for onset, _, text in edfio.read_edf(path).annotations if text == "N"]
    assert beats == recording.beats.tolist()


def test_a_long_note_does_not_swell_an_edf(tmp_path):
    recording = recording_of(synthetic.generate(300, 250))
    plain, noted = (
        export(recording, "r", "edf", tmp_path, with_notes(recording, *at))[0].stat().st_size for at in ([], [900])
    )
    assert noted < 1.15 * plain


def test_csv_keeps_a_notes_marks_and_opens_no_formula(tmp_path):
    analysis = analysis_of(RECORDING, notes=[Note(900, LONG), Note(901, 'a;=1+1;"@x')])
    rows = csv_rows(export(RECORDING, "r", "csv", tmp_path, analysis)[0])
    assert [row["rhythm"] for row in rows[900:902]] == [f"Note: {LONG}", 'Note: a; =1+1; "@x']


@pytest.mark.parametrize("to", SIGNAL_FORMATS)
def test_personal_details_go_in_only_when_given(tmp_path, to):
    analysis, words = with_notes(RECORDING, 0, 900), [b"Subject: Zo", b"Dr Doe", b"Fine, on", b"Stairs, fast", b"Late"]
    for personal in (None, PERSONAL):
        files = export(RECORDING, "r", to, tmp_path, analysis, personal=personal)
        content = b"".join(file.read_bytes() for file in files)
        assert [word in content for word in words] == [bool(personal)] * len(words)
        np.testing.assert_allclose(read_signal(str(files[0])).millivolts, RECORDING.millivolts(), atol=1e-5)


def test_a_change_of_the_clocks_is_an_event(tmp_path):
    recording = replace(RECORDING, start_time=datetime(2025, 3, 30, 1, 59, 30), zone=ZoneInfo("Europe/Berlin"))
    rows = csv_rows(export(recording, "r", "csv", tmp_path)[0])
    assert rows[30 * 360]["event"] == "The clocks went forward from 02:00 to 03:00 on 2025-03-30"
