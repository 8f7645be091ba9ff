import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from made_recordings import START, analysis_of, eventful, recording_of
from microholter.analysis import Episode
from microholter.analysis.edits import Handover, PickedStrip
from microholter.analysis.result import Limits, Note, Waves
from microholter.analysis.wave_intervals import Intervals, MeanBeat
from microholter.core.ecg import Signal
from microholter.core.recording import BeatFlag, Bound, Gap, Piece, Span
from microholter.core.zones import zone_named
from microholter.inputs import synthetic
from microholter.outputs.report import account, charts, contents, findings, hours, render, strips, summary
from microholter.outputs.report.recorder_flags import analyse
from microholter.outputs.report.rhythm import AnalysedRhythm
from microholter.simulation import simulate
from report_rig import Page, abnormal_day, beating_at, html_of, page_one, text_of


@pytest.fixture(autouse=True)
def words_only(request, monkeypatch):
    """Drawing takes most of a report's time."""
    if "drawn" not in request.fixturenames:
        monkeypatch.setattr(charts, "trend", lambda *_: "")
        monkeypatch.setattr(charts, "intervals", lambda *_: "")


@pytest.fixture
def drawn():
    """For a test that needs the charts."""


STEADY = range(100, 30_000, 200)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pattern", ["N", "NNNNNNVNNNNNNNA"])
def test_variability_matches_neurokit(pattern):
    neurokit2 = pytest.importorskip("neurokit2")
    signal = synthetic.generate(300, 250, pattern=pattern, variability=0.06)
    beats, typical = signal.reference.samples, signal.reference.symbols == "N"
    normal = typical[:-1] & typical[1:]
    theirs = neurokit2.hrv_time({"RRI": np.diff(beats)[normal] * 4.0, "RRI_Time": beats[1:][normal] / 250}).iloc[0]
    ours = AnalysedRhythm.of(analysis_of(recording_of(signal))).variability()
    assert (ours.mean_nn, ours.sdnn, ours.rmssd) == pytest.approx(
        (theirs.HRV_MeanNN, theirs.HRV_SDNN, theirs.HRV_RMSSD)
    )
    # We divide by the number of differences, and NeuroKit2 by one more.
    differences = np.count_nonzero(normal[:-1] & normal[1:])
    assert ours.pnn50 > 5
    assert ours.pnn50 * differences == pytest.approx(theirs.HRV_pNN50 * (differences + 1))


def test_a_step_of_exactly_50_ms_is_not_counted():
    assert analyse(beating_at(np.cumsum([300, 318] * 20), rate=360)).variability().pnn50 == 0


def test_rates():
    rhythm = analyse(beating_at(np.cumsum([250] * 20 + [125] * 20 + [375] * 21)))
    assert [episode.value for episode in rhythm.extreme_rates()] == [40, 120]
    assert rhythm.mean_rate() == pytest.approx(60 * 60 / (19 + 10 + 31.5))


@pytest.mark.parametrize("cause", ["nothing", "gap", "noise", "flag", "rail", "swing"])
def test_gaps_and_noise_are_never_pauses(cause):
    recording = beating_at([*range(0, 5001, 250), *range(6000, 9000, 250)])
    if cause == "gap":
        recording.gaps.append(Gap(5400, 5401, "lost"))
    elif cause == "noise":
        recording.noise.append(Span(5100, 5900))
    elif cause == "flag":
        recording.beat_flags[21] = BeatFlag.IN_NOISE
    elif cause == "rail":
        recording.codes[5100:5900] = 4095
    elif cause == "swing":
        recording.codes[5100:5900] = np.linspace(2600, 2048, 800)
    rhythm = analyse(recording)
    assert rhythm.pauses() == ([(5000, 6000, 4.0)] if cause == "nothing" else [])
    assert (rhythm.mean_rate() == 60) == (cause != "nothing")
    assert rhythm.variability().sdnn == 0


def test_one_missed_beat_does_not_swell_the_variability():
    assert analyse(beating_at([beat for beat in range(0, 9000, 200) if beat != 4000])).variability().rmssd == 0


