import numpy as np
import pytest

from microholter.decoder import decode
from microholter.evaluation.waves import drawn_case
from microholter.inputs import synthetic
from microholter.inputs.synthetic import Wave
from microholter.simulation import simulate
from microholter_sim import engines
from microholter_sim.job import Job, Step
from microholter_sim.options import Options
from recorder_rig import UNUSUAL, Rig, ecg

RATE = 125


def jitter(seconds, rate=RATE, spread=18):
    """Within the coarse tolerance of a flat line, so only a strip gives it back exactly."""
    return np.random.default_rng(3).integers(2048 - spread, 2048 + spread, seconds * rate)


def pulse(times, unusual=(), rate=RATE):
    return [(round(time * rate), UNUSUAL if time in unusual else 0, rate // 2) for time in times]


def seconds_of(recording):
    return [(strip.start / recording.rate, strip.stop / recording.rate) for strip in recording.strips]


def assert_strips(recording, codes, expected):
    assert len(recording.strips) == len(expected)
    assert np.allclose(seconds_of(recording), expected, atol=0.02)
    for start, stop in recording.strips:
        assert np.array_equal(recording.codes[start:stop], codes[start:stop])
    assert not recording.problems


def test_a_regular_rhythm_gets_every_beat_and_no_strip():
    codes = jitter(60)
    recording = Rig(pulse(range(1, 60)), rate=RATE, mode="events", tolerance=200).feed(codes).close()
    assert (len(recording.beats), recording.strips, recording.error_bound) == (59, [], 200)
    assert not np.array_equal(recording.codes, codes)


@pytest.mark.parametrize("rate", [125, 360, 1000])
def test_unusual_beats_get_strips_that_merge_and_end_with_the_recording(rate):
    codes = jitter(70, rate, spread=1)
    script = pulse(range(1, 70), unusual=(2, 20, 27, 38, 67), rate=rate)
    recording = Rig(script, rate=rate, mode="events").feed(codes).close()
    assert_strips(recording, codes, [(0, 7), (15, 32), (33, 43), (62, 70)])


@pytest.mark.parametrize("pause", [2, 2.9, 4, 12])
def test_a_pause_is_kept_whole(pause):
    codes = jitter(60)
    times = [*range(1, 21), *np.arange(20 + pause, 60)]
    assert_strips(Rig(pulse(times), rate=RATE, mode="events").feed(codes).close(), codes, [(15, 25 + pause)])


@pytest.mark.parametrize(("interval", "count", "is_run"), [(0.32, 10, True), (1.76, 5, True), (0.32, 2, False)])
def test_a_very_fast_or_slow_run_is_kept(interval, count, is_run):
    codes = jitter(60)
    run = 20 + interval * np.arange(1, count + 1)
    times = [*range(1, 21), *run, *np.arange(run[-1] + 1, 60)]
    recording = Rig(pulse(times), rate=RATE, mode="events").feed(codes).close()
    assert_strips(recording, codes, [(run[0] - 5, run[-1] + 5)] if is_run else [])


def test_a_strip_reaches_across_gaps_and_a_gap_is_no_pause():
    codes = jitter(80)
    rig = Rig(pulse([*range(1, 20), *range(44, 80)]), rate=RATE, mode="events")
    holes = [(19.5, 43.5), *((50 + tenth * 0.2, 50.1 + tenth * 0.2) for tenth in range(1, 5)), (61.2, 61.6)]
    at = 0
    for start, stop in ((round(start * RATE), round(stop * RATE)) for start, stop in holes):
        rig.feed(codes[at:start]).recorder.skip(stop - start, rig.layout.LOST)
        codes[start:stop] = -1
        at = stop
        if start == round(50.8 * RATE):
            at += 2 * RATE
            rig.feed(codes[stop:at]).recorder.mark()
    recording = rig.feed(codes[at:]).close()
    (mark,) = recording.marks
    around = slice(mark - 5 * RATE, mark + 5 * RATE)
    assert np.array_equal(recording.codes[around], codes[around])
    assert recording.strips[0].start > 47 * RATE
    assert recording.strips[-1].stop < 59 * RATE


def test_many_gaps_within_the_history_leave_every_strip_in_its_place():
    codes = jitter(40)
    rig = Rig([], rate=RATE, mode="events")
    for start in range(0, len(codes), 50):
        rig.feed(codes[start : start + 43]).recorder.mark()
        rig.recorder.skip(7, rig.layout.LOST)
        codes[start + 43 : start + 50] = -1
    assert np.array_equal(rig.close().codes, codes)


def test_constant_ectopics_are_rationed_and_counted_while_marks_and_pauses_still_get_strips():
    codes = jitter(600)
    times = [time for time in range(1, 600) if time not in (551, 552)]
    rig = Rig(pulse(times, unusual=times), rate=RATE, mode="events").feed(codes[: 500 * RATE])
    rig.recorder.mark()
    recording = rig.feed(codes[500 * RATE :]).close()
    assert recording.strips_left_out > 200
    assert sum(stop - start for start, stop in seconds_of(recording)) < 400
    for start, stop in ((495, 505), (545, 558)):
        kept = slice(start * RATE, stop * RATE - 1)
        assert np.array_equal(recording.codes[kept], codes[kept])


def test_a_damaged_strip_costs_only_its_exactness():
    codes = jitter(30)
    rig = Rig(pulse(range(1, 30), unusual=(15,)), rate=RATE, mode="events").feed(codes)
    assert rig.close().strips
    recording = decode(b"".join(block[:-1] if block[1:2] == b"S" else block for block in rig.blocks))
    assert (recording.strips, recording.gaps) == ([], [])
    assert recording.problems
    assert np.abs(recording.codes - codes).max() <= 40


@pytest.mark.parametrize(("interval", "pause"), [(0.8, 1.6), (0.48, 0.96), (0.88, 1.44)])
def test_each_dropped_beat_gets_a_strip(interval, pause):
    times = np.cumsum([pause if beat in (30, 60) else interval for beat in range(90)])
    codes = jitter(int(times[-1]) + 1)
    recording = Rig(pulse(times), rate=RATE, mode="events").feed(codes).close()
    assert_strips(recording, codes, [(times[beat] - 5, times[beat] + 5) for beat in (30, 60)])


def test_every_fourth_beat_dropped_never_becomes_the_usual_rhythm():
    times = np.cumsum([0.8, 0.8, 1.6] * 40)
    codes = jitter(int(times[-1]) + 1)
    ((start, stop),) = seconds_of(Rig(pulse(times), rate=RATE, mode="events").feed(codes).close())
    assert (start, stop) == (0, len(codes) / RATE)


def test_a_compensatory_pause_or_a_sinus_arrhythmia_is_no_dropped_beat():
    times = np.cumsum([*[0.8] * 15, 0.32, 1.28, *[0.8] * 5, *[0.72, 0.8, 0.96, 1.12, 0.96, 0.8] * 4])
    recording = Rig(pulse(times), rate=RATE, mode="events").feed(jitter(int(times[-1]) + 1)).close()
    assert recording.strips == []


def is_exact(recording, second, margin=4):
    return any(start <= second - margin and second + margin <= stop for start, stop in seconds_of(recording))


def test_once_constant_ectopics_have_used_their_share_a_new_shape_and_a_dropped_beat_still_get_strips(unix_engine):
    pattern = "NNNNNV" * 150 + "NNNNNW" + "NNNNNV" * 10 + "NNNNN-NNNNNV"
    times, symbols = synthetic.rhythm(840, pattern=pattern.replace("W", "V"))
    symbols[pattern.index("W")] = "W"
    shapes = {**synthetic.SHAPES, "W": (Wave(0, 0.028, 1.6), Wave(0.06, 0.02, -0.5), Wave(0.26, 0.06, -0.5))}
    signal = synthetic.render(times, symbols, 840, 250, shapes=shapes, noise=0.02, wander=0.2)
    recording = decode(simulate(signal, Options("events")))
    late_ectopics = [time for time, symbol in zip(times, symbols, strict=True) if symbol == "V" and time > 400]
    assert sum(is_exact(recording, time) for time in late_ectopics) < len(late_ectopics) / 4
    assert is_exact(recording, times[pattern.index("W")])
    assert is_exact(recording, times[pattern.index("-")])


@pytest.mark.parametrize(("wave", "height", "left"), [("P", 0.1, 0), ("T", 0.2, -1)])
def test_the_moment_when_a_wave_goes_gets_a_strip(unix_engine, wave, height, left):
    case = drawn_case(wave, height, left, noise=0.02, wander=0.2)
    recording = decode(simulate(case.signal, Options("events")))
    onsets = case.changed[np.diff(case.changed, prepend=0) > 20 * 250] / 250
    assert len(onsets) == len(recording.strips) == 4
    assert all(is_exact(recording, onset) for onset in onsets)


def test_a_flood_of_dropped_beats_leaves_room_for_a_new_shape(unix_engine):
    times, symbols = synthetic.rhythm(700, pattern="NNNN-" * 140 + "NNNNV" + "NNNN-" * 100)
    recording = decode(simulate(synthetic.render(times, symbols, 700, 250, noise=0.02), Options("events")))
    assert recording.strips_left_out > 50
    assert is_exact(recording, times[symbols.index("V")])


def test_a_dropped_beat_is_seen_across_a_gap_too_short_to_hide_one():
    times, symbols = synthetic.rhythm(50, pattern="N" * 30 + "-" + "N" * 40)
    signal = synthetic.render(times, symbols, 50, RATE, noise=0.02)
    gap = round((times[29] + 1.1) * RATE)
    signal.millivolts[gap : gap + 8] = np.nan
    strips = seconds_of(decode(simulate(signal, Options("events"))))
    assert (strips[0][0], strips[-1][1]) == pytest.approx((times[30] - 5, times[30] + 5), abs=0.1)


@pytest.mark.parametrize(("pattern", "budget"), [("N", {}), ("NNNNV", {"seconds": 24 * 3600, "space": 1100 << 10})])
def test_each_half_hour_gets_a_strip_even_in_a_flood_and_one_due_in_a_gap_comes_after_it(unix_engine, pattern, budget):
    codes = np.tile(ecg(200, RATE, pattern=pattern, noise=0.02)[0], 28)
    steps = [(Step.FEED, 3500 * RATE), (Step.LEAD_OFF, 300 * RATE), (Step.FEED, 2100 * RATE)]
    recording = decode(engines.record(Job({"rate": RATE, "mode": "events", **budget}, codes, steps), "unix"))
    assert (recording.strips_left_out > 100) == bool(budget)
    for second, missed in ((1800, 0), (3806, 300), (5605, 300)):
        assert is_exact(recording, second, margin=3)
        kept = np.arange((second - 3) * RATE, (second + 3) * RATE)
        assert np.array_equal(recording.codes[kept], codes[kept - missed * RATE])
