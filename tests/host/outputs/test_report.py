import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from made_recordings import START, analysis_of, eventful, recording_of
from microholter.analysis import Episode
from microholter.analysis.result import Note
from microholter.core.ecg import Signal
from microholter.core.recording import BeatFlag, Gap, Piece, Recording, Span
from microholter.inputs import synthetic
from microholter.outputs.report import account, charts, hours, render, strips
from microholter.outputs.report.recorder_flags import analyse
from microholter.outputs.report.rhythm import AnalysedRhythm
from microholter.simulation import simulate


def beating_at(beats, length=None, rate=250, **fields):
    beats = np.array(beats, np.int64)
    codes = np.full(length or beats[-1] + rate, 2048, np.int16)
    return replace(Recording(codes, rate, beats, np.zeros(len(beats), np.uint8), ending="stopped"), **fields)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.text += f" {data}"


def text_of(recording, *classes, **fields):
    return Page(render(recording, "r", analysis_of(recording, *classes, **fields))).text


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
    # We divide by the number of NN intervals, and NeuroKit2 by one more than the number of differences.
    differences = np.count_nonzero(normal[:-1] & normal[1:])
    assert ours.pnn50 > 5
    assert ours.pnn50 * ours.intervals == pytest.approx(theirs.HRV_pNN50 * (differences + 1))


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
    assert re.search("Not found: .*pause of 2 s or more", text)


def test_variability_leaves_out_ectopic_beats_and_atrial_fibrillation():
    irregular = np.random.default_rng(0).integers(100, 260, 60).tolist()
    recording = beating_at(np.cumsum([200] * 20 + [120, 280, 200, 200, 140, 230] + [200] * 20 + irregular))
    fibrillation = Episode("af", int(recording.beats[45]), int(recording.beats[-1]), 61, 83.0)
    classes = "N" * 20 + "VNNNSN" + "N" * 80
    rhythm = AnalysedRhythm.of(analysis_of(recording, classes, episodes=[fibrillation]))
    assert rhythm.variability() == (40, 800, 0, 0, 0)
    assert AnalysedRhythm.of(analysis_of(recording, classes, episodes=[])).variability().sdnn > 50


def test_the_findings_come_first_with_burdens_strips_and_the_rhythm_at_each_press():
    recording = beating_at(range(0, 100_000, 200), length=100_000, marks=[10_500, 45_000, 90_000])
    classes = "N" * 50 + "VVV" + "N" * 47 + "VVVVV" + "N" * 395
    runs = [episode for episode in analysis_of(recording, classes).episodes if episode.kind == "v-run"]
    text = text_of(recording, classes, episodes=[*runs, Episode("af", 40_000, 65_000, 126, 75.0)])
    assert text.index("Findings") < text.index("Heart rate")
    for words in (
        "Ventricular run 2 5 beats, 75 bpm at 0:01:20",
        "Possible atrial fibrillation 1 1 min 40 s, 25.0 % of the ECG",
        "Possible ventricular beats (V) 8 1.6 % of beats",
        "All 6.7 500 75 75 75 8 1.6 2 0 0.0 0 25.0 0 3",
        "1 0:00:42 75 bpm; ventricular run, 3 V beats",
        "2 0:03:00 75 bpm; possible atrial fibrillation",
        "3 0:06:00 75 bpm; nothing found",
        "Ventricular run, the first (3 beats, 75 bpm) at 0:00:40",
        "Ventricular run, the longest (5 beats, 75 bpm) at 0:01:20",
        "Possible atrial fibrillation (1 min 40 s, 75 bpm) at 0:02:40",
    ):
        assert words in text


def test_a_stretch_like_ventricular_fibrillation_is_put_up_for_review():
    text = text_of(beating_at([], length=9000), episodes=[Episode("vf", 1000, 8000, 0, None)])
    assert "1 stretch looks like ventricular flutter or fibrillation, from 0:00:04" in text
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
    assert "Usable 0.0 %" in text


def test_hours_follow_the_clock_and_add_up():
    recording = eventful()
    first, second, whole = hours.hourly_rows(recording, analyse(recording))
    assert (first[0], second[0]) == ("Fri 23:59", "Sat 00:00")
    assert int(first[2]) + int(second[2]) == int(whole[2]) == len(recording.beats)
    assert first[6:] == whole[6:] == ["1", "0", "1", "1", "1"]


def test_page_is_complete_self_contained_and_keeps_names_as_text():
    page = Page(render(eventful(), "<script>x</script>.hlt", analysis_of(eventful())))
    for words in ("<script>x</script>.hlt", "Synthetic", "not a diagnosis", "50 to 120 µV", "Usable 85.7 %", "SDNN"):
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
        (beating_at([], length=900, codes=np.full(900, -1, np.int16), gaps=[Gap(0, 900, "lead-off")]), "Usable 0.0 %"),
        (beating_at([10]), "Beat count 1"),
        (beating_at([10, 260]), "Mean 60 bpm"),
        (beating_at([10, 2000], ending=None), "was not closed"),
    ],
)
def test_sparse_recordings_still_give_a_report(recording, words):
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


def test_two_stray_intervals_make_no_peak_in_the_trend(monkeypatch):
    recording = beating_at([*range(100, 10_000, 200), 12_600, 12_680, 12_760], 20_000, noise=[Span(9950, 12_550)])
    monkeypatch.setattr(charts, "_svg", lambda figure, _: figure.axes[0].lines[0].get_ydata())
    assert np.nanmax(charts.trend(recording, AnalysedRhythm.of(analysis_of(recording)))) == pytest.approx(75)