def test_signal_that_begins_without_beats_is_pointed_out():
    text = text_of(beating_at(range(5000, 10_000, 250)))
    assert "No beat was found for 20.0 s from 0:00:00" in text
    assert "No abnormal rhythm" not in text
    assert re.search(r"Not found: .*pause \(2 s or more\)", text)


def test_variability_leaves_out_ectopic_beats_and_atrial_fibrillation():
    irregular = np.random.default_rng(0).integers(100, 260, 60).tolist()
    recording = beating_at(np.cumsum([200] * 20 + [120, 280, 200, 200, 140, 230] + [200] * 20 + irregular))
    fibrillation = Episode("af", int(recording.beats[45]), int(recording.beats[-1]), 61, 83.0)
    classes = "N" * 20 + "VNNNSN" + "N" * 80
    rhythm = AnalysedRhythm.of(analysis_of(recording, classes, episodes=[fibrillation]))
    assert rhythm.variability() == (40, 800, 0, 0, 0)
    assert AnalysedRhythm.of(analysis_of(recording, classes, episodes=[])).variability().sdnn > 50


def test_the_findings_have_burdens_strips_and_the_rhythm_at_each_press():
    recording = beating_at(range(0, 100_000, 200), length=100_000, marks=[10_500, 45_000, 90_000])
    classes = "N" * 50 + "VVV" + "N" * 47 + "VVVVV" + "N" * 395
    runs = [episode for episode in analysis_of(recording, classes).episodes if episode.kind == "v-run"]
    text = text_of(recording, classes, episodes=[*runs, Episode("af", 40_000, 65_000, 126, 75.0)])
    for words in (
        "Found: possible atrial fibrillation for 1 min 40 s.",
        "Slow ventricular run under 100 bpm 2 5 beats, 75 bpm at 0:01:20",
        "Possible atrial fibrillation 1 1 min 40 s, 75 bpm at 0:02:40 1 min 40 s 25.0 % of the time",
        "Ventricular beats V 8 1.6 % of all beats",
        "1 0:00:42 75 bpm; slow ventricular run, 3 V beats",
        "2 0:03:00 75 bpm; possible atrial fibrillation",
        "3 0:06:00 75 bpm; nothing found",
        "Slow ventricular run, the longest and fastest (5 beats, 75 bpm) at 0:01:20",
        "Possible atrial fibrillation (1 min 40 s, 75 bpm) at 0:02:40",
    ):
        assert words in text


def test_a_stretch_like_ventricular_fibrillation_is_put_up_for_review():
    text = text_of(beating_at([], length=9000), episodes=[Episode("vf", 1000, 8000, 0, None)])
    assert ": 1 stretch like ventricular flutter or fibrillation (28.0 s)." in text
    assert "Possible ventricular flutter or fibrillation (28.0 s) at 0:00:04" in text
    assert "No ECG" not in text
    assert "No beat was found" not in text


def test_every_second_of_a_wearing_is_accounted_for():
    gaps = [Gap(5000, 7500, "lead-off"), Gap(15_000, 15_001, "break"), Gap(20_001, 20_501, "lost")]
    later = [Piece(1, 15_001, 0, None)]
    recording = beating_at(range(0, 30_000, 200), 30_001, gaps=gaps, noise=[Span(7000, 9000)], later_pieces=later)
    assert account.samples_by_cause(analysis_of(recording)) == {
        **{"usable ECG": 25_500, "lead off": 2500},
        **{"not sampled": 500, "noise, hum or flat line": 1500},
    }
    text = text_of(replace(recording, start_time=START, ending="battery", marks=[25_000]))
    for words in ("All that was recorded 0:02:00", "00:00:30 break of unknown length", "00:01:10 or later", "battery"):
        assert words in text
    dated = [later[0]._replace(start_time=START + timedelta(minutes=13))]
    assert "00:00:30 break of 12 min" in text_of(replace(recording, start_time=START, later_pieces=dated))


