import csv
from dataclasses import replace

import numpy as np
import pytest

from made_recordings import START, analysis_of, recording_of
from microholter import HolterError
from microholter.analysis.result import Waves
from microholter.core.recording import Gap
from microholter.inputs import synthetic
from microholter.outputs.export import export


@pytest.fixture
def recorded():
    signal = synthetic.render([1, 1.8, 2.6, 3.1, 4.2, 7, 7.729], list("NNNVNNN"), 9, 1000)
    recording = recording_of(signal, [Gap(5000, 6000, "lead-off")], start_time=START, synthetic=True)
    beats = recording.beats[:, None]
    waves = Waves(*(beats + np.array(row) for row in ([-200, -150, -100], [-40, 0, 50], [120, 200, 284])))
    return recording, analysis_of(recording, waves=waves)


def test_the_table_has_a_row_for_each_beat(recorded, tmp_path):
    (path,) = export(recorded[0], "rest", "beats", tmp_path, recorded[1])
    with path.open(newline="") as file:
        headings, *rows = csv.reader(file)
    assert (path.name, headings[:5]) == ("rest.beats.csv", ["time_s", "class", "rr_ms", "nn", "pr_ms"])
    assert [",".join(row[:8]) for row in rows] == [
        "1.0000,N,,0,160,90,324,",
        "1.8000,N,800.0,1,160,90,324,349",
        "2.6000,N,800.0,1,160,90,324,349",
        "3.1000,V,500.0,0,,90,324,408",
        "4.2000,N,1100.0,0,160,90,324,314",
        "7.0000,N,,0,160,90,324,",
        "7.7290,N,729.0,1,160,90,324,360",
    ]
    assert rows[-1][8:] == ["2025-03-14T23:59:37.729", ""] and rows[0][9].startswith("Synthetic signal")


def test_the_list_has_every_interval_that_is_known(recorded, tmp_path):
    (path,) = export(recorded[0], "rest", "rr", tmp_path, recorded[1])
    assert (path.name, np.loadtxt(path).tolist()) == ("rest.rr.txt", [800, 800, 500, 1100, 729])


def test_an_empty_list_is_refused(recorded, tmp_path):
    recording, analysis = recorded
    with pytest.raises(HolterError, match="no interval"):
        export(recording, "rest", "rr", tmp_path, replace(analysis, gaps=[Gap(0, recording.length, "lost")]))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("to", ["beats", "rr"])
def test_only_an_earlier_export_is_replaced(recorded, tmp_path, to):
    recording, analysis = recorded
    (path,) = export(recording, "rest", to, tmp_path, analysis)
    assert export(recording, "rest", to, tmp_path, analysis) == [path]
    path.write_text("812\n790\n")
    with pytest.raises(HolterError, match="not an earlier export"):
        export(recording, "rest", to, tmp_path, analysis)
    assert path.read_text() == "812\n790\n"
