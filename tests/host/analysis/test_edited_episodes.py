"""Episodes that a person draws, moves, splits or renames, and noise that they take back."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from edits_rig import RATE, STEP, analysis_of, applied, at, edit, kinds, letters
from microholter.analysis import Analysis, Episode, with_rhythms
from microholter.analysis.annotations import annotations_of
from microholter.analysis.edits import Edit
from microholter.analysis.result import KINDS
from microholter.core.recording import Span

STEADY = "N" * 30


def drawn(kind, first, last, was=None):
    """From beat to beat. `was` is a kind with its first and last beat."""
    old = was and edit("reject", at(was[1]), at(was[2]), value=was[0])
    return Edit("draw", np.array([at(first), at(last)]), kind, old)


def found(analysis):
    return [(each.kind, each.start // STEP - 1, each.stop // STEP - 1) for each in analysis.episodes]


def test_a_drawn_episode_has_its_figures_and_joins_one_that_it_overlaps():
    result = applied(analysis_of(STEADY), drawn("flutter", 2, 10), drawn("flutter", 8, 14), drawn("av-block", 20, 25))
    assert result.episodes == [
        Episode("flutter", at(2), at(14), 13, 75, confirmed=True),
        Episode("av-block", at(20), at(25), 6, 75, confirmed=True),
    ]
    assert result.edits[0] == "marked 6.4 s from 0:00:02 as possible atrial flutter"


def test_flutter_that_is_drawn_in_fibrillation_takes_its_place():
    result = applied(analysis_of(STEADY), drawn("af", 2, 25), drawn("flutter", 10, 15))
    assert found(result) == [("af", 2, 9), ("flutter", 10, 15), ("af", 16, 25)]


def test_a_moved_onset_gives_back_the_early_beats_before_it_on_any_analysis():
    beats = np.cumsum(np.random.default_rng(0).integers(90, 260, 400))
    classes, nothing = np.array(list("N" * 20 + "S" + "N" * 179 + "S" + "N" * 199)), np.zeros(400, np.int32)

    def fibrillating(first):
        plain = Analysis(RATE, beats[-1] + 1, beats, classes, nothing, nothing > 0)
        return with_rhythms(plain, af=[Span(beats[first], beats[-1])])

    move = Edit("draw", beats[[40, -1]], "af", edit("reject", beats[10], beats[-1], value="af"))
    for analysis in fibrillating(10), fibrillating(0):
        result = applied(analysis, move)
        assert result.spans_of("af") == [(beats[40], beats[-1])]
        assert np.flatnonzero(result.classes == "S").tolist() == [20]
    assert result.edits[0].startswith("moved the onset of the possible atrial fibrillation from 0:00:0")


def test_the_beats_of_a_run_follow_its_ends_and_its_kind():
    run = analysis_of("NNNNVVVVNNNN")
    moved = drawn("v-run", 5, 9, was=("v-run", 4, 7))
    result = applied(run, moved)
    assert (letters(result), found(result), kinds(result)) == ("NNNNNVVVVVNN", [("v-run", 5, 9)], [("v-run", True)])
    renamed = applied(run, moved, drawn("s-run", 5, 9, was=("v-run", 5, 9)))
    assert (letters(renamed), found(renamed)) == ("NNNNNSSSSSNN", [("s-run", 5, 9)])
    assert renamed.edits[1] == "changed the ventricular run at 0:00:04 to supraventricular run (3.2 s)"
    assert found(applied(run, moved, edit("label", at(7), value="N"))) == [("couplet", 5, 6), ("couplet", 8, 9)]


def test_a_split_leaves_two_episodes_that_can_be_judged_apart():
    made = drawn("af", 2, 25), edit("split", at(10), at(14), value="af")
    assert found(applied(analysis_of(STEADY, shift=5), *made)) == [("af", 2, 10), ("af", 14, 25)]
    assert found(applied(analysis_of(STEADY), *made, edit("reject", at(2), at(10), value="af"))) == [("af", 14, 25)]


def test_a_drawn_pause_or_fibrillation_covers_its_beats_only_as_far_as_it_reaches():
    assert len(applied(analysis_of(STEADY), drawn("pause", 5, 9)).beats) == 27
    result = applied(analysis_of(STEADY), drawn("vf", 5, 20), drawn("vf", 15, 20, was=("vf", 5, 20)))
    assert (found(result), len(result.beats), result.unusable) == ([("vf", 15, 20)], 26, [])
    taken_back = applied(analysis_of(STEADY), drawn("vf", 5, 20), edit("reject", at(5), at(20), value="vf"))
    assert (found(taken_back), len(taken_back.beats), taken_back.unusable) == ([], 30, [])


@pytest.mark.parametrize("kind", ["v-run", "pause"])
def test_flutter_without_beats_becomes_another_kind_and_nothing_besides(kind):
    flutter = Episode("vf", at(5), at(15), 0, None)
    analysis = with_rhythms(replace(analysis_of("N" * 6 + "-" * 9 + "N" * 6), episodes=[flutter]))
    result = applied(analysis, drawn(kind, 5, 15, was=("vf", 5, 15)))
    assert (found(result), bool(result.unusable)) == ([(kind, 5, 15)], kind != "pause")


def test_a_usable_stretch_counts_again_and_a_persons_noise_gives_its_classes_back():
    hidden = with_rhythms(replace(analysis_of("NNNNQ--QNNNN"), unusable=[Span(at(3) + 50, at(8) - 50)]))
    result = applied(hidden, edit("usable", at(3), at(8)))
    assert (found(hidden), found(result), result.unusable) == ([], [("pause", 4, 7)], [])
    again = applied(analysis_of(), edit("noise", at(2), at(12)), edit("usable", at(4), at(8)))
    assert (letters(again)[:13], found(again)) == ("NNQQNVVNQQQQN", [("couplet", 5, 6)])
    assert again.unusable == [(at(2), at(4)), (at(8), at(12))]


def test_noise_takes_a_drawn_episode_only_if_it_covers_most_of_it():
    flutter = drawn("flutter", 2, 22)
    assert found(applied(analysis_of(STEADY), flutter, edit("noise", at(4), at(8)))) == [("flutter", 2, 22)]
    assert found(applied(analysis_of(STEADY), flutter, edit("noise", at(4), at(20)))) == []


@pytest.mark.parametrize(
    ("verdict", "episodes"),
    [
        (drawn("v-run", 5, 8, was=("v-run", 5, 8)), [("v-run", True)]),
        (edit("confirm", at(5), at(8), value="v-run"), [("v-run", True)]),
        (edit("reject", at(5), at(8), value="v-run"), []),
        (edit("noise", at(4), at(9)), []),
    ],
)
def test_a_verdict_settles_what_was_doubtful(verdict, episodes):
    doubtful = [Episode("v-run", at(5), at(8), 4, 75), Episode("vf", at(20), at(25), 0, None)]
    analysis = replace(analysis_of("NNNNNQQQQ" + "N" * 21), unusable=[Span(at(5) - 9, at(8) + 9)], doubtful=doubtful)
    result = applied(analysis, verdict)
    assert (kinds(result), result.doubtful) == (episodes, doubtful[1:])
    if verdict.action == "draw":
        assert (letters(result)[4:10], result.unusable, result.episodes[0].bpm) == ("NVVVVN", [], 75)
        assert result.edits == ["confirmed the doubtful ventricular run at 0:00:04 (2.4 s)"]


def test_fusion_paced_and_escape_beats_break_a_run_and_keep_their_wfdb_letters():
    made = (edit("label", at(beat), value=letter) for beat, letter in zip((0, 1, 2, 6), "Ej/F", strict=True))
    result = applied(analysis_of("NNNNNVVVNN"), *made)
    assert (found(result), result.edits[2]) == ([], "relabelled the beat at 0:00:02 as / (paced)")
    assert "".join(annotations_of(result).symbols).replace("+", "") == "Ej/NNVFVNN"


@pytest.mark.parametrize("seed", range(30))
def test_any_edits_leave_an_analysis_in_order(seed):
    random, made = np.random.default_rng(seed), []
    analysis = result = analysis_of("".join(random.choice(list("NNNNVVS-"), 60)))
    for _ in range(8):
        ends = at(np.sort(random.choice(60, 2, replace=False))) + random.integers(-40, 40, 2)
        old = result.episodes[random.integers(len(result.episodes))] if result.episodes else None
        rejection = old and edit("reject", old.start, old.stop, value=old.kind)
        kind = str(random.choice(list(KINDS)))
        choices = [
            Edit("draw", ends, kind),
            Edit("draw", ends, kind, rejection),
            edit("split", ends[0], ends[0] + STEP, value=old.kind if old else kind),
            edit(str(random.choice(["noise", "usable"])), *ends),
            edit(str(random.choice(["label", "delete"])), ends[0], value="V"),
            rejection or edit("confirm", *ends, value=kind),
        ]
        made.append(choices[random.integers(len(choices))])
        result = applied(analysis, *made)
        assert len(result.beats) == len(result.classes) == len(result.groups) and (np.diff(result.beats) > 0).all()
        assert all(each.start < each.stop for each in result.episodes)
        for name in KINDS:
            assert all(a.stop <= b.start + 0.1 * RATE for a, b in pairwise(result.spans_of(name))), name