def test_edits_notes_clipping_and_the_first_format_are_told():
    recording = beating_at(range(0, 9000, 250))
    assert not re.search("edit|amplifier's range|filled in", text_of(recording).partition("ECG report r")[2])
    analysis = analysis_of(recording, edits=["Note: <i>dizzy</i>"], notes=[Note(500, "<i>dizzy</i>")])
    analysis.clipped[:18] = True
    page = Page(render(replace(recording, version=(1, 0)), "r", analysis))
    for words in (
        "include 1 edit",
        "Note: <i>dizzy</i> at 0:00:02",
        "18 beats (50 %)",
        "N*",
        "filled in from the mean",
    ):
        assert words in page.text
    assert "i" not in page.tags


def test_hum_alone_is_no_ecg(holter, tmp_path):
    hum = np.sin(2 * np.pi * 50 * np.arange(15_000) / 250).astype(np.float32)
    (tmp_path / "hum.hlt").write_bytes(simulate(Signal(hum, 250)))
    assert holter("report", tmp_path / "hum.hlt", "-o", tmp_path)[0] == 0
    text = Page((tmp_path / "hum.html").read_text("utf-8")).text
    assert "No ECG was found" in text
    assert "0.0 % is usable" in text


def test_hours_follow_the_clock_and_add_up():
    recording = eventful()
    first, second, whole = hours.hourly_rows(recording, analyse(recording))
    assert (first[0], second[0]) == ("Fri 23:59", "Sat 00:00")
    assert int(first[2]) + int(second[2]) == int(whole[2]) == len(recording.beats)
    assert first[6:] == whole[6:] == ["1", "0", "1", "1", "1"]


def test_page_is_complete_self_contained_and_keeps_names_as_text(drawn):
    page = Page(render(eventful(), "<script>x</script>.hlt", analysis_of(eventful())))
    for words in ("<script>x</script>.hlt", "Synthetic", "not a diagnosis", "50 to 120 µV", "85.7 % is usable", "SDNN"):
        assert words in page.text
    for words in ("Poincaré", "RR histogram", "Button press 1 at 23:59:43", "Pause (2.", "ventricular beat at"):
        assert words in page.text
    assert "script" not in page.tags
    assert all(address.startswith(("#", "data:")) for address in page.addresses)


@pytest.mark.parametrize("rate", [125, 360, 1000])
def test_strips_are_25_mm_a_second_and_10_mm_a_millivolt(rate):
    recording = beating_at([rate], length=7 * rate, rate=rate)
    recording.codes[2 * rate] += 300
    svg = strips.figure(recording, analyse(recording), strips.Strip("", 0, 0))
    width, height, box = re.search(r'width="(\d+)mm" height="(\d+)mm" viewBox="([^"]+)"', svg).groups()
    assert box == f"0 0 {width} {height}"
    scale, path = re.search(r'scale\(([\d.]+)\)" d="([^"]+)"', svg).groups()
    points = np.array(re.findall(r"-?\d+", path), int).reshape(-1, 2).cumsum(axis=0) * float(scale)
    assert points[points[:, 1].argmin()] - points[0] == pytest.approx([50, -15], abs=0.03)


def test_size_is_bounded_however_often_the_button_is_pressed():
    recording = beating_at(range(0, 600_000, 200), rate=1000, marks=list(range(0, 600_000, 500)))
    recording.codes[:] = np.random.default_rng(0).integers(100, 4000, len(recording.codes))
    assert len(render(recording, "r").encode()) < 3_000_000


@pytest.mark.parametrize(
    ("recording", "words"),
    [
        (beating_at([], length=5000), "No beats were found"),
        (beating_at([], length=1), "No beats were found"),
        (replace(beating_at([], length=1), codes=np.empty(0, np.int16)), "holds no samples"),
        (
            beating_at([], length=900, codes=np.full(900, -1, np.int16), gaps=[Gap(0, 900, "lead-off")]),
            "0.0 % is usable",
        ),
        (beating_at([10]), "Beats 1: 1 normal"),
        (beating_at([10, 260]), "Mean 60 bpm"),
        (beating_at([10, 2000], ending=None), "was not closed"),
    ],
)
def test_sparse_recordings_still_give_a_report(recording, words, drawn):
    text = text_of(recording)
    assert words in text and not re.search(r"\bnan\b", text + Page(render(recording, "r")).text)


