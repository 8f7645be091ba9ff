"""Quiet on a healthy person who moves, and never silent on what is plain to the eye."""

from dataclasses import replace

import numpy as np
import pytest

from microholter import Options, analyse, decode, simulate
from microholter.analysis import spans, ventricular
from microholter.analysis.annotations import annotations_of
from microholter.analysis.beats import sections
from microholter.analysis.result import Analysis
from microholter.analysis.summary import summarise
from microholter.analysis.waves import Reading
from microholter.inputs import synthetic
from microholter.inputs.synthetic import SHAPES, Wave

RATE = 250
P_WAVE, *CONDUCTED = SHAPES["N"]
PULSE = Wave(-0.068, 0.003, 1.2)
MORE_SHAPES = {
    **SHAPES,
    "p": (P_WAVE,),
    "j": CONDUCTED,
    "|": (PULSE,),
    "P": (PULSE, Wave(0, 0.028, -1.0), Wave(0.26, 0.06, 0.4)),
    "W": (Wave(0, 0.036, 1.5), Wave(0.17, 0.06, -1.0)),
    "B": (P_WAVE, Wave(-0.012, 0.011, 0.7), Wave(0.025, 0.016, -0.8), Wave(0.25, 0.05, 0.3)),
    "b": (SHAPES["A"][0], Wave(-0.012, 0.011, 0.8), Wave(0.025, 0.016, -0.7), Wave(0.25, 0.05, 0.3)),
    "T": (Wave(0, 0.03, -1.5), Wave(0.21, 0.038, 1.3)),
}


def drawn(*parts, scatter=0.012, **levels):
    """Each part is some symbols and the seconds before each of them."""
    symbols = [symbol for text, _ in parts for symbol in text]
    intervals = np.array([seconds for text, seconds in parts for _ in text])
    times = np.cumsum(intervals * np.random.default_rng(0).normal(1, scatter, len(symbols)))
    return synthetic.render(times, symbols, times[-1] + 0.6, RATE, shapes=MORE_SHAPES, noise=0.01, wander=0.1, **levels)


def added(signal, wave):
    return replace(signal, millivolts=(signal.millivolts + wave).astype(np.float32))


def steps(signal, hertz, millivolts, start=10):
    """A runner's: two unlike steps to a stride, each a little different from the last."""
    seconds, random = np.arange(len(signal.millivolts)) / RATE, np.random.default_rng(1)

    def drift():
        return np.interp(seconds, np.arange(0, 400, 0.7), random.normal(size=572))

    turns = 2 * np.pi * hertz * seconds + 0.3 * drift()
    wave = np.sin(turns) + 0.3 * np.sin(2 * turns + 1) + 0.25 * np.sin(turns / 2) + 0.1 * np.sin(3 * turns)
    return millivolts * wave * (1 + 0.15 * drift()) * (seconds - start).clip(0, 1)


def analysed(signal, **options):
    return analyse(decode(simulate(signal, Options(**options))))


def kinds(analysis):
    return [episode.kind for episode in analysis.episodes if episode.kind not in ("slow", "fast")]


@pytest.mark.parametrize(("bpm", "hertz"), [(110, 2.9), (150, 2.7), (165, 2.75)])
def test_running_is_no_fibrillation_while_the_usual_beats_march_through_it(bpm, hertz):
    ecg = drawn(("N" * bpm, 60 / bpm), amplitude=0.7)
    found = analysed(added(ecg, steps(ecg, hertz, 0.6)))
    assert (kinds(found), "V" in found.classes) == ([], False)


def test_a_sinus_tachycardia_is_no_run():
    quickening = [("N", seconds) for seconds in np.geomspace(0.75, 0.41, 70)]
    found = analysed(drawn(("N" * 20, 0.75), *quickening, ("N" * 150, 0.41), scatter=0.006))
    assert (kinds(found), set(found.classes)) == ([], {"N"})


def test_a_deep_breath_is_no_run():
    breath = [("N", seconds) for seconds in (0.8, 0.73, 0.66, 0.6, 0.56, 0.55, 0.62, 0.78, 0.87, 0.86)]
    found = analysed(drawn(*breath * 7))
    assert (kinds(found), set(found.classes)) == ([], {"N"})


