from dataclasses import replace

import numpy as np
import pytest

from made_recordings import analysis_of, recording_of
from microholter import measure_intervals
from microholter.analysis import Episode
from microholter.analysis.measurements_json import intervals_json
from microholter.analysis.result import Waves
from microholter.analysis.wave_intervals import NAMES, beat_intervals
from microholter.core.recording import Bound, Gap, Span
from microholter.inputs import synthetic
from microholter.inputs.synthetic import SHAPES, Wave

RATE = 250
P, *REST = SHAPES["N"]
NO_WAVES = Waves(*np.zeros((3, 0, 3), np.int64))


def made(seconds=30, shape=SHAPES["N"], rate=RATE, bpm=72, pattern="N", gaps=(), **levels):
    """A recording and its analysis. Only the mean beats go through the network."""
    times, symbols = synthetic.rhythm(seconds, bpm=bpm, pattern=pattern)
    signal = synthetic.render(times, symbols, seconds, rate, shapes={**SHAPES, "N": shape}, **levels)
    recording = recording_of(signal, gaps, bounds=[])
    return recording, analysis_of(recording, episodes=[], waves=NO_WAVES)


def figures(found):
    return [getattr(found, name) for name in NAMES]


@pytest.fixture(scope="module")
def plain():
    return measure_intervals(*made())


def test_the_intervals_are_those_that_were_drawn(plain):
    # A bell-shaped wave is taken to end two and a quarter deviations from its peak.
    assert (plain.pr, plain.qrs, plain.qt) == pytest.approx((165, 92, 385), abs=25)
    assert plain.rr == pytest.approx(833, abs=10)
    assert plain.qtc == pytest.approx(plain.qt / (plain.rr / 1000) ** (1 / 3))
    assert (plain.reasons, plain.long_pr) == ({}, False)


def test_the_marks_on_the_mean_beat_give_the_figures(plain):
    millivolts, rate, p, qrs, t = plain.mean_beat
    between = np.array([qrs[0] - p[0], qrs[2] - qrs[0], t[2] - qrs[0]]) * 1000 / rate
    assert between.tolist() == pytest.approx(figures(plain)[:3])
    assert millivolts[qrs[0] : qrs[2]].max() == pytest.approx(1, abs=0.05)


def test_a_long_pr_is_told(plain):
    found = measure_intervals(*made(shape=[P._replace(offset=P.offset - 0.08), *REST]))
    assert (found.pr, found.long_pr) == (pytest.approx(plain.pr + 80, abs=12), True)


@pytest.mark.parametrize(
    "change",
    [
        {"rate": 125},
        {"amplitude": -0.6},
        {"noise": 0.03, "wander": 0.3, "mains": 0.03},
        {"pattern": "NNNNNVNNNNA"},
    ],
    ids=str,
)
def test_rate_polarity_noise_and_ectopy_change_little(plain, change):
    assert figures(measure_intervals(*made(**change))) == pytest.approx(figures(plain), abs=16)


def test_there_is_no_pr_without_a_p_wave():
    found = measure_intervals(*made(shape=REST))
    assert (found.pr, found.mean_beat.p, found.reasons) == (None, None, {"pr": "no-wave"}) and found.qt


def test_noise_that_the_mean_does_not_cancel_gives_no_number():
    recording, analysis = made(8)
    rumble = np.convolve(np.random.default_rng(0).normal(0, 12, recording.length), np.hanning(25), "same")
    found = measure_intervals(replace(recording, codes=recording.codes + rumble.astype(np.int16)), analysis)
    assert (found.pr, found.qt, found.qtc) == (None, None, None) and "noise" in found.reasons.values()


@pytest.mark.parametrize(
    ("kind", "reasons"),
    [
        ("af", dict.fromkeys(["pr", "qt", "qtc"], "fibrillation")),
        ("flutter", dict.fromkeys(["pr", "qt", "qtc"], "fibrillation")),
        ("av-block", {"pr": "block"}),
    ],
)
def test_a_rhythm_withholds_only_what_it_spoils(kind, reasons):
    recording, analysis = made()
    found = measure_intervals(recording, replace(analysis, episodes=[Episode(kind, 0, analysis.length, 36, 72)]))
    assert found.reasons == reasons and found.mean_beat.p is None
    assert [name for name in NAMES if getattr(found, name) is None] == list(reasons)


