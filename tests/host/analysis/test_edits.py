"""Edits: what each does to an analysis, what they outlive, and their file."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edits_rig import LETTERS, RATE, STEP, analysis_of, applied, at, edit, kinds, letters, recording_of
from microholter.analysis import Analysis, Episode, with_rhythms
from microholter.analysis.edits import Edits, Handover, apply_edits, file_format, load_edits
from microholter.analysis.result import Limits
from microholter.analysis.summary import summarise
from microholter.core.recording import Piece, Span
from microholter.decoder import read_recording
from microholter.errors import HolterError

FORMATS = Path(__file__).parents[2] / "formats"


def test_a_relabelled_beat_changes_the_episodes_and_is_put_into_words():
    unedited = analysis_of()
    result = applied(unedited, edit("label", at(7), value="V"))
    assert (kinds(unedited), kinds(result)) == ([("couplet", False)], [("v-run", False)])
    assert result.edits == ["relabelled the beat at 0:00:06 as V"]
    assert letters(unedited) == LETTERS


def test_the_summary_counts_a_reviewers_letter_only_where_a_beat_has_it():
    counts = summarise(applied(analysis_of(), edit("label", at(1), value="F"), edit("label", at(2), value="/")))[
        "counts"
    ]
    assert counts == {"N": 25, "S": 0, "V": 3, "Q": 0, "F": 1, "/": 1}


def test_deleting_beats_makes_a_pause_and_adding_them_mends_one():
    assert ("pause", False) in kinds(applied(analysis_of(), edit("delete", at(10)), edit("delete", at(11))))
    missed = analysis_of("NNNNNN--NNNNNN")
    mended = applied(missed, edit("add", at(7), value="S"), edit("add", at(6), value="N"))
    assert (kinds(missed), kinds(mended), letters(mended)) == ([("pause", False)], [], "NNNNNNNSNNNNNN")


def test_noise_takes_the_findings_and_classes_in_it():
    result = applied(analysis_of(), edit("noise", at(4), at(8)))
    assert (result.unusable, kinds(result), letters(result)[:10]) == ([Span(at(4), at(8))], [], "NNNNQQQQNN")


def test_a_group_is_relabelled_by_its_beats_so_it_outlives_another_analysis():
    relabel = edit("label-group", at(5), at(6), at(17), value="S")
    # This one marks every beat 40 ms later, misses one of the group, and has a new member.
    better = analysis_of("NVNNNV-NNNNNNNNNNQNNNN", shift=10)
    assert letters(applied(better, relabel)) == "NVNNNSNNNNNNNNNNSNNNN"
    assert letters(applied(better, edit("delete-group", at(5), at(6), at(17)))) == "NV" + "N" * 17


def test_single_beats_outlive_another_analysis():
    made = edit("add", at(2), value="V"), edit("delete", at(4) + 60), edit("label", at(6), value="S")
    # It has found the added beat, lost the deleted T wave and missed the relabelled beat.
    assert letters(applied(analysis_of("NNNNNN-NN", shift=-10), *made)) == "NNVNNNSNN"


def test_a_label_stands_in_atrial_fibrillation():
    beats = np.cumsum(np.random.default_rng(0).integers(90, 260, 400))
    nothing = np.zeros(400, np.int32)
    analysis = with_rhythms(Analysis(RATE, beats[-1] + 1, beats, np.full(400, "N"), nothing, nothing > 0))
    edits = Edits(recording_of(analysis.length))
    edits.add(edit("label", beats[200], value="S"))
    result = apply_edits(analysis, edits)
    assert any(start < beats[200] < stop for start, stop in result.spans_of("af"))
    assert result.classes[200] == "S"


def test_rejected_atrial_fibrillation_gives_back_its_s_beats_and_their_runs():
    beats = np.cumsum(np.random.default_rng(0).integers(90, 260, 400))
    classes, nothing = np.array(list("N" * 200 + "SSSSS" + "N" * 195)), np.zeros(400, np.int32)
    analysis = with_rhythms(Analysis(RATE, beats[-1] + 1, beats, classes, nothing, nothing > 0))
    (af,) = analysis.spans_of("af")
    edits = Edits(recording_of(analysis.length))
    edits.add(edit("label", beats[204], value="N"))
    assert "S" not in letters(apply_edits(analysis, edits))
    edits.add(edit("reject", *af, value="af"))
    rejected = apply_edits(analysis, edits)
    assert letters(rejected)[199:205] == "NSSSSN"
    assert (rejected.spans_of("af"), rejected.spans_of("s-run")) == ([], [(beats[200], beats[203])])
    edits.add(edit("confirm", *af, value="af"))
    confirmed = apply_edits(analysis, edits)
    assert ("af", True) in kinds(confirmed) and not confirmed.spans_of("s-run") and "S" not in letters(confirmed)


def test_verdicts_on_episodes():
    confirm, reject = (edit(verdict, at(5), at(6), value="couplet") for verdict in ("confirm", "reject"))
    assert kinds(applied(analysis_of(shift=10), confirm)) == [("couplet", True)]
    assert kinds(applied(analysis_of(shift=10), confirm, reject)) == []
    assert kinds(applied(analysis_of("N" * 20), confirm)) == [("couplet", True)]
    assert kinds(applied(analysis_of(), confirm, edit("label", at(5), value="N"))) == []
    assert kinds(applied(analysis_of(), confirm, edit("label", at(7), value="V"))) == [("v-run", False)]


def test_rejecting_a_moment_does_not_reject_a_long_episode_around_it():
    analysis = replace(analysis_of("N" * 30), episodes=[Episode("vf", at(0), at(29), 0, None)])
    assert kinds(applied(analysis, edit("reject", at(5), at(8), value="vf"))) == [("vf", False)]
    assert kinds(applied(analysis, edit("reject", at(2), at(27), value="vf"))) == []


@pytest.mark.parametrize("action", ["reject", "noise"])
def test_false_flutter_becomes_unusable_and_not_a_pause(action):
    flutter = Episode("vf", at(5) + 50, at(15) - 50, 0, None)
    analysis = with_rhythms(replace(analysis_of("N" * 6 + "-" * 9 + "N" * 6), episodes=[flutter]))
    result = applied(analysis, edit(action, at(6), at(14), value="vf" * (action == "reject")))
    assert (kinds(analysis), kinds(result)) == ([("vf", False)], [])
    assert np.diff(result.beats)[result.valid_intervals()].max() == STEP


@pytest.fixture
def path(tmp_path):
    return tmp_path / "0001.hlt"


def test_each_edit_is_saved_at_once_and_can_be_undone_after_a_restart(path):
    edits = load_edits(path, recording_of())
    assert not list(path.parent.iterdir())
    for each in edit("note", 7, value='dizzy, "<b>" ü\n'), edit("delete", at(3)), edit("noise", 0, 90):
        edits.add(each)
    assert load_edits(path, recording_of()).undo().action == "noise"
    assert apply_edits(analysis_of(), load_edits(path, recording_of())).notes == [(7, 'dizzy, "<b>" ü\n')]
    assert load_edits(path, recording_of()).undo(0).action == "note"
    assert [each.action for each in load_edits(path, recording_of())] == ["delete"]
    assert [file.name for file in path.parent.iterdir()] == ["0001.hlt.edits.json"]


def test_two_viewers_lose_nothing_of_each_other(path):
    one, other = load_edits(path, recording_of()), load_edits(path, recording_of())
    one.add(edit("delete", at(1)))
    other.add(edit("delete", at(2)))
    with pytest.raises(HolterError, match="another program"):
        one.undo()
    assert [each.samples[0] for each in one] == [at(1), at(2)]


def test_a_failed_save_changes_nothing(path, monkeypatch):
    edits = load_edits(path, recording_of())
    edits.add(edit("delete", at(1)))
    saved = edits.file.read_bytes()

    def write_half(self, data):
        self.write_text("{")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_half)
    with pytest.raises(HolterError, match="No space left"):
        edits.add(edit("delete", at(2)))
    assert (edits.file.read_bytes(), len(list(edits))) == (saved, 1)


def test_edits_beyond_a_shorter_pull_are_kept_for_the_longer(path):
    load_edits(path, recording_of()).add(edit("label-group", at(2), at(20), value="V"))
    load_edits(path, recording_of()).add(edit("delete", at(25)))
    shorter = load_edits(path, recording_of(at(10)))
    assert [each.samples.tolist() for each in shorter] == [[at(2)]]
    shorter.add(edit("delete", at(1)))
    assert [len(each.samples) for each in load_edits(path, recording_of())] == [2, 1, 1]


def test_edits_keep_to_their_piece_when_an_earlier_one_grows_or_turns_up(tmp_path):
    first, second, third = (tmp_path / f"000{number}.hlt" for number in (1, 2, 3))
    later = recording_of(2000, wearing=7, piece=1, later_pieces=[Piece(2, 1000, 0, None)], files=[second, third])
    load_edits(third, later).add(edit("label-group", 300, 1400, value="V"))
    pieces = [Piece(1, 500, 0, None), Piece(2, 1700, 0, None)]
    whole = recording_of(3000, wearing=7, later_pieces=pieces, files=[first, second, third])
    assert [each.samples.tolist() for each in load_edits(first, whole)] == [[800, 2100]]
    alone = load_edits(third, recording_of(1000, wearing=7, piece=2, files=[third]))
    assert [each.samples.tolist() for each in alone] == [[400]]
    alone.add(edit("delete", 10))
    assert [each.samples.tolist() for each in load_edits(first, whole)] == [[800, 2100], [1710]]


def test_edits_of_a_different_recording_are_refused(path):
    load_edits(path, recording_of()).add(edit("delete", at(1)))
    with pytest.raises(HolterError, match=r"0001\.hlt\.edits\.json: .* different recording"):
        load_edits(path, recording_of(identity="theirs"))


def holding(**entry):
    return {"format": file_format.FORMAT, "version": 1, "recording": "ours", "edits": [entry]}


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "empty"),
        (b'{"format": "microholter ed', "damaged at line 1"),
        (b"\xff\xfe\xfd", "damaged"),
        (b"[" * 100_000, "damaged"),
        ([1], "not a file of edits"),
        (holding() | {"version": 3}, "version 3"),
        (holding(action="paint", at=[[0, 5]]), "not a kind of edit"),
        (holding(action="label", value="X", at=[[0, 5]]), "not a class"),
        (holding(action="reject", value="flu", at=[[0, 5, 5]]), "not a kind of episode"),
        (holding(action="noise", at=[[0, 5]]), "do not suit"),
        (holding(action="delete", at=[[0, 5.5]]), "damaged"),
        (holding(action="delete", at=[[0, 1 << 70]]), "damaged"),
        (holding(action="note", value="\ud800", at=[[0, 5]]), "half of a character"),
        (holding(action="noise", at=[[0, 5, 5]], instead_of={"action": "delete", "at": [[0, 5]]}), "only a drawn"),
        (holding(action="delete", at=[[0, 5]]) | {"subject": 7}, "damaged"),
        (holding(action="delete", at=[[0, 5]]) | {"reviewer": "x" * 201}, "at most 200"),
        (holding(action="delete", at=[[0, 5]]) | {"limits": {"pause_seconds": float("nan")}}, "from 1 to 10 s"),
        (holding(action="delete", at=[[0, 5]]) | {"limits": {"slow_bpm": 90, "fast_bpm": 80}}, "must be below"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(path, contents, cause):
    Path(f"{path}.edits.json").write_bytes(contents if isinstance(contents, bytes) else json.dumps(contents).encode())
    with pytest.raises(HolterError, match=cause):
        load_edits(path, recording_of())


def test_a_file_of_version_1_means_what_it_did(tmp_path):
    for name in "1.0-aztec.hlt", "1.0-aztec.hlt.edits.json":
        shutil.copy(FORMATS / name, tmp_path)
    path = tmp_path / "1.0-aztec.hlt"
    found = [(each.action, each.samples.tolist(), each.value) for each in load_edits(path, read_recording(path))]
    assert found == [
        ("label", [2216], "S"),
        ("label-group", [4258, 8608], "V"),
        ("add", [8215], "N"),
        ("delete", [7143], ""),
        ("delete-group", [7054, 7267], ""),
        ("noise", [6900, 7500], ""),
        ("confirm", [4196, 4397], "pause"),
        ("reject", [61, 2046], "af"),
        ("note", [5000], "dizzy – µ <b>"),
    ]


def test_a_file_of_version_2_means_what_it_did():
    edits = Edits(read_recording(FORMATS / "2.0-aztec.hlt"), FORMATS / "2.edits.json")
    told = [(each.action, each.samples.tolist(), each.value) for each in edits]
    assert told == [
        ("label", [2216], "F"),
        ("label-group", [4258, 8608], "/"),
        ("usable", [6900, 7500], ""),
        ("draw", [500, 2046], "flutter"),
        ("split", [1000, 1200], "flutter"),
        ("draw", [3000, 3600], "v-run"),
        ("diary", [4999], "dizzy – µ <b>"),
        ("strip", [400, 2150], "Onset"),
    ]
    old = list(edits)[3].instead_of
    assert (old.value, old.span, edits.limits) == ("af", (61, 2046), (2.5, 45, 130))
    assert edits.handover() == Handover(
        "Zoë Müller, 34\nPalpitations", "A. Reviewer", "Flutter.", [(4999, "dizzy – µ <b>")], [(400, 2150, "Onset")]
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_that_notepad_saved_again_opens_also_from_another_piece(tmp_path, encoding):
    first, second = tmp_path / "0001.hlt", tmp_path / "0002.hlt"
    edits = load_edits(first, recording_of(wearing=7, files=[first]))
    edits.set_field("conclusion", "Zoë’s pauses – 50 µV")
    edits.add(edit("note", 7, value="übel"))
    text = edits.file.read_text("utf-8").replace(" – ", "\n").replace("\n", "\r\n")
    edits.file.write_bytes(text.encode(encoding))
    again = load_edits(second, recording_of(wearing=7, files=[second]))
    assert (again.handover().conclusion, [each.value for each in again]) == ("Zoë’s pauses\n50 µV", ["übel"])


def test_redo_puts_an_edit_back_in_its_place_until_another_is_made(path):
    edits = load_edits(path, recording_of())
    for beat in 1, 2, 3:
        edits.add(edit("delete", at(beat)))
    edits.undo(0), edits.undo()
    assert [edits.redo().span.start, edits.redo().span.start] == [at(3), at(1)]
    assert [each.span.start for each in load_edits(path, recording_of())] == [at(1), at(2), at(3)]
    edits.undo()
    edits.add(edit("delete", at(4)))
    with pytest.raises(HolterError, match="nothing to redo"):
        edits.redo()


def test_personal_text_stays_out_of_the_analysis_and_leaves_the_file_when_it_is_replaced(path):
    edits = load_edits(path, recording_of())
    for text in "secret", "plain":
        edits.set_field("subject", text)
        edits.add(edit("diary", 40, value=text))
        edits.add(edit("strip", 0, 900, value=text))
    assert load_edits(path, recording_of()).handover() == Handover(
        "plain", "", "", [(40, "plain")], [(0, 900, "plain")]
    )
    result = apply_edits(analysis_of(), edits)
    assert (result.edits, result.notes) == ([], []) and b"secret" not in edits.file.read_bytes()


def test_saved_limits_apply_without_any_edit_and_given_ones_overrule_them(path):
    analysis = analysis_of("N" * 10 + "-" + "N" * 40)
    load_edits(path, recording_of()).set_limits(Limits(pause_seconds=1.5))
    edits = load_edits(path, recording_of())
    assert (kinds(analysis), kinds(apply_edits(analysis, edits))) == ([], [("pause", False)])
    assert kinds(apply_edits(analysis, edits, Limits(slow_bpm=80))) == [("slow", False)]
