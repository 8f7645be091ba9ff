"""Small annotated WFDB records for tests of the commands that score."""

import json

import numpy as np
import wfdb


def write_record(folder, name, signal, annotated=True):
    """Saves a Signal as a WFDB record, and gives its path without an extension."""
    digital = np.nan_to_num(np.rint(signal.millivolts * 200), nan=-32768).astype(int)[:, None]
    scale = {"fmt": ["16"], "adc_gain": [200], "baseline": [0]}
    wfdb.wrsamp(name, signal.rate, ["mV"], ["II"], d_signal=digital, write_dir=str(folder), **scale)
    if annotated:
        wfdb.wrann(name, "atr", signal.reference.samples, list(signal.reference.symbols), write_dir=str(folder))
    return folder / name


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)
