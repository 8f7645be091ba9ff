"""What does not look like an ECG gets a warning, in every command, and what does gets none."""

import numpy as np
import pytest

from microholter.core.ecg import Signal
from microholter.decoder import decode
from microholter.inputs import load, resolve, synthetic
from microholter.inputs.guard import checked, doubt_about, warning_for
from microholter.simulation import simulate
from microholter_sim.options import Options

ECG = synthetic.generate(30, 250, noise=0.02).millivolts
TIMES = np.arange(len(ECG)) / 250
HUM = np.sin(2 * np.pi * 50 * TIMES)
PULSE_WAVE = sum(
    size * np.exp(-(((TIMES % 0.8 - at) / width) ** 2)) for size, at, width in [(2, 0.2, 0.08), (0.6, 0.5, 0.1)]
)


@pytest.mark.parametrize(
    ("millivolts", "rate", "words"),
    [
        (HUM, 250, "no heartbeats"),
        (0 * ECG, 250, "no heartbeats"),
        (np.nan * ECG, 250, "no heartbeats"),
        (np.random.default_rng(0).normal(0, 0.3, len(ECG)), 250, "no heartbeats"),
        (np.sin(TIMES), 250, "no heartbeats"),
        (PULSE_WAVE, 250, "pulse wave"),
        (-PULSE_WAVE + 0.02 * HUM + np.sin(TIMES), 250, "pulse wave"),
        (ECG / 1000, 250, "--units"),
        (ECG * 20, 250, "mV high"),
        (ECG, 1000, "pulse would be 2"),
        (ECG, 2500, "pulse would be 7"),
        (ECG, 70, "pulse would be 20 a minute"),
        (ECG, 30_000, "edge of the range"),
        (ECG[:100], 250, "lasts only 0.4 s"),
        (np.where(TIMES == 10, 5000, ECG), 250, "between two samples at 9.996 s|between two samples at 10.000 s"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubt_names_its_cause_and_a_flag(millivolts, rate, words):
    warning = warning_for(Signal(millivolts.astype(np.float32), rate))
    assert any(part in warning for part in words.split("|"))
    assert "--" in warning


@pytest.mark.parametrize("seconds", [3, 10, 100])
@pytest.mark.parametrize(("bpm", "rate", "amplitude"), [(45, 100, 0.2), (72, 2000, -1), (190, 250, 3)])
def test_an_ecg_gets_no_warning(seconds, bpm, rate, amplitude):
    millivolts = synthetic.generate(seconds, rate, bpm=bpm, amplitude=amplitude, noise=0.01).millivolts + 40
    millivolts[:10] = np.nan
    assert warning_for(Signal(millivolts, rate)) == ""


@pytest.mark.parametrize("mode", ["aztec", "classic", "events"])
def test_a_recording_is_doubted_as_its_input_was(mode):
    for millivolts, is_doubted in [(PULSE_WAVE, True), (HUM, True), (ECG, False)]:
        signal = checked(Signal(millivolts.astype(np.float32), 250))
        assert signal.doubt.startswith("This does not look like an ECG") == is_doubted
        assert doubt_about(decode(simulate(signal, Options(mode=mode)))) == signal.doubt


def test_one_wild_sample_casts_no_doubt_on_the_rest():
    assert checked(Signal(np.where(TIMES == 10, 5000, ECG), 250)).doubt.startswith("Part of this")


def test_wide_beats_and_flat_stretches_are_no_pulse_wave():
    wide = synthetic.generate(30, 250, pattern="V" * 60, noise=0.01).millivolts
    assert checked(Signal(wide, 250)).doubt == checked(Signal(np.pad(ECG, (0, 5 * len(ECG))), 250)).doubt == ""


def test_no_record_with_annotations_gets_a_warning(data):
    sources = resolve([str(data / name) for name in ("mitdb", "nstdb", "qtdb")])[::3]
    assert [source.name for source in sources if "WARNING" in load(source).note] == []


@pytest.mark.parametrize(
    "command",
    [
        ["sim", "-o", "."],
        ["verify"],
        ["detect"],
        ["compare", "--detector", "df1"],
        ["average"],
        ["plot", "-o", "a.png"],
    ],
    ids=lambda command: command[0],
)
def test_every_command_passes_the_warning_on_with_what_was_assumed(holter, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    np.savetxt("hum.txt", 350 + 12 * HUM[:2500], "%d")
    error = holter(*command, "hum.txt", "--fs", 250)[2]
    assert "250 Hz from --fs, ADC counts at an assumed 200 per mV" in error
    assert "does not look like an ECG: no heartbeats" in error