def test_command(holter, tmp_path):
    (tmp_path / "a.hlt").write_bytes(simulate(synthetic.generate(30, bpm=90)))
    assert holter("report", tmp_path / "a.hlt", "-o", tmp_path / "new" / "r.html")[0] == 0
    assert "Mean 90 bpm" in Page((tmp_path / "new" / "r.html").read_text("utf-8")).text
    status, _, err = holter("report", tmp_path / "a.hlt", "-o", tmp_path / "a.hlt")
    assert status == 1 and "must end in .html" in err


def test_the_rhythm_at_a_press_is_not_taken_from_beyond_a_break():
    joined = {"gaps": [Gap(9999, 10_000, "break")], "later_pieces": [Piece(1, 10_000, 0, None)]}
    recording = beating_at(range(100, 20_000, 200), marks=[9500, 10_500], **joined)
    text = text_of(recording, "N" * 52 + "V" + "N" * 47, episodes=[Episode("af", 100, 9900, 50, 75.0)])
    assert "75 bpm; possible atrial fibrillation 2 " in text and "75 bpm; 1 V beat" in text


def test_of_couplets_the_fastest_is_shown():
    beats = np.arange(100, 20_000, 200)
    beats[61] -= 100
    text = text_of(beating_at(beats), "N" * 20 + "VV" + "N" * 38 + "VV" + "N" * 38)
    assert "Ventricular couplet, the fastest (2 beats, 150 bpm)" in text


def test_two_stray_intervals_make_no_peak_in_the_trend(monkeypatch, drawn):
    recording = beating_at([*range(100, 10_000, 200), 12_600, 12_680, 12_760], 20_000, noise=[Span(9950, 12_550)])
    monkeypatch.setattr(charts, "as_svg", lambda figure, _: figure.axes[0].lines[0].get_ydata())
    assert np.nanmax(charts.trend(recording, AnalysedRhythm.of(analysis_of(recording)))) == pytest.approx(75)


def test_a_healthy_day_says_so_on_page_one_beside_typical_beats_and_without_technical_words():
    recording = beating_at(STEADY, mode="events", strips_left_out=3, bounds=[Bound(0, 30_150, 95.0)])
    html = html_of(recording, "N" * 70 + "V" + "N" * 79, episodes=[Episode("slow", 100, 9100, 30, 46.0)])
    front = page_one(html)
    for words in ("No abnormal rhythm was found.", "1 ventricular and 0 supraventricular in 150", "Typical beats"):
        assert words in front
    assert "under 50 bpm for 36.0 s, as it can be in sleep" in front
    assert not re.search("events|bound|strips|Hz|SDNN", front)
    assert "For 3 events there was no room" in Page(html).text


@pytest.mark.parametrize(
    ("classes", "episodes"),
    [
        ("NNNNV" * 30, []),
        ("N" * 150, [Episode("slow", 100, 9100, 20, 33.0)]),
        ("N" * 150, [Episode("s-run", 100, 500, 3, 150.0)]),
    ],
)
def test_a_day_with_lesser_findings_is_not_called_normal(classes, episodes):
    front = page_one(html_of(beating_at(STEADY), classes, episodes=episodes))
    assert "No abnormal rhythm" not in front
    assert "or fast ventricular run. Found: " in front


@pytest.mark.parametrize(
    ("seconds", "shown"), [(2.1, "Ventricular run, the first and longest ("), (4, "Pause (4.00 s) at")]
)
def test_page_one_shows_the_most_important_strip_and_the_fastest_run_beside_the_longest(seconds, shown):
    runs = [Episode("v-run", 100, 900, 7, 112.0), Episode("v-run", 2100, 2250, 3, 200.0)]
    pause = Episode("pause", 9000, 9000 + round(250 * seconds), 0, None)
    html = html_of(beating_at(STEADY), episodes=[*runs, Episode("v-run", 5100, 7100, 11, 99.7), pause])
    front = page_one(html)
    assert shown in front
    assert "Ventricular run 100 bpm or more 2 7 beats, 112 bpm at 0:00:00 3 beats, 200 bpm at 0:00:08" in front
    assert "Slow ventricular run under 100 bpm 1 11 beats, 99 bpm" in front
    assert "Ventricular run, the fastest (3 beats, 200 bpm)" in Page(html).text


