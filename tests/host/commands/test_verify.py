from dataclasses import replace

import numpy as np
import pytest
import wfdb

from annotated import strict_json, write_record
from microholter.core import parallel, tables
from microholter.core.ecg import MISSING, Digitized, Signal
from microholter.core.recording import Bound, Recording, Span
from microholter.decoder import decode
from microholter.decoder.blocks import scan
from microholter.evaluation.accuracy import Window, scoring_start
from microholter.evaluation.fidelity import measure
from microholter.inputs import read_signal
from microholter.inputs.synthetic import generate
from microholter.simulation import simulate


@pytest.fixture(scope="module")
def signal():
    return generate(100, pattern="NNNNNNNNNNNV", noise=0.01)


@pytest.fixture
def record(tmp_path, signal):
    return write_record(tmp_path, "one", signal)


@pytest.fixture
def recorded(record):
    path = record.with_suffix(".hlt")
    path.write_bytes(simulate(read_signal(str(record))))
    return path


@pytest.fixture
def verify(holter):
    def run(*arguments, status=0):
        code, output, errors = holter("verify", "--json", *arguments)
        assert code == status, errors
        return strict_json(output)

    return run


@pytest.fixture
def one_core(monkeypatch):
    monkeypatch.setattr(parallel, "_usable_cores", lambda: 1)


def test_the_demo_is_labelled_and_fits_a_terminal(holter):
    status, output, _ = holter("verify", "demo")
    assert status == 0
    assert max(map(len, output.splitlines())) <= 80
    for words in ("synthetic", "engine", "±50 µV, held on every sample", "% of V beats"):
        assert words in output


def test_the_figures_are_those_of_the_file(verify, record, recorded, signal):
    total = verify(record)["total"]
    original = read_signal(str(record)).millivolts.astype(float)
    errors = decode(recorded.read_bytes()).millivolts() - original
    bit_rate = recorded.stat().st_size * 8 / 100
    assert total["tp"] + total["fn"] == len(signal.reference.samples)
    assert total["tp"] + total["fp"] == len(decode(recorded.read_bytes()).beats)
    assert total["bits_per_second"] == pytest.approx(bit_rate)
    assert total["ratio"] == pytest.approx(3960 / bit_rate)
    assert total["prdn"] == pytest.approx(100 * np.sqrt(np.mean(errors**2)) / original.std(), rel=1e-4)
    assert total["max_error_uv"] == pytest.approx(1000 * np.abs(errors).max(), abs=0.01)
    assert verify(record, "--test", recorded)["total"] == total
    assert verify(record, "--test", recorded.parent)["total"] == total


def test_classic_promises_nothing_and_lossless_everything(verify, record):
    classic, lossless = (verify(record, "--mode", mode)["total"] for mode in ("classic", "lossless"))
    assert (classic["bound_uv"], classic["bound_held"]) == (None, None)
    assert (lossless["max_error_uv"], lossless["prdn"], lossless["bound_held"]) == (0, 0, True)


def test_a_file_of_another_input_breaks_the_bound(verify, tmp_path, recorded):
    other = write_record(tmp_path, "other", generate(100, bpm=90))
    assert verify(other, "--test", recorded, status=1)["total"]["bound_held"] is False


