"""Episodes from beats and classes, and how they are summed up and annotated."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from microholter.analysis import Analysis, Episode, analyse_times, pace, spans, with_rhythms
from microholter.analysis.annotations import annotations_of
from microholter.analysis.layers import MODEL_FOLDER
from microholter.analysis.result import Note
from microholter.analysis.summary import summarise
from microholter.core.annotation_format import annotation_file
from microholter.core.recording import Gap, Span
from microholter.errors import HolterError

RATE = 250


def analysis_of(seconds, letters=None, **fields):
    """A first beat at 0.4 s, then one after each interval."""
    beats = np.rint(RATE * np.cumsum([0.4, *seconds])).astype(np.int64)
    classes, none = np.array(list(letters or "N" * len(beats))), np.zeros(len(beats), bool)
    return with_rhythms(Analysis(RATE, int(beats[-1]) + 100, beats, classes, none.astype(np.int32), none, **fields))


def lettered(letters, **fields):
    return analysis_of([0.8] * (len(letters) - 1), letters, **fields)


def kinds(analysis):
    return [episode.kind for episode in analysis.episodes]


def sinus(count, mean=0.8, depth=0.02, beats_a_breath=5):
    scatter = np.random.default_rng(1).normal(0, 0.008, count)
    return mean * (1 + depth * np.sin(2 * np.pi * np.arange(count) / beats_a_breath) + scatter)


def fibrillation(count, seed=0):
    return 0.35 + np.random.default_rng(seed).gamma(4, 0.085, count)


def marks_of(analysis):
    marks = annotations_of(analysis)
    return [note or symbol for symbol, note in zip(marks.symbols, marks.notes, strict=True) if symbol not in "NSVQ"]


@pytest.mark.parametrize(
    ("letters", "expected"),
    [
        ("NNVNNNNSSNN", []),
        ("NNVVNN", [("couplet", 2)]),
        ("NVVVN", [("v-run", 3)]),
        ("NVVQVVN", [("couplet", 2), ("couplet", 2)]),
        ("NSSSSN", [("s-run", 4)]),
        ("NVNVNN", []),
        ("NVNVNVNN", [("bigeminy", 5)]),
        ("NVNNVNNVNNN", [("trigeminy", 7)]),
        ("NVNVNVVN", [("couplet", 2)]),
    ],
)
def test_patterns_of_ectopic_beats(letters, expected):
    assert [(episode.kind, episode.beats) for episode in lettered(letters).episodes] == expected


def test_an_episode_runs_from_its_first_beat_to_its_last():
    assert lettered("NNVVVN").episodes == [Episode("v-run", 500, 900, 3, 75.0)]


@pytest.mark.parametrize("hole", [{"gaps": [Gap(550, 551, "break")]}, {"unusable": [Span(550, 600)]}])
def test_no_run_crosses_a_gap_or_noise(hole):
    assert kinds(lettered("NVVVVN", **hole)) == ["couplet", "couplet"]


def test_a_pause_is_two_seconds_of_usable_signal():
    seconds = [0.8] * 9 + [1.99] + [0.8] * 9 + [3] + [0.8] * 9
    (pause,) = analysis_of(seconds).episodes
    assert (pause.kind, pause.stop - pause.start) == ("pause", 3 * RATE)
    middle = pause.start + 375
    assert not analysis_of(seconds, gaps=[Gap(middle, middle + 1, "break")]).episodes
    assert not analysis_of(seconds, unusable=[Span(middle, middle + 50)]).episodes


def test_a_long_pause_shows_on_both_sides_of_a_brief_gap():
    found = analysis_of([0.8, 9, 0.8], gaps=[Gap(1000, 1015, "lost")])
    assert found.spans_of("pause") == [(300, 999), (1015, 2550)]


@pytest.mark.parametrize(("kind", "bpm"), [("slow", 40), ("fast", 150)])
def test_a_rate_must_be_sustained(kind, bpm):
    def with_spell(seconds, **fields):
        return analysis_of([0.8] * 30 + [60 / bpm] * (bpm * seconds // 60) + [0.8] * 30, **fields)

    assert not with_spell(12).episodes
    (episode,) = with_spell(60).episodes
    assert episode == Episode(kind, 6100, 6100 + 60 * RATE, bpm + 1, pytest.approx(bpm))
    assert kinds(with_spell(60, gaps=[Gap(13_630, 13_645, "lost")])) == [kind]
    assert kinds(with_spell(60, gaps=[Gap(13_630, 13_631, "break")])) == [kind, kind]


def test_the_mean_of_a_slow_episode_is_slow():
    hovering = analysis_of(([1.25] * 16 + [0.9] * 14) * 6)
    assert kinds(hovering) == ["slow"] * 6
    assert all(episode.bpm < 50 for episode in hovering.episodes)


def test_atrial_fibrillation_is_found_from_its_onset_to_its_end_and_holds_no_s():
    found = analysis_of([*sinus(100), *fibrillation(200), *sinus(100)], "N" * 50 + "S" + "N" * 149 + "SSS" + "N" * 198)
    (episode,) = found.episodes
    assert episode.kind == "af"
    assert np.searchsorted(found.beats, [episode.start, episode.stop]) == pytest.approx([100, 300], abs=5)
    assert np.flatnonzero(found.classes == "S").tolist() == [50]
    assert summarise(found)["af_burden_percent"] == pytest.approx(46, abs=3)
    assert marks_of(found) == ["(N", "(AFIB", "(N"]
    assert with_rhythms(found).episodes == found.episodes


def early_beats(every, made_up):
    seconds = sinus(600)
    early = np.flatnonzero(np.random.default_rng(2).random(300) < 2 / every) * 2
    seconds[early + 1] += made_up * 0.3
    seconds[early] -= 0.3
    return seconds


@pytest.mark.parametrize(
    "seconds",
    [sinus(600, 1, 0.2), sinus(600, 1.1, 0.12, 3.6), early_beats(2, 1), early_beats(4, 1), early_beats(5, 0.3)],
    ids=["deep breaths", "quick breaths", "bigeminy", "frequent ventricular", "frequent atrial"],
)
def test_sinus_arrhythmia_and_ectopic_beats_are_not_fibrillation(seconds):
    assert "af" not in kinds(analysis_of(seconds))


def test_fibrillation_outlasts_short_noise_but_not_a_break():
    noisy = analysis_of(fibrillation(400), unusable=[Span(30_000, 32_500)])
    assert kinds(noisy) == ["af"]
    summary = summarise(noisy)
    assert (summary["unusable_seconds"], summary["af_burden_percent"]) == (10, 100)
    assert summary["af_seconds"] == pytest.approx(summary["seconds"] - 10, abs=0.01)
    assert kinds(analysis_of(fibrillation(400), gaps=[Gap(30_001, 30_002, "break")])) == ["af", "af"]


def test_a_ventricular_run_interrupts_the_mark_of_fibrillation():
    seconds = fibrillation(200)
    seconds[100:103] = 0.4
    found = analysis_of(seconds, "N" * 100 + "VVVV" + "N" * 97)
    assert marks_of(found) == ["(AFIB", "(VT", "(AFIB"]


def test_wfdb_reads_the_marks_back(tmp_path):
    fields = {"episodes": [Episode("vf", 5750, 5850, 0, None)], "unusable": [Span(6150, 6250)]}
    found = lettered("NVNVNVNNNSSSNNVNNVNNVNNNNNNNNNNN", notes=[Note(0, "dizzy\n≈ 5 s")], **fields)
    (tmp_path / "x.ann").write_bytes(annotation_file(annotations_of(found), RATE))
    read = wfdb.rdann(str(tmp_path / "x"), "ann")
    assert marks_of(found) == ["(N", "dizzy ? 5 s", "(B", "(N", "(SVTA", "(N", "(T", "(N", "[", "]", "~", "~"]
    written = annotations_of(found)
    assert (read.fs, read.symbol, read.aux_note) == (RATE, written.symbols.tolist(), written.notes)
    assert read.sample.tolist() == written.samples.tolist()
    assert read.subtype[np.array(read.symbol) == "~"].tolist() == [-1, 0]


def test_times_alone_take_a_long_silence_for_missing_marks():
    beats = np.r_[np.arange(5000, 15_000, 200), np.arange(30_000, 40_000, 200)]
    found = analyse_times(beats[::-1], RATE, 50_000)
    assert (found.episodes, found.unusable) == ([], [(0, 5000), (14_801, 30_000), (39_801, 50_000)])


@pytest.mark.parametrize("beats", [[], [7], [7, 7, 200]])
def test_hardly_any_beats(beats):
    summary = summarise(analyse_times(beats, RATE, 300))
    assert (summary["beats"], summary["episodes"]) == (len(set(beats)), [])


@pytest.mark.parametrize("beats", [[0.8, 1.6], [[1, 2]], ["1"], [np.nan]])
def test_beats_must_be_sample_numbers(beats):
    with pytest.raises(HolterError, match="whole sample numbers"):
        analyse_times(beats, RATE)


some_spans = st.lists(st.builds(Span, st.integers(0, 30), st.integers(0, 30)), max_size=6)


@given(some_spans, some_spans)
def test_spans_behave_as_sets_of_samples(first, second):
    def samples(some):
        return {sample for start, stop in some for sample in range(start, stop)}

    rest = spans.without(first, second)
    assert samples(rest) == samples(first) - samples(second)
    assert spans.total(first) == len(samples(first))
    assert set(np.flatnonzero(spans.holding(rest, np.arange(31)) >= 0)) == samples(rest)


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=7))
def test_the_likeliest_states_beat_every_other_path(odds):
    def worth(states):
        return np.dot(states, odds) - 3 * np.count_nonzero(np.diff(states))

    best = max(worth(np.array(states)) for states in np.ndindex(*[2] * len(odds)))
    assert worth(spans.likeliest(np.array(odds, float), 3).astype(int)) == best


def test_a_network_gives_the_same_in_parts_as_whole(monkeypatch):
    seconds = np.array([*sinus(400), *fibrillation(400)])
    whole = pace.pace_odds(seconds, seconds < 0.4, MODEL_FOLDER)
    monkeypatch.setattr(pace, "_AT_ONCE", 300)
    assert np.allclose(pace.pace_odds(seconds, seconds < 0.4, MODEL_FOLDER), whole, atol=1e-2)


def test_no_run_goes_on_across_a_pause_and_none_of_s_is_slower_than_a_slow_rate():
    assert kinds(analysis_of([0.8, 0.5, 2.8, 2.9, 0.8], "NNSSSN")) == ["pause", "pause"]
    assert kinds(analysis_of([0.8, 0.5, 1.4, 1.5, 0.8], "NNSSSN")) == []
    assert kinds(analysis_of([0.8, 0.5, 0.5, 2.5, 0.8], "NNVVVN")) == ["couplet", "pause"]


@pytest.mark.parametrize(("seconds", "mark"), [(0.4, "(VT"), (0.8, "(IVR")])
def test_a_slow_ventricular_run_is_marked_apart_from_a_fast_one(seconds, mark):
    assert marks_of(analysis_of([0.8, *[seconds] * 4, 0.8], "NNVVVVN")) == ["(N", mark, "(N"]


def test_a_note_and_an_edit_reach_the_summary():
    summary = summarise(replace(lettered("NVN"), notes=[Note(125, "stairs")], edits=["added a beat"]))
    assert (summary["notes"], summary["edits"]) == ([{"time": 0.5, "text": "stairs"}], ["added a beat"])
    assert (summary["counts"], summary["mean_bpm"]) == ({"N": 2, "S": 0, "V": 1, "Q": 0}, 75)
