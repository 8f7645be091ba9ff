from dataclasses import replace

import numpy as np
import pytest

from made_recordings import eventful
from microholter.core.recording import Gap, Piece
from microholter.evaluation.scoring import score
from microholter.inputs import synthetic
from microholter.outputs import plots
from microholter.simulation import simulate

PNG = b"\x89PNG"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("plot") / "my $\\x$ rec.hlt"
    path.write_bytes(simulate(synthetic.generate(20)))
    return path


def test_recording_is_drawn_at_its_true_times_with_its_events():
    recording = eventful()
    trace = plots.draw_recording(recording, "r", 500, 18_000).axes[0]
    np.testing.assert_array_equal(trace.lines[0].get_xdata(), np.arange(500, 18_000) / 360)
    np.testing.assert_array_equal(trace.lines[0].get_ydata(), recording.millivolts(500, 18_000))
    legend = {"typical beat", "early", "unusual shape", "gap", "noise", "button"}
    assert set(trace.get_legend_handles_labels()[1]) == legend


def test_a_break_is_drawn_though_it_is_one_sample_wide():
    recording = replace(eventful(), later_pieces=[Piece(1, 3600, 0, None)], gaps=[Gap(3599, 3600, "break")])
    handles, labels = plots.draw_recording(recording, "r", 3000, 4000).axes[0].get_legend_handles_labels()
    assert handles[labels.index("break of unknown length")].get_segments()[0][0, 0] == 10


def test_long_stretch_keeps_a_peak_of_one_sample():
    recording = eventful()
    recording.codes[7001] = recording.baseline + 1000
    long = replace(recording, codes=np.tile(recording.codes, 3))
    envelope = plots.draw_recording(long, "r", 0, len(long.codes)).axes[0].collections[0]
    assert max(path.vertices[:, 1].max() for path in envelope.get_paths()) == 5


def test_each_error_is_in_a_panel():
    signal = synthetic.generate(60)
    beats = signal.reference.samples
    detected = np.sort([*np.delete(beats, 10), beats[50] + 150])
    figure = plots.draw_errors(signal, detected, score(signal.reference, detected, 54), 0, len(signal.millivolts))
    assert "1 missed and 1 false" in figure.get_suptitle()
    for panel, sample in zip(figure.axes, (beats[10], beats[50] + 150), strict=True):
        assert np.mean(panel.get_xlim()) == pytest.approx(sample / 360, abs=0.01)


@pytest.mark.parametrize("view", [[], ["--errors"], ["--stages"]])
def test_demo_is_saved_in_a_new_folder(holter, tmp_path, view):
    status, _, err = holter("plot", "demo", *view, "-o", tmp_path / "out" / "demo.png")
    assert status == 0 and "synthetic" in err
    assert (tmp_path / "out" / "demo.png").read_bytes().startswith(PNG)


def test_without_a_display_a_picture_is_saved(holter, stored, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.chdir(tmp_path)
    status, _, err = holter("plot", stored, "--from", "0:15", "--seconds", "600")
    assert status == 0 and "no display" in err
    assert (tmp_path / f"{stored.stem}.png").read_bytes().startswith(PNG)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--from", "21"], "past the end"),
        (["--from", "nan"], "not a time"),
        (["--seconds", "0"], "nothing to draw"),
        (["--errors"], "no reference"),
        (["-o", "picture.hlt"], "must end in"),
    ],
)
def test_refusals(holter, stored, flags, words):
    status, _, err = holter("plot", stored, *flags)
    assert status and words in err.splitlines()[-1]
