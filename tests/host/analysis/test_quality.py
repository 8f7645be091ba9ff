"""What the trace adds: noise, hum, a flat line, saturation, true pauses, fibrillation and P waves."""

from dataclasses import replace

import numpy as np
import pytest

from made_recordings import recording_of
from microholter import Options, Signal, analyse, decode, simulate
from microholter.analysis import spans, waves
from microholter.core.recording import Bound, Gap, Span
from microholter.inputs import synthetic

RATE = 250
ECG = synthetic.generate(20, RATE, noise=0.005)
BEFORE = ECG.millivolts[: ECG.reference.samples[-2] + 130]
AFTER = ECG.millivolts[30:]


def hiss(seconds, millivolts):
    return np.random.default_rng(0).normal(0, millivolts, seconds * RATE)


def sine(seconds, hertz, millivolts):
    return millivolts * np.sin(2 * np.pi * hertz * np.arange(seconds * RATE) / RATE)


def analysed(*parts, **options):
    return analyse(decode(simulate(Signal(np.concatenate(parts).astype(np.float32), RATE), Options(**options))))


def kinds(analysis):
    return [episode.kind for episode in analysis.episodes]


NOT_ECG = {
    "flat": np.zeros(40 * RATE),
    "faint hum": sine(40, 50, 0.07),
    "hum": sine(40, 60, 1) + hiss(40, 0.01),
    "white noise": hiss(40, 0.4),
    "motion": np.convolve(hiss(40, 0.2), np.hanning(25) * np.linspace(1, 0, 25) ** 4, "same").cumsum() % 3 - 1.5,
}


@pytest.mark.parametrize("name", NOT_ECG)
def test_what_is_no_ecg_is_unusable_and_gives_no_findings(name):
    alone = analysed(NOT_ECG[name])
    assert (alone.usable(), alone.episodes, set(alone.classes) - {"Q"}) == ([], [], set())
    amid = analysed(BEFORE, NOT_ECG[name], AFTER)
    assert amid.episodes == []
    assert np.array(amid.unusable) / RATE == pytest.approx(np.array([[0, 40]]) + len(BEFORE) / RATE, abs=2.5)


@pytest.mark.parametrize("seconds", [2, 6, 20])
@pytest.mark.parametrize("tolerance", [50, 200])
def test_a_true_pause_is_found(seconds, tolerance):
    found = analysed(BEFORE, hiss(seconds, 0.005), AFTER, tolerance=tolerance)
    (pause,) = found.episodes
    assert (pause.kind, found.unusable) == ("pause", [])
    assert (pause.stop - pause.start) / RATE == pytest.approx(seconds + 0.9, abs=0.1)


def test_a_long_asystole_is_found_by_its_p_waves_or_its_wander():
    p_waves = {"P": synthetic.SHAPES["N"][:1]}
    standstill = synthetic.render(np.arange(0.5, 45, 0.8), ["P"] * 56, 45, RATE, shapes=p_waves).millivolts
    for stillness, others in ((standstill, {"av-block"}), (sine(45, 0.2, 0.15), set())):
        found = analysed(BEFORE, stillness, AFTER)
        (pause,) = (episode for episode in found.episodes if episode.kind not in others)
        assert (pause.kind, round((pause.stop - pause.start) / RATE)) == ("pause", 46)


@pytest.mark.parametrize(("tolerance", "is_pause"), [(50, True), (200, False)])
def test_a_flat_line_is_no_pause_where_the_error_bound_could_hide_the_beats_that_were_marked(tolerance, is_pause):
    millivolts = 0.25 * np.concatenate([BEFORE, hiss(8, 0.005), AFTER]).astype(np.float32)
    recording = decode(simulate(Signal(millivolts, RATE), Options("lossless")))
    beats = np.union1d(recording.beats, len(BEFORE) + np.arange(100, 8 * RATE, 210))
    bounds = [Bound(0, recording.length, tolerance)]
    found = analyse(replace(recording.excerpt(0, recording.length), beats=beats, beat_flags=0 * beats, bounds=bounds))
    assert ("pause" in kinds(found), bool(found.unusable)) == (is_pause, not is_pause)


def test_an_asystole_that_ends_in_a_fall_is_found():
    (pause,) = analysed(BEFORE, hiss(8, 0.005), hiss(10, 0.6), AFTER).episodes
    assert (pause.kind, (pause.stop - pause.start) / RATE) == ("pause", pytest.approx(8, abs=1))


def test_padding_at_the_end_is_no_pause():
    found = analysed(BEFORE, np.zeros(10 * RATE))
    assert (found.episodes, round(spans.total(found.unusable) / RATE)) == ([], 10)


