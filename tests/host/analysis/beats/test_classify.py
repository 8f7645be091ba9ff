from dataclasses import replace

import numpy as np
import pytest

from microholter import Options, decode, read_signal, score, simulate
from microholter.analysis.beats import classify, sections
from microholter.core.recording import Gap, Recording, Span
from microholter.inputs import synthetic
from microholter.inputs.synthetic import SHAPES, Wave

MIXED = "NNNNVNNNANNN"
P_WAVE = SHAPES["N"][0]
BROAD = (Wave(-0.02, 0.02, 0.8), Wave(0.03, 0.02, 0.9), Wave(0.27, 0.06, -0.3))
OTHER_SHAPES = {
    **SHAPES,
    "L": (P_WAVE._replace(offset=-0.19), *BROAD),
    "/": (Wave(-0.075, 0.002, 0.8), Wave(0, 0.028, -1.4), Wave(0.3, 0.07, 0.55)),
    "W": (Wave(0, 0.026, 1.6), Wave(0.06, 0.02, -0.3), Wave(0.26, 0.06, -0.6)),
    "v": (Wave(-0.008, 0.008, 0.6), Wave(0.014, 0.009, -0.6), Wave(0.25, 0.05, 0.3)),
    "n": (P_WAVE, Wave(-0.01, 0.009, 0.4), Wave(0.018, 0.01, -0.7), Wave(0.25, 0.05, 0.2)),
}


def recorded(signal, beats=None):
    codes = np.rint(signal.millivolts * 200 + 2048).clip(0, 4095).astype(np.int16)
    beats = signal.reference.samples if beats is None else beats
    return Recording(codes, round(signal.rate), beats, np.zeros(len(beats), np.uint8))


def drawn(*parts):
    """Each part is some symbols and the seconds before each of them."""
    symbols = [symbol for text, _ in parts for symbol in text]
    intervals = np.array([seconds for text, seconds in parts for _ in text])
    times = np.cumsum(intervals * np.random.default_rng(0).normal(1, 0.012, len(symbols)))
    return synthetic.render(times, symbols, times[-1] + 1, 250, shapes=OTHER_SHAPES, noise=0.01, wander=0.1)


def wanted(signal):
    return "".join(signal.reference.symbols).translate(str.maketrans("AWvL/n", "SVVNNN"))


def classes_of(recording, **options):
    return "".join(classify(recording, recording.beats, **options).classes)


@pytest.mark.parametrize("rate", [125, 257, 360, 1000])
@pytest.mark.parametrize("amplitude", [0.4, -1, 3])
def test_classes_and_groups_do_not_depend_on_rate_gain_or_polarity(rate, amplitude):
    signal = synthetic.generate(60, rate, pattern=MIXED, amplitude=amplitude, noise=0.01, wander=0.1, mains=0.05)
    recording = recorded(signal)
    found = classify(recording, recording.beats)
    assert "".join(found.classes) == wanted(signal)
    assert len(set(found.groups)) == len(set(zip(found.classes, found.groups, strict=True))) == 3
    assert set(found.groups[found.classes == "N"]) == {0}


@pytest.mark.parametrize("options", [Options(), Options(mode="lossless"), Options(tolerance=120), Options("classic")])
def test_every_way_of_storing_gives_the_classes(options):
    signal = synthetic.generate(40, 250, pattern=MIXED, noise=0.01)
    assert classes_of(decode(simulate(signal, options))) == wanted(signal)


def test_it_does_not_matter_where_in_the_qrs_a_mark_lies():
    signal = synthetic.generate(60, 250, pattern=MIXED, noise=0.01)
    marks = signal.reference.samples + np.random.default_rng(0).integers(-15, 16, len(signal.reference.samples))
    recording = recorded(signal, marks)
    found = classify(recording, marks)
    assert "".join(found.classes) == wanted(signal)
    assert np.array_equal(found.beats, marks)


SINUS = ("N" * 60, 0.8)
RHYTHMS = {
    "bigeminy throughout": [("N", 0.8), *[("V", 0.5), ("N", 1.1)] * 60],
    "more V than N": [("N", 0.8), *[("VV", 0.48), ("N", 1.3)] * 40],
    "a couplet": [SINUS, ("VV", 0.45), ("N", 1.4), SINUS],
    "a long ventricular run": [SINUS, ("V" * 400, 0.38), ("N", 1.3), SINUS],
    "an atrial run": [SINUS, ("A" * 12, 0.42), ("N", 1.1), SINUS],
    "bundle-branch block throughout": [("L" * 50, 0.8), ("V", 0.5), ("L", 1.1), ("L" * 50, 0.8)],
    "bundle-branch block that comes and goes": [SINUS, ("L" * 30, 0.8), SINUS, ("L" * 8, 0.8), SINUS],
    "a slow ventricular run that the sinus node leaves behind": [SINUS, ("W" * 8, 0.76), ("N", 0.9), SINUS],
    "ventricular beats that are hardly early": [SINUS, *[("W", 0.72), ("N", 0.88), ("N" * 6, 0.8)] * 8],
    "narrow ventricular beats that reset the sinus node, among atrial ones": [
        SINUS,
        *[("v", 0.52), ("N", 0.9), ("NNN", 0.8), ("A", 0.52), ("N", 0.85), ("NNN", 0.8)] * 12,
    ],
    "a run of two shapes in turn": [SINUS, ("VW" * 10, 0.5), ("N", 1.2), SINUS],
    "the heart's own beats among paced ones": [("/" * 20, 0.85), ("NN", 0.76)] * 6 + [("/" * 20, 0.85)],
    "paced throughout": [("/" * 100, 0.85)],
    "a change of posture": [("N" * 400, 0.8), ("n" * 200, 0.8)],
    "every fourth beat dropped": [("NN", 0.8), ("N", 1.6)] * 150,
    "atrial bigeminy with a pause of twice the early interval": [SINUS, *[("A", 0.5), ("N", 1.0)] * 30],
    "a few fast beats with bundle-branch block": [("L" * 18, 0.52)],
    "three beats": [("N", 0.5), ("N", 0.45), ("N", 0.48)],
    "a short record whose pulse swings slowly": [("N", 0.95 + 0.13 * np.sin(step / 3)) for step in range(32)],
    "a pause": [SINUS, ("N", 3.2), SINUS],
    "a quickening pulse": [("NN", seconds) for seconds in np.geomspace(1, 0.4, 60)],
}