@pytest.mark.parametrize("reason", ["clipping", "noise", "error-bound", "few-beats", "no-trace"])
def test_where_nothing_can_be_measured_the_reason_is_given(reason):
    recording, analysis = made(pattern="NV" if reason == "few-beats" else "N")
    changes = {
        "clipping": {"clipped": np.ones(len(analysis.beats), bool)},
        "noise": {"unusable": [Span(RATE, analysis.length)]},
        "no-trace": {"waves": None},
    }
    if reason == "error-bound":
        recording = replace(recording, bounds=[Bound(0, recording.length, None)])
    found = measure_intervals(recording, replace(analysis, **changes.get(reason, {})))
    assert (figures(found), found.mean_beat, found.reasons) == ([None] * 4, None, dict.fromkeys(NAMES, reason))


def test_the_error_bound_takes_the_smallest_wave_first():
    recording, analysis = made(shape=[P._replace(height=0.1), *REST[:3], Wave(0.25, 0.045, 0.34)])
    for microvolts, withheld in (50, []), (115, ["pr"]), (190, ["pr", "qt", "qtc"]), (390, NAMES):
        found = measure_intervals(replace(recording, bounds=[Bound(0, recording.length, microvolts)]), analysis)
        assert found.reasons == dict.fromkeys(withheld, "error-bound"), microvolts


def test_a_late_t_wave_is_whole_in_the_mean_beat():
    found = measure_intervals(*made(shape=[*SHAPES["N"][:4], Wave(0.37, 0.05, 0.35)], bpm=85))
    assert found.qt > 0.6 * found.rr and 0 <= found.mean_beat.p[0] < found.mean_beat.t[2] < len(found.mean_beat[0])


def test_an_exact_strip_serves_where_the_rest_is_too_coarse(plain):
    recording, analysis = made()
    recording = replace(recording, bounds=[Bound(0, recording.length, 900)], strips=[Span(2000, 5000)])
    found = measure_intervals(recording, analysis)
    assert figures(found) == pytest.approx(figures(plain), abs=12) and 10 <= found.beats <= 14


def test_the_trend_follows_a_change_and_the_record_keeps_its_typical_figures(plain):
    recording, analysis = made(150, gaps=[Gap(120 * RATE, 150 * RATE, "lead-off")])
    later, _ = made(150, shape=[*SHAPES["N"][:4], Wave(0.29, 0.055, 0.12), Wave(0.34, 0.035, 0.18)])
    recording.codes[: 30 * RATE] = later.codes[: 30 * RATE]
    document = intervals_json(measure_intervals(recording, analysis), RATE)
    assert [point["start"] for point in document["trend"]] == [0, 30, 60, 90, 120]
    *measured, last = document["trend"]
    assert [point["qt"] - plain.qt for point in measured] == pytest.approx([80, 0, 0, 0], abs=15)
    assert (last["qt"], last["reasons"]["qt"]) == (None, "no-trace")
    assert document["qt"] == pytest.approx(plain.qt, abs=8) and document["qtc_formula"] == "Fridericia"


def test_each_beat_gets_its_own_waves_and_no_others():
    recording = recording_of(synthetic.render([1, 2, 3, 4, 5, 6], list("NNVNNN"), 7, 1000))
    p = np.array([800, 1400, 1820, 2800, 4800, 5800])[:, None] + [0, 50, 100]
    qrs = np.array([960, 1960, 2960, 3960, 5960])[:, None] + [0, 40, 90]
    t = np.array([1150, 2170, 3150, 5150, 6150])[:, None] + [0, 100, 200]
    analysis = analysis_of(recording, waves=Waves(p, qrs, t), clipped=np.arange(6) == 5)
    found, none = beat_intervals(recording, analysis), np.nan
    np.testing.assert_equal(found["pr"], [160, 140, none, none, none, none])
    np.testing.assert_equal(found["qrs"], [90, 90, 90, 90, none, none])
    np.testing.assert_equal(found["qt"], [390, 410, 390, none, none, none])
    np.testing.assert_equal(found["qtc"], [none, 410, 390, none, none, none])
