import numpy as np
import pytest
import wfdb
from wfdb.io.annotation import ann_label_table

from microholter.core.annotation_format import Marks, annotation_file


@pytest.mark.parametrize("rate", [360, 250.0, 512.4, 1000])
def test_the_bytes_are_those_that_wfdb_writes(tmp_path, rate):
    random = np.random.default_rng(1)
    symbols = ann_label_table.symbol.tolist()[1:] * 3
    samples = np.cumsum(random.choice([0, 1, 300, 1023, 1024, 70_000, 2**31 + 5], len(symbols))) + 1
    notes = random.choice(["", "(N", "odd", "x" * 255], len(symbols)).tolist()
    subtypes = random.choice([0, 0, 1, -1], len(symbols))
    wfdb.wrann("r", "ann", samples, symbols, subtypes, aux_note=notes, fs=rate, write_dir=str(tmp_path))
    assert (
        annotation_file(Marks(samples, np.array(symbols), notes, subtypes), rate) == (tmp_path / "r.ann").read_bytes()
    )


def test_a_note_is_cut_to_what_the_format_holds(tmp_path):
    marks = Marks(np.array([5, 9]), np.array(['"', "N"]), ["é" + "x" * 999, ""])
    (tmp_path / "r.ann").write_bytes(annotation_file(marks, 360))
    assert wfdb.rdann(str(tmp_path / "r"), "ann").aux_note == ["?" + "x" * 254, ""]


def test_marks_out_of_order_are_refused():
    with pytest.raises(ValueError, match="time order"):
        annotation_file(Marks(np.array([9, 5]), np.array(["N", "N"])), 360)
