"""The default tolerance follows the height of the QRS."""

import numpy as np
import pytest

from recorder_rig import Rig, ecg


def scaled(seconds, rate, millivolts):
    """A synthetic ECG that swings by so much."""
    codes = ecg(seconds, rate)[0] - 2048.0
    return (2048 + codes * 200 * millivolts / np.ptp(codes[:rate])).round().astype(np.int16)


@pytest.mark.parametrize(
    ("rate", "millivolts", "settings", "microvolts"),
    [
        (125, 0.4, {}, 20),
        (1000, 0.4, {}, 20),
        (250, 0.7, {}, 35),
        (250, 0.05, {}, 10),
        (250, 4, {}, 50),
        (250, 0.4, {"mode": "events"}, 80),
        (250, 4, {"mode": "events"}, 200),
        (250, 0.4, {"tolerance": 50}, 50),
        (250, 0.4, {"mode": "events", "tolerance": 200}, 200),
    ],
)
def test_it_is_a_share_of_the_height_from_the_first_block_unless_one_is_given(rate, millivolts, settings, microvolts):
    codes = scaled(5, rate, millivolts)
    rig = Rig([], rate=rate, **settings).feed(codes)
    recording = rig.close()
    assert recording.bounds == [(0, len(codes), microvolts)]
    assert rig.recorder.tolerance == microvolts
    assert np.abs(recording.codes - codes).max() * 5 <= microvolts


@pytest.mark.parametrize("live", [False, True])
def test_it_follows_a_signal_that_shrinks_and_grows(live):
    codes = np.concatenate([scaled(20, 125, 1.5), scaled(24 if live else 130, 125, 0.4), scaled(30, 125, 1.5)])
    rig = Rig([], rate=125)
    rig.recorder.set_live(live)
    recording = rig.feed(codes).close()
    limits = [bound.microvolts for bound in recording.bounds]
    assert (limits[0], min(limits), max(limits)) == (50, 20, 50)
    assert limits[-1] >= 45
    for start, stop, microvolts in recording.bounds:
        assert np.abs(recording.codes[start:stop] - codes[start:stop]).max() * 5 <= microvolts