@pytest.mark.parametrize("block", [0, 1, -1])
def test_damage_is_reported_and_the_rest_scored(verify, record, recorded, signal, block):
    content = bytearray(recorded.read_bytes())
    hit = [found for found in scan(bytes(content)) if found.samples > 20 * signal.rate][block]
    content[hit.offset + hit.size // 2] ^= 1
    recorded.write_bytes(content)
    result = verify(record, "--test", recorded)["records"][0]
    assert len(result["problems"]) >= 2
    assert 0 < result["lost_samples"] < 18_000
    assert (result["bound_held"], result["fp"]) == (True, 0)
    assert 0 < result["fn"] < result["tp"]


def test_each_block_is_held_to_its_own_bound():
    original = Digitized(np.array([100, 100, 100, 100, MISSING, 100, 100], np.int16), 250)

    def measured(codes, **fields):
        bounds = [Bound(0, 2, 10), Bound(2, 6, 100)]
        recording = Recording(np.array(codes, np.int16), 250, np.empty(0, int), np.empty(0, np.uint8), bounds=bounds)
        return measure(replace(recording, **fields), original)

    good = measured([102, 98, 120, 80, MISSING, MISSING])
    assert (good.violations, good.lost, good.max_error, good.finest_bound, good.bound) == (0, 2, 100, 10, 100)
    assert measured([103, 98, 120, 80, MISSING, 100]).violations == 1
    assert measured([100, 100, 100, 100, 100, 100]).violations == 1
    assert measured([100, 100, 101, 100, MISSING, 100], strips=[Span(2, 4)]).violations == 1
    assert measured([150, 150, 150, MISSING, 150, 150], baseline=2098, first_sample=1).max_error == 0


def test_an_annotation_file_is_scored_at_its_own_rate(verify, record, signal):
    beats, symbols = signal.reference.samples, signal.reference.symbols
    flags = ["Q" if symbol == "V" else "N" for symbol in symbols]
    wfdb.wrann("late", "qrs", (beats + 4) * 2, flags, fs=720, write_dir=str(record.parent))
    test = (record.parent / "late.qrs").rename(record.parent / "a late.one.qrs")
    total = verify(record, "--test", test)["total"]
    assert (total["tp"], total["v_flagged"], total["nlr_flagged"], total["bytes"]) == (len(beats), 100, 0, None)
    assert total["timing_bias_ms"] == pytest.approx(4000 / 360)
    assert verify(record, "--test", test, "--window", "3")["total"]["tp"] == 0
    assert verify(record, "--test", test, "--window", "11ms", "--from", "50")["total"]["tp"] == np.sum(beats >= 18_000)
    assert verify(record, "--test", test, "--from", "500")["total"]["se"] is None


@pytest.mark.parametrize("rate", [100, 512.4, 2000])
def test_a_resampled_input_is_scored_at_its_own_rate(verify, tmp_path, rate):
    total = verify(write_record(tmp_path, "odd", generate(30, rate, noise=0.005)))["total"]
    assert (total["fn"] <= 1, total["fp"], total["bound_held"]) == (True, 0, True)
    assert total["timing_error_ms"] < 8


def test_a_bad_record_does_not_lose_the_others(holter, tmp_path, record, signal, monkeypatch):
    monkeypatch.setattr(parallel, "_usable_cores", lambda: 2)
    write_record(tmp_path, "bare", signal, annotated=False)
    write_record(tmp_path, "cut", signal).with_suffix(".dat").unlink()
    status, output, errors = holter("verify", tmp_path, "--json")
    document = strict_json(output)
    bare, scored = document["records"]
    assert (status, [error["name"] for error in document["errors"]]) == (1, ["cut"])
    assert "cut.dat" in errors
    assert (bare["tp"], bare["bytes"], bare["beats"]) == (None, scored["bytes"], scored["beats"])
    assert document["total"]["tp"] == scored["tp"]


def test_gross_and_mean_figures_differ(verify, tmp_path, one_core):
    for name, seconds, kept in (("long", 60, 1), ("short", 20, 2)):
        signal = generate(seconds, bpm=60, variability=0)
        write_record(tmp_path, name, signal)
        beats = signal.reference.samples[::kept]
        wfdb.wrann(name, "qrs", beats, ["N"] * len(beats), write_dir=str(tmp_path))
    total = verify(tmp_path, "--test", tmp_path)["total"]
    assert (total["se"], total["mean"]["se"]) == (87.5, 75)


def test_a_flat_input_has_dashes_not_errors(holter, verify, tmp_path):
    flat = write_record(tmp_path, "flat", Signal(np.zeros(3600, np.float32), 360), annotated=False)
    total = verify(flat)["total"]
    assert (total["beats"], total["prdn"], total["se"], total["bound_held"]) == (0, None, None, True)
    assert holter("verify", flat)[1].splitlines()[3].split()[:7] == ["flat", *"------"]


def test_a_recording_given_as_input_points_to_test(holter, recorded):
    assert "--test" in holter("verify", recorded)[1]


def test_another_detector_is_scored(verify, record):
    document = verify(record, "--detector", "pan-tompkins")
    assert (document["engine"], document["total"]["se"], document["total"]["bytes"]) == (None, 100, None)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--window 0.15", "--window"),
        ("--window 9999", "--window"),
        ("--from -1", "--from"),
        ("--from nan", "--from"),
        ("--factor 2", "no threshold factor"),
        ("--test absent.hlt", "absent.hlt"),
        ("--test one.hea", "not a whole WFDB annotation file"),
        ("--test one.atr --detector df1", "needs samples"),
        ("--test one.hlt --detector syntactic", "--mode classic"),
        ("demo --test one.hlt", "2 inputs"),
    ],
)
def test_a_mistake_gets_one_line(holter, record, recorded, monkeypatch, flags, cause):
    monkeypatch.chdir(record.parent)
    status, output, errors = holter("verify", record, *flags.split())
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert cause in errors


def test_defaults_follow_ec57():
    assert [Window().samples(rate) for rate in (150, 250, 360)] == [23, 38, 54]
    assert [scoring_start(None, 599), scoring_start(None, 600), scoring_start(0, 600)] == [0, 300, 0]


def test_a_long_name_gets_its_own_line_and_is_not_cut():
    name = "x" * 75 + "\x1b[2J"
    lines = tables.render([["record", "TP"]], [[name, "1234567"], ["short", "1"]]).splitlines()
    assert lines[2] == name.replace("\x1b", "?")
    assert [len(line) for line in lines[3:]] == [80, 80]


def test_a_terminal_gets_a_progress_bar_on_stderr(capsys, monkeypatch, one_core):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert parallel.run_each(abs, [-1, -2], "working") == [1, 2]
    output, errors = capsys.readouterr()
    assert not output
    assert "working" in errors
    assert "2/2" in errors