def test_the_limits_are_stated_whether_or_not_anything_passed_them():
    front = page_one(
        html_of(beating_at(STEADY), limits=Limits(2.5, 45, 70), episodes=[Episode("fast", 0, 9000, 45, 75.0)])
    )
    for words in ("pause (2.5 s or more)", "slow rate (under 45 bpm)", "Fast rate over 70 bpm"):
        assert words in front


def test_what_a_reviewer_wrote_is_shown_and_stays_text():
    evil = '</style><script>alert("x")</script>'
    diary, picked = [Note(15_000, f"dizzy {evil}")], [PickedStrip(2500, 7500, f"look {evil}")]
    handover = Handover(f"Jo {evil}", f"Dr {evil}", f"first\nsecond {evil}", diary, picked)
    html = html_of(beating_at(STEADY, marks=[5000, 15_000]), handover=handover)
    for words in (f"Subject Jo {evil}", f"Reviewer Dr {evil}", f"Conclusion first second {evil}"):
        assert words in page_one(html)
    for words in (f"2 0:01:00 dizzy {evil} 75 bpm", f"Button press 2: dizzy {evil}", f"look {evil} at 0:00:10"):
        assert words in Page(html).text
    assert html.partition("look")[2].partition("</figure>")[0].count("<svg") == 3
    assert "script" not in Page(html).tags


def test_of_too_many_presses_those_with_a_diary_entry_are_kept():
    recording = beating_at(STEADY, marks=list(range(0, 30_000, 100)))
    text = text_of(recording, handover=Handover(diary=[Note(29_900, "faint")]))
    assert "300 0:01:59 faint" in text and "Button press 300: faint" in text


def test_doubtful_stretches_are_at_the_back_and_in_no_figure():
    html = html_of(beating_at(STEADY), doubtful=[Episode("vf", 5000, 6500, 0, None)])
    front, text = page_one(html), Page(html).text
    assert "Not found: ventricular flutter" in front and "shows 1 doubtful stretch" in front
    assert text.index("Variability") < text.index("Doubtful: ventricular flutter or fibrillation (6.0 s) at 0:00:20")


def test_heart_block_has_a_strip_with_its_p_waves_and_flutter_has_one_too(monkeypatch):
    monkeypatch.setattr(contents, "measure_intervals", lambda *_: Intervals(0, 1))
    recording = beating_at(STEADY)
    p = np.arange(60, 30_000, 100)[:, None] + [-10, 0, 10]
    episodes = [Episode("av-block", 5100, 9100, 21, 75.0), Episode("flutter", 15_100, 19_100, 21, 75.0)]
    html = html_of(recording, episodes=episodes, waves=Waves(p, p[:0], p[:0]))
    assert page_one(html).split().count("P") in (17, 18)
    for words in ("Possible heart block (16.0 s, 75 bpm) at", "Possible atrial flutter (16.0 s, 75 bpm) at"):
        assert words in Page(html).text


def test_the_hours_add_up_to_page_one():
    recording, analysis = abnormal_day(2)
    html = render(recording, "r", analysis)
    front, totals = page_one(html), re.findall(r"All ([\d,. ]+)", Page(html).text)
    beats, episodes = (row.split() for row in totals[:2])
    assert f"Beats {beats[1]} " in front and f"V {beats[5]} " in front and f"S {beats[7]} " in front
    assert episodes[:6] == ["20"] * 6
    for row in ("Ventricular couplet 20", "100 bpm or more 20", "under 100 bpm 20", "2 s or more 20"):
        assert row in front
    assert front.count(f"{episodes[7]} % of the time") == 8


def test_a_count_that_is_not_the_recorders_is_explained():
    recording = beating_at(STEADY)
    text = Page(render(recording, "r", analysis_of(beating_at(STEADY[:-2], 30_150)))).text
    assert "Beats 148: 148 normal" in text and "The recorder itself marked 150" in text