def test_marks_that_hop_between_r_and_s_are_put_right_and_make_no_fibrillation():
    signal = drawn(("B" * 150, 0.43), scatter=0.004)
    recording, true = decode(simulate(signal)), signal.reference.samples
    hopping = true + np.random.default_rng(0).choice([-4, 9], len(true))
    found = analyse(replace(recording.excerpt(0, recording.length), beats=hopping, beat_flags=0 * hopping))
    assert kinds(found) == []
    assert np.abs(np.diff(found.beats) - np.diff(true)).max() <= 1


@pytest.mark.parametrize(("amplitude", "tolerance"), [(0.9, 200), (0.3, 50)])
def test_compression_makes_no_ventricular_beats(amplitude, tolerance):
    ecg = drawn(("N" * 250, 0.42), amplitude=amplitude)
    assert "V" not in analysed(added(ecg, steps(ecg, 2.6, 0.15 * amplitude)), tolerance=tolerance).classes


@pytest.mark.parametrize("seconds", [0.29, 0.36])
def test_a_short_ventricular_tachycardia_is_not_put_aside_as_noise(seconds):
    found = analysed(drawn(("N" * 30, 0.6), ("W", 0.42), ("W" * 6, seconds), ("N", 0.9), ("N" * 10, 0.6)))
    (run,) = found.episodes
    assert (run.kind, run.beats, found.unusable) == ("v-run", 7, [])
    assert run.bpm == pytest.approx(60 / seconds, rel=0.05)


def test_a_ventricular_tachycardia_that_fills_a_recording_does_not_become_the_usual_shape():
    found = analysed(drawn(("W" * 300, 0.42)))
    assert spans.total(found.spans_of("v-run")) > 0.95 * found.length


def test_ventricular_standstill_with_p_waves_is_a_pause_and_a_block():
    found = analysed(drawn(("N" * 30, 0.7), ("p" * 8, 0.7)))
    assert (sorted(kinds(found)), found.unusable) == (["av-block", "pause"], [])


def test_like_beats_in_one_steady_rhythm_keep_one_class():
    ecg = drawn(("B" * 40, 0.8), ("b" * 200, 0.42), ("B", 1.1), ("B" * 20, 0.8))
    found = analysed(added(ecg, np.random.default_rng(0).normal(0, 0.05, len(ecg.millivolts))))
    assert "".join(found.classes) == "N" * 40 + "S" * 200 + "N" * 21


def test_a_supraventricular_tachycardia_is_one_run_though_it_outlasts_a_section(monkeypatch):
    monkeypatch.setattr(sections, "_MOST_BEATS", 200)
    found = analysed(drawn(("N" * 40, 0.8), ("j" * 500, 0.36), ("N", 1.1), ("N" * 30, 0.8), scatter=0.006))
    assert "".join(found.classes) == "N" * 40 + "S" * 500 + "N" * 31


def test_a_change_of_posture_is_no_run():
    found = analysed(drawn(("N" * 60, 0.8), ("B" * 15, 0.8), ("N" * 60, 0.8)))
    assert (kinds(found), set(found.classes)) == ([], {"N"})


def test_a_fast_pace_that_began_in_noise_is_no_run():
    ecg = drawn(("N" * 50, 0.8), ("N" * 200, 0.42), scatter=0.006)
    seconds = np.arange(len(ecg.millivolts)) / RATE
    found = analysed(added(ecg, np.random.default_rng(0).normal(0, 1.5, len(seconds)) * (abs(seconds - 40) < 12)))
    assert kinds(found) == []
    assert 20 * RATE < spans.total(found.unusable) < 30 * RATE


def test_a_pacemaker_that_fails_to_capture_gives_a_pause():
    found = analysed(drawn(("P" * 30, 0.85), ("|" * 6, 0.85), ("P" * 8, 0.85), scatter=0))
    (pause,) = found.episodes
    assert (pause.kind, (pause.stop - pause.start) / RATE) == ("pause", pytest.approx(7 * 0.85, abs=0.1))


def test_narrow_early_beats_are_not_ventricular():
    found = analysed(drawn(("B" * 10, 0.9), *[("b", 0.58), ("B", 1.15)] * 30))
    assert "".join(found.classes) == "N" * 10 + "SN" * 30