@pytest.mark.parametrize("name", RHYTHMS)
def test_rhythms(name):
    signal = drawn(*RHYTHMS[name])
    assert classes_of(recorded(signal)) == wanted(signal)


def test_deep_sinus_arrhythmia_is_normal():
    assert set(classes_of(recorded(synthetic.generate(120, 250, bpm=62, variability=0.07, noise=0.01)))) == {"N"}


def test_each_ventricular_shape_has_one_group_through_all_sections(monkeypatch):
    monkeypatch.setattr(sections, "_MOST_BEATS", 100)
    signal = drawn(*[("N" * 9, 0.8), ("V", 0.5), ("N", 1.1), ("N" * 9, 0.8), ("W", 0.5), ("N", 1.1)] * 15, ("N", 0.8))
    recording, shares = recorded(signal), []
    found = classify(recording, recording.beats, progress=shares.append)
    assert "".join(found.classes) == wanted(signal)
    assert len(set(zip(signal.reference.symbols, found.groups, strict=True))) == len(set(found.groups)) == 3
    assert len(shares) == 4 and shares == sorted(shares) and shares[-1] == 1


def test_a_spike_between_beats_is_dropped_unless_all_are_to_be_kept():
    signal = synthetic.generate(60, 250, noise=0.01)
    true = signal.reference.samples
    spikes = true[[20, 45]] + [120, 135]
    for spike, height in zip(spikes, (1.5, -2), strict=True):
        signal.millivolts[spike - 1 : spike + 2] += height
    recording = recorded(signal, np.sort([*true, *spikes]))
    found = classify(recording, recording.beats)
    assert np.array_equal(found.beats, true) and set(found.classes) == {"N"}
    kept = classify(recording, recording.beats, keep_all=True)
    assert np.array_equal(kept.beats[kept.classes == "Q"], spikes)


def test_beats_in_unusable_spans_or_cut_by_a_gap_are_q_and_make_no_neighbour_early():
    whole = recorded(synthetic.generate(90, 250, noise=0.01))
    beats, codes = whole.beats, whole.codes.copy()
    gap = Gap(int(beats[70]), int(beats[74]) - 60, "lead-off")
    codes[gap.start : gap.stop] = -1
    beats = np.delete(beats, [71, 72, 73])
    found = classify(replace(whole, codes=codes, gaps=[gap]), beats, unusable=[Span(beats[20], beats[30] - 60)])
    untold = [*range(20, 30), 70]
    assert np.flatnonzero(found.classes != "N").tolist() == np.flatnonzero(found.classes == "Q").tolist() == untold
    assert np.flatnonzero(found.groups < 0).tolist() == untold


def test_the_interval_across_a_break_counts_for_nothing():
    signal = drawn(SINUS, ("N", 0.55), SINUS)
    recording = recorded(signal)
    at = int(recording.beats[60]) - 60
    recording.codes[at] = -1
    assert set(classes_of(replace(recording, gaps=[Gap(at, at + 1, "break")]))) == {"N"}


@pytest.mark.parametrize("count", range(5))
def test_a_handful_of_beats(count):
    recording = recorded(synthetic.generate(9, 300, noise=0.01))
    assert "".join(classify(recording, recording.beats[:count]).classes) == "N" * count


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("code", [-1, 0, 2048])
@pytest.mark.parametrize("length", [1, 3, 2000])
def test_marks_on_nothing_give_no_finding(code, length):
    beats = np.unique(np.linspace(0, length - 1, 9).astype(np.int64))
    recording = Recording(np.full(length, code, np.int16), 1000, beats, np.zeros(len(beats), np.uint8))
    assert set(classes_of(recording, keep_all=True)) <= {"N", "Q"}


def test_no_section_spans_hours_without_beats():
    beats = np.concatenate([np.arange(100), 50_000 + 3 * np.arange(2000)]) * 250
    assert sections.stretches(beats, 250) == [slice(0, 100), slice(100, 1100), slice(1100, 2100)]


def test_a_real_record_that_the_model_never_saw(data):
    signal = read_signal(str(data / "qtdb" / "sel14046"))
    recording = decode(simulate(signal))
    found = classify(recording, recording.beats)
    true, called = score(signal.reference, found.beats, round(0.15 * signal.rate)).pairs.T
    is_v, called_v = signal.reference.symbols[true] == "V", found.classes[called] == "V"
    assert is_v.sum() >= 18 and np.count_nonzero(is_v != called_v) <= 2
