from dataclasses import replace

import numpy as np
import pytest
import wfdb

from annotated import strict_json, write_record
from made_recordings import analysis_of, recording_of
from microholter.analysis.result import Waves
from microholter.analysis.wave_marks import wave_file
from microholter.core.annotation_format import Marks, annotation_file
from microholter.evaluation.wave_bounds import bounds_in, pooled, score_waves
from microholter.inputs import synthetic

BEAT = {"(p)": (-200, -150, -100), "(N)": (-40, 0, 50), "(t)": (150, 250, 350)}


def marks(beats=(1000, 2000, 3000), extra=()):
    """At 1000 Hz. `extra` has further waves, as symbols and samples."""
    waves = [(symbols, np.add(beat, offsets)) for beat in beats for symbols, offsets in BEAT.items()] + list(extra)
    waves.sort(key=lambda wave: wave[1][0])
    return Marks(np.concatenate([at for _, at in waves]), np.array(list("".join(symbols for symbols, _ in waves))))


def figures(reference, test, **options):
    return score_waves(bounds_in(reference, 1000), bounds_in(test, 1000), **options).figures()


def test_a_bracket_belongs_to_the_peak_beside_it():
    bounds = bounds_in(Marks(np.arange(12), np.array(list("N)(p)(Vt)(u)"))), 500)
    assert {bound: times.tolist() for bound, times in bounds.items()} == {
        **{"p_on": [4], "p_peak": [6], "p_off": [8]},
        **{"qrs_on": [10], "qrs_peak": [0, 12], "qrs_off": [2]},
        **{"t_on": [], "t_peak": [14], "t_off": [16]},
    }


def test_errors_are_signed_and_the_window_includes_its_ends():
    found = figures(marks([1000, 2000, 3000, 4000]), marks([1010, 1970, 3150, 4151]))
    assert (found["t_off_tp"], found["t_off_fn"], found["t_off_se"]) == (3, 1, 75)
    assert found["qrs_on_mean_ms"] == pytest.approx(130 / 3)
    assert found["p_off_sd_ms"] == pytest.approx(np.std([10, -30, 150], ddof=1))


def test_a_p_wave_is_false_only_between_the_first_and_last_marks():
    test = marks(extra=[("(p)", (at - 20, at, at + 20)) for at in (500, 1500, 2720, 3600)])
    assert (figures(marks(), test)["p_fp"], figures(marks(), test)["p_ppv"]) == (2, 60)
    assert figures(marks(), test, partly_marked=True)["p_ppv"] is None


def test_records_are_pooled_bound_by_bound():
    reference = bounds_in(marks(), 1000)
    scores = [score_waves(reference, bounds_in(marks(beats), 1000)) for beats in ([1010], [980, 1980, 2980])]
    assert pooled(scores).figures()["p_on_mean_ms"] == -12.5


@pytest.fixture
def record(tmp_path):
    path = write_record(tmp_path, "rest", synthetic.render([1, 2, 3], list("NNN"), 4, 1000))
    for extension in ("ii", "q1c"):
        path.with_suffix(f".{extension}").write_bytes(annotation_file(marks(), 1000))
    return path


def test_verify_scores_a_wave_file_at_another_rate(holter, record):
    late = marks([1004, 2008, 3012], [("(p)", (1480, 1500, 1520))])
    record.with_suffix(".wave").write_bytes(annotation_file(late._replace(samples=late.samples // 2), 500))
    status, out, _ = holter("verify", record, "--waves", "ii", "--test", record.parent, "--json")
    total = strict_json(out)["total"]
    assert (status, total["t_off_se"], total["t_off_mean_ms"], total["t_off_sd_ms"], total["p_ppv"]) == (
        0,
        100,
        8,
        4,
        75,
    )
    out = holter("verify", record, "--waves", "q1c", "--test", record.parent, "--from", 1.6)[1]
    assert "T end 2 0 100.0 10.0 2.8" in " ".join(out.split()) and "no P wave counts as false" in out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--waves", "v9"], "rest.v9 is missing"),
        (["--waves", "atr"], "marks no waves"),
        (["--waves", "hea"], "not a whole WFDB annotation file"),
        (["--waves", "../x"], "is no extension"),
        (["--waves", "ii", "--detector", "pan-tompkins"], "leave out --detector"),
    ],
)
def test_verify_names_what_is_wrong(holter, record, flags, cause):
    status, out, err = holter("verify", record, *flags)
    assert (status, out, err.count("\n")) == (1, "", 1) and cause in err


def test_the_wave_file_is_written_like_ludbs(tmp_path):
    analysis = analysis_of(recording_of(synthetic.render([1, 2], list("NV"), 4, 1000)))
    p = np.array([[800, 850, 900], [2300, 2400, 2450]])
    qrs = np.array([[960, 1000, 1050], [1920, 2004, 2090], [3000, 3040, 3080]])
    t = np.array([[1150, 1250, 1350], [2150, 2250, 2350]])
    (tmp_path / "rest.wave").write_bytes(wave_file(replace(analysis, waves=Waves(p, qrs, t))))
    read = wfdb.rdann(str(tmp_path / "rest"), "wave")
    assert ("".join(read.symbol), read.fs) == ("(p)(N)(t)(V)(t)(p)(Q)", 1000)
    # The blocked P wave begins before the T wave has ended.
    assert read.sample[9:18].tolist() == [1920, 2004, 2090, 2150, 2250, 2300, 2300, 2400, 2450]
    assert wave_file(replace(analysis, waves=None)) == b"\0\0"


def test_verify_analyses_the_lead_that_the_marks_are_named_after(holter, tmp_path):
    beats = np.arange(1, 10)
    ecg = synthetic.render(beats, ["N"] * len(beats), 10, 500).millivolts.astype(float)
    leads = np.column_stack([np.roll(ecg, 250), ecg])
    wfdb.wrsamp("two", 500, ["mV"] * 2, ["i", "ii"], leads, fmt=["16"] * 2, write_dir=str(tmp_path))
    (tmp_path / "two.ii").write_bytes(annotation_file(marks(1000 * beats), 1000))
    status, out, _ = holter("verify", tmp_path / "two", "--waves", "ii", "--mode", "lossless", "--json")
    (found,) = strict_json(out)["records"]
    assert (status, found["lead"], found["p_on_se"], found["qrs_on_se"], found["t_off_se"]) == (0, "ii", 100, 100, 100)
    assert abs(found["qrs_peak_mean_ms"]) < 8