def test_a_tall_t_wave_inside_a_couplet_makes_no_run():
    found = analysed(drawn(("N" * 10, 0.9), *[("T", 0.5), ("V", 0.42), ("N", 1.3), ("N" * 4, 0.9)] * 8))
    assert "".join(found.classes) == "N" * 10 + "VVNNNNN" * 8


@pytest.mark.parametrize(
    ("width", "height", "counts"), [(0.011, 0.9, (0, 60)), (0.012, 0.85, (0, 60)), (0.015, 0.8, (60,))]
)
def test_early_beats_of_one_shape_are_all_ventricular_or_none(monkeypatch, width, height, counts):
    monkeypatch.setitem(MORE_SHAPES, "t", (Wave(0, width, height), Wave(0.03, 0.01, -0.2), Wave(0.24, 0.055, -0.35)))
    couplings = np.random.default_rng(0).uniform(0.5, 0.72, 60)
    ecg = drawn(("N" * 10, 0.8), *(part for at in couplings for part in (("t", at), ("N", 1.6 - at), ("NN", 0.8))))
    found = analysed(added(ecg, np.random.default_rng(0).normal(0, 0.03, len(ecg.millivolts))))
    assert np.count_nonzero(found.classes == "V") in counts


def test_two_to_one_block_is_found_and_a_slow_sinus_rhythm_is_none():
    signal = drawn(("N" * 20, 0.85), ("pN" * 15, 0.85), ("N" * 20, 0.85))
    found = analysed(signal)
    assert kinds(found) == ["av-block"]
    assert np.array(found.spans_of("av-block")[0]) / RATE == pytest.approx([17, 42.5], abs=2)
    assert "(BII" in annotations_of(found).notes
    assert kinds(analysed(drawn(("N" * 30, 1.7)))) == []


def test_complete_block_is_found():
    atria, escapes = drawn(("p" * 50, 0.74)), drawn(("j" * 24, 1.63), scatter=0.004)
    found = analysed(added(atria, escapes.millivolts[: len(atria.millivolts)]))
    assert kinds(found) == ["av-block"]
    assert spans.total(found.spans_of("av-block")) > 0.8 * found.length


@pytest.mark.parametrize("ratio", [2, 3, 4])
def test_flutter_with_a_steady_rate_is_found(ratio):
    ecg = drawn(("j" * 50, 0.21 * ratio), scatter=0)
    turns = (np.arange(len(ecg.millivolts)) / RATE / 0.21 + 0.5) % 1
    found = analysed(added(ecg, 0.2 * np.minimum(turns / 0.3, (1 - turns) / 0.7)))
    assert kinds(found) == ["flutter"]
    assert "(AFL" in annotations_of(found).notes


@pytest.mark.parametrize(("beat_odds", "rhythm_odds"), [((-0.5, 0, 0), 5), ((6, 0, -6), -6)])
def test_a_run_of_unsure_beats_or_one_that_the_waves_deny_is_doubtful(beat_odds, rhythm_odds):
    classes, none = np.array(list("NNVVVNNVVVN")), np.zeros(11, bool)
    given = Analysis(RATE, 1500, np.arange(1, 12) * 110, classes, none.astype(np.int32), none)
    odds, steps = np.zeros((11, 3), np.float32), np.full((24, 6), 5, np.float32)
    odds[2:5], odds[7:10], steps[12:] = (6, 0, -6), beat_odds, rhythm_odds
    found = ventricular.with_doubts(given, odds, Reading(RATE, None, None, None, steps, None), [])
    assert "".join(found.classes) == "NNVVVNNQQQN"
    assert [(each.kind, each.start) for each in found.doubtful] == [("v-run", 880)]
    assert summarise(found)["counts"]["V"] == 3


@pytest.mark.parametrize("is_fitful", [False, True])
def test_fibrillation_that_comes_in_fits_and_starts_is_doubtful(is_fitful):
    odds, levels = np.full((40, 6), 5, np.float32), np.zeros((40, 5), np.float32)
    levels[:: 4 if is_fitful else 1, 1] = 1
    sure, doubtful = ventricular.fibrillation(Reading(RATE, None, None, None, odds, levels), [])
    assert (doubtful, sure)[not is_fitful] == [*sure, *doubtful] == [(0, 10 * RATE)]