def test_intervals_are_drawn_and_a_long_pr_and_a_missing_qt_are_told(monkeypatch):
    beat = MeanBeat(np.hanning(400).astype(np.float32), 500, (40, 60, 90), (155, 175, 200), None)
    reasons = {"qt": "error-bound", "qtc": "error-bound"}
    one = Intervals(0, 7500, 30, 800, 230, 90, reasons=reasons, mean_beat=beat)
    noisy = Intervals(7500, 15_000, reasons=dict.fromkeys(("pr", "qrs", "qt", "qtc"), "noise"))
    monkeypatch.setattr(contents, "measure_intervals", lambda *_: replace(one, trend=[one, noisy, one, one]))
    html = html_of(beating_at(STEADY))
    assert "The PR interval is long, at 230 ms" in page_one(html) and "230 / 90 / – ms" in page_one(html)
    for words in ("QT, QTc not measured: the recording's error bound", "Mean beat", "Trend", "noisy (25.0 % of"):
        assert words in Page(html).text


def test_a_named_stretch_has_its_own_variability():
    recording = beating_at(np.cumsum([200] * 100 + [190, 210] * 50))
    text = text_of(recording, stretch=Span(20_000, 40_001))
    assert "Stretch 100 800 40.2 80.0 100.0" in text and "The stretch runs from 0:01:20 to 0:02:40" in text


def test_a_pulse_wave_is_doubted_before_anything_else():
    phase = np.arange(15_000) % 200 / 200
    recording = beating_at(range(40, 15_000, 200), 15_000)
    recording.codes[:] = 2048 + 3000 * phase**2 * np.exp(-9 * phase) * 6
    front = page_one(html_of(recording))
    assert front.index("does not look like an ECG") < front.index("Subject")
    assert "do not rely on any finding" in front and "No abnormal rhythm" not in front


@pytest.mark.parametrize(
    ("start", "rows"),
    [
        (datetime(2025, 3, 30, 1, 30), ["Sun 01:30", "Sun 03:00", "Sun 04:00"]),
        (datetime(2025, 10, 26, 1, 30), ["Sun 01:30", "Sun 02:00", "Sun 02:00 (2nd)"]),
    ],
)
def test_the_hours_and_the_trend_follow_a_change_of_the_clocks(start, rows, drawn):
    recording = beating_at(range(50, 900_000, 100), 900_000, 125, start_time=start).in_zone(zone_named("Europe/Berlin"))
    html = html_of(recording)
    assert [title for title, _, _ in hours.hours_of(recording)] == [*rows, "All"]
    assert "the clocks went" in page_one(html)
    assert ("02:30" in page_one(html)) == (start.month == 10)


def test_a_move_from_the_card_to_flash_is_told_and_is_no_break():
    moved = Piece(1, 15_000, 15_000, None, "aztec", "card-lost")
    text = text_of(beating_at(STEADY, mode="lossless", later_pieces=[moved]))
    assert "At 0:01:00 the memory card was pulled or failed" in text
    assert "Mode lossless" in text and "Mode aztec" in text and "break" not in text


def test_a_tall_strip_halves_its_gain_and_says_so():
    recording = beating_at([250], length=1750)
    recording.codes[500] += 1000
    svg = strips.figure(recording, analyse(recording), strips.Strip("", 0, 0))
    assert "<b>5 mm/mV</b>" in svg and "h2.5v-5h5v5" in svg


def test_labels_that_only_a_person_gives_get_rows_and_add_up():
    text = text_of(beating_at(STEADY), "N" * 140 + "F" + "/" * 9)
    for words in ("Found: 9 paced beats (6.0 %)", "Fusion beats F 1 ", "150: 140 normal", "9 paced (/), 1 fusion (F)"):
        assert words in text


def test_the_released_parts_of_a_report_can_still_be_had():
    recording = eventful()
    rhythm = AnalysedRhythm.of(analysis_of(recording))
    assert "SDNN" in summary.tables(recording, rhythm) and "23:59:43" in findings.presses(recording, rhythm)
    assert [findings.name(each.kind) for each in findings.longest_first(rhythm.analysis, "pause")] == ["Pause"]


def test_no_two_hours_of_a_week_read_alike():
    recording = beating_at([1], length=8 * 86_400, rate=1, start_time=START)
    titles = [title for title, _, _ in hours.hours_of(recording)]
    assert (titles[1], len(set(titles))) == ("Sat 15 00:00", 8 * 24 + 2)
