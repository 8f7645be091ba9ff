from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microholter.decoder import blocks, classic_codes, notes, odds, symbols
from microholter_sim.shim import Firmware
from recorder_rig import EARLY, UNUSUAL, Rig, ecg

RATES = st.sampled_from([125, 127, 250, 360, 363, 500, 1000])
CODE = st.integers(0, 4095)


@st.composite
def signals(draw, most=6):
    """Any 12-bit signal: runs of literal samples, plateaus, ramps, noise, random walks and rail-to-rail squares."""
    pieces = []
    for _ in range(draw(st.integers(0, most))):
        length, level, other = draw(st.integers(1, 700)), draw(CODE), draw(CODE)
        random = np.random.default_rng(draw(st.integers(0, 99)))
        spread = draw(st.sampled_from([1, 10, 11, 100, 4096]))
        choices = {
            "literal": lambda: draw(st.lists(CODE, max_size=20)),
            "ramp": np.linspace(level, other, length).round,
            "plateau": np.full(length, level).copy,
            "noise": (level + random.integers(-spread, spread + 1, length)).copy,
            "walk": (level + random.integers(-spread, spread + 1, length).cumsum()).copy,
            "square": (np.arange(length) // spread % 2 * 4095).copy,
        }
        pieces.append(np.clip(choices[draw(st.sampled_from(list(choices)))](), 0, 4095))
    return np.concatenate([[], *pieces]).astype(np.int16)


@given(signals(), RATES, st.sampled_from([0, 5, 10, 25, 50, 55, 300, 2000]), st.sampled_from([200, 1365, 4000]))
def test_no_sample_of_any_signal_is_beyond_the_tolerance(codes, rate, tolerance, gain):
    recording = Rig(rate=rate, tolerance=tolerance, counts_per_mv=gain).feed(codes).close()
    assert len(recording.codes) == len(codes)
    assert not recording.problems
    assert int(np.abs(recording.codes - codes).max(initial=0)) * 1000 / gain <= tolerance


@given(signals(), RATES)
def test_lossless_gives_back_any_signal(codes, rate):
    assert np.array_equal(Rig(rate=rate, mode="lossless").feed(codes).close().codes, codes)


@given(
    signals(),
    RATES,
    st.sampled_from(["aztec", "classic", "lossless", "events"]),
    st.lists(st.integers(1, 400), min_size=1, max_size=4),
)
def test_the_bytes_do_not_depend_on_how_samples_are_cut(codes, rate, mode, chunks):
    files = []
    for cut in (chunks, [rate // 4], [1 << 20]):
        rig = Rig(rate=rate, mode=mode).feed(codes, cut)
        rig.close()
        files.append(rig.data())
    assert files[0] == files[1] == files[2]


@pytest.mark.parametrize("mode", ["aztec", "lossless"])
@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_and_beats_are_kept_whatever_the_detector_says(mode, seed):
    """Templates learnt from rail-to-rail nonsense, with beats that crowd the notes or come too late to predict."""
    random = np.random.default_rng(seed)
    rate, length = 125, 125 * 80
    period = random.integers(20, 200)
    codes = np.where(np.arange(length) % period < period // 2, 4000, 50) + random.integers(0, 1 + 6 * seed, length)
    beats = np.unique(np.r_[np.arange(5, length, period), random.integers(0, length, 60 * seed)])
    flags = random.choice([0, 0, 0, EARLY, UNUSUAL, 7], len(beats))
    script = zip(beats, flags, random.choice([0, 40, 80, 80, 400], len(beats)), strict=True)
    recording = Rig(script, rate=rate, mode=mode).feed(codes).close()
    assert np.abs(recording.codes - codes).max() <= (10 if mode == "aztec" else 0)
    assert np.array_equal(recording.beats, beats)
    assert np.array_equal(recording.beat_flags, flags)


@pytest.mark.parametrize("mode", ["aztec", "classic", "lossless"])
def test_a_block_that_fills_up_ends_early_and_loses_nothing(mode):
    codes = np.random.default_rng(1).integers(0, 4096, 6000)
    rig = Rig([], rate=1000, mode=mode, tolerance=0).feed(codes)
    recording = rig.close()
    assert sum(block.kind in blocks.TRACES for block in blocks.scan(rig.data())) > 2
    assert max(map(len, rig.blocks)) <= rig.layout.MAX_BLOCK
    assert not recording.gaps
    assert len(recording.codes) == len(codes)
    assert mode == "classic" or np.array_equal(recording.codes, codes)


@pytest.mark.parametrize(("mode", "share"), [("aztec", 0.8), ("lossless", 0.99)])
def test_predicting_the_beats_saves_space(mode, share):
    codes, beats = ecg(120)
    sizes = []
    for flags in (0, UNUSUAL):
        rig = Rig([(beat, flags, 100) for beat in beats], mode=mode).feed(codes)
        sizes.append(rig.close().size)
    assert sizes[0] < share * sizes[1]


def test_the_firmware_and_the_decoder_have_one_table_whose_odds_add_up():
    own = vars(Firmware().load("holter.codec.odds"))
    assert all(own[name] == value for name, value in vars(odds).items() if name.isupper())
    weights = symbols.weights(np.frombuffer(odds.COSTS, np.uint8)).reshape(-1, odds.SYMBOLS)
    assert weights.min() >= 1
    assert 4000 < weights.sum(axis=1).min() <= weights.sum(axis=1).max() <= 4096


def test_the_template_is_placed_between_samples():
    fine = np.arange(-100, 700) / 4
    shape = 300 * np.exp(-((fine / 3) ** 2))
    peaks = 100 + 200 * np.arange(60)
    ahead = np.random.default_rng(0).integers(-3, 4, len(peaks))  # quarters of a sample
    codes = np.full(12200, 2048)
    for peak, quarters in zip(peaks, ahead, strict=True):
        codes[peak - 20 : peak + 21] += shape[20 + quarters : 184 + quarters : 4].round().astype(int)
    rig = Rig([(peak, 0, 100) for peak in peaks], tolerance=50).feed(codes)
    assert np.abs(rig.close().codes - codes).max() <= 10
    block = [block for block in blocks.scan(rig.data()) if block.kind == blocks.AZTEC][1]
    shifts = list(notes.read_notes(block.notes, 250).shifts.values())
    assert np.std(np.array(shifts) / 16 - ahead[30:] / 4) < 0.1


def published_aztec(samples, aperture):
    """(is_slope, length, value) for each code, by the 1968 rules."""
    lines, start = [], 0
    for end in range(1, len(samples) + 1):
        if end == len(samples) or np.ptp(samples[start : end + 1]) > aperture:
            lines.append((end - start, (samples[start:end].min() + samples[start:end].max()) // 2))
            start = end
    codes, direction = [(False, *lines[0])], None
    for (_, before), (length, value) in pairwise(lines):
        if length >= 3:
            codes.append((False, length, value))
        elif codes[-1][0] and direction == (value > before):
            codes[-1] = (True, codes[-1][1] + length, value)
        else:
            codes.append((True, length, value))
        direction = value > before
    return codes


@given(signals(most=2).filter(len), st.sampled_from([0, 25, 50]))
def test_classic_follows_the_published_rules(codes, tolerance):
    codes = codes[:300]
    rig = Rig([], mode="classic", tolerance=tolerance).feed(codes)
    recording = rig.close()
    found = classic_codes(rig.data())
    assert list(zip(found.is_slope, found.length, found.value, strict=True)) == published_aztec(
        codes, 2 * tolerance // 5
    )
    assert np.array_equal(recording.codes[found.start + found.length - 1], found.value)
    assert recording.error_bound is None