def test_a_flat_line_to_the_end_is_a_pause_if_the_heart_was_already_pausing():
    failing = synthetic.render(np.array([1.8, 4.2]), ["V", "V"], 5, RATE).millivolts
    found = analysed(BEFORE, failing, np.zeros(10 * RATE))
    last = found.spans_of("pause")[-1]
    assert (found.unusable, last.stop, round((last.stop - last.start) / RATE)) == ([], found.length - 1, 11)


@pytest.mark.parametrize("level", [1.5, -0.9])
def test_saturation_short_of_the_rails_is_no_pause(level):
    found = analysed(BEFORE, level + hiss(4, 0.003), AFTER)
    assert found.episodes == []
    assert spans.total(found.unusable) >= 4 * RATE


@pytest.mark.parametrize("sign", [1, -1])
def test_a_slow_drift_into_saturation_is_no_pause(sign):
    ecg = synthetic.generate(60, RATE).millivolts
    drift = sign * 4 * np.exp(-(((np.arange(len(ecg)) / RATE - 30) / 6) ** 4))
    assert analysed((ecg + drift).clip(-1.4, 1.4)).episodes == []


def test_beats_that_were_missed_are_no_pause():
    recording = recording_of(synthetic.generate(30, RATE))
    found = analyse(recording, beats=np.delete(recording.beats, [15, 16, 17]))
    assert (found.episodes, len(found.unusable)) == ([], 1)


@pytest.mark.parametrize(("hertz", "millivolts"), [(4, 1), (6, 0.3)])
def test_flutter_is_shown_and_not_hidden_as_noise(hertz, millivolts):
    found = analysed(BEFORE, sine(12, hertz, millivolts), AFTER)
    (span,) = found.spans_of("vf")
    assert (np.array(span) - len(BEFORE)) / RATE == pytest.approx([0, 12], abs=1.5)
    assert found.unusable == []
    assert (spans.holding([span], found.beats) < 0).all()


def test_a_fast_sinus_rhythm_and_an_ecg_under_hum_are_usable():
    fast = analysed(synthetic.generate(30, RATE, bpm=190, variability=0.01).millivolts)
    humming = analysed(synthetic.generate(30, RATE, mains=0.5).millivolts)
    assert (kinds(fast), fast.unusable, kinds(humming), humming.unusable) == (["fast"], [], [], [])


def test_p_waves_count_against_fibrillation():
    times = np.cumsum(np.random.default_rng(0).uniform(0.55, 1.1, 45))
    with_p, without_p = (
        analyse(
            recording_of(synthetic.render(times, ["N"] * 45, times[-1] + 0.5, RATE, shapes={"N": shape}, noise=0.01))
        )
        for shape in (synthetic.SHAPES["N"], synthetic.SHAPES["N"][1:])
    )
    assert with_p.atrial_odds.mean() < without_p.atrial_odds.mean() - 2
    assert kinds(without_p) == ["af"]


def test_a_gap_is_neither_a_pause_nor_unusable():
    found = analyse(recording_of(synthetic.generate(40, RATE), gaps=[Gap(4000, 5500, "lead-off")]))
    assert (found.episodes, found.unusable, found.usable()) == ([], [], [(0, 4000), (5500, 10_000)])


def test_where_the_trace_was_given_up_the_beats_still_give_rhythms():
    recording = recording_of(synthetic.generate(60, RATE, bpm=40), noise=[Span(13_000, 15_000)])
    blank = replace(recording, codes=np.full_like(recording.codes, 2048), bounds=[Bound(0, 15_000, 327_680.0)])
    found = analyse(blank)
    assert (kinds(found), found.unusable, set(found.classes)) == (["slow"], [(13_000, 15_000)], {"Q"})


def test_chunks_leave_no_seams_and_progress_only_rises(monkeypatch):
    recording = recording_of(synthetic.generate(100, 129, pattern="NNNNV", noise=0.01, wander=0.3))
    whole = waves.read(recording)
    monkeypatch.setattr(waves, "_CHUNK_SECONDS", 30)
    parts = waves.read(recording)
    assert np.allclose(parts.odds, whole.odds, atol=0.2) and np.allclose(parts.beats, whole.beats, atol=0.1)
    assert all(np.allclose(*pair, atol=1) for pair in zip(parts.waves, whole.waves, strict=True))
    shares = []
    analyse(recording, progress=shares.append)
    assert (len(shares) > 4, shares, shares[-1]) == (True, sorted(shares), 1)


@pytest.mark.parametrize("samples", [1, 100, 400])
def test_a_very_short_recording(samples):
    found = analysed(ECG.millivolts[:samples])
    assert (found.length, found.episodes) == (samples, [])
