import os
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from made_recordings import eventful
from microholter.core import wording, zones
from microholter.core.recording import Piece
from microholter.errors import HolterError

BERLIN = zones.zone_named("Europe/Berlin")
MINUTE = eventful().in_zone(BERLIN)


@pytest.mark.parametrize(
    ("start", "times", "words"),
    [
        (datetime(2025, 3, 30, 1, 59, 30), ["01:59:59", "03:00:00"], "forward from 02:00 to 03:00 on 2025-03-30"),
        (datetime(2025, 10, 26, 2, 59, 30), ["02:59:59", "02:00:00 (2nd)"], "back from 03:00 to 02:00 on 2025-10-26"),
    ],
)
def test_times_follow_the_clocks_and_say_so(start, times, words):
    recording = replace(MINUTE, start_time=start)
    ((sample, _),) = wording.clock_changes(recording)
    assert sample == 30 * 360
    assert [wording.time_at(recording, at) for at in (sample - 1, sample)] == times
    assert wording.time_at(recording.excerpt(sample + 100, sample + 200), 0) == times[1]
    assert f"time zone Europe/Berlin the clocks went {words}" in wording.clock_note(recording)
    assert wording.clock_note(recording.in_zone(UTC)) == ""


def test_a_start_that_the_clocks_skipped_is_from_a_clock_not_yet_put_forward():
    assert replace(MINUTE, start_time=datetime(2025, 3, 30, 2, 30)).time_of(0) == datetime(2025, 3, 30, 3, 30)


def test_each_dated_piece_has_its_own_changes():
    later = [Piece(1, 3600, 0, datetime(2025, 3, 30, 1, 59, 50))]
    recording = replace(MINUTE, start_time=datetime(2025, 3, 30, 1, 59, 30), later_pieces=later)
    assert [sample for sample, _ in wording.clock_changes(recording)] == [7200]


def test_a_year_has_two_changes_and_a_wild_date_none():
    assert [change.shift for change in zones.changes(datetime(2025, 1, 1), 365 * 86_400, BERLIN)] == [3600, -3600]
    for start in (datetime(1, 1, 1), datetime(1970, 1, 1, 0, 0, 0, 7), datetime(9999, 1, 1)):
        assert (zones.changes(start, 1e6), zones.later(start, 1.5)) == ([], start + timedelta(seconds=1.5))


@pytest.mark.skipif(os.name != "posix", reason="needs TZ to set the computer's zone")
def test_the_computers_zone_is_the_default():
    program = "from microholter.core.zones import *; print(later(datetime(2025, 3, 30, 1, 59), 120))"
    environment = os.environ | {"TZ": "CET-1CEST,M3.5.0,M10.5.0/3"}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"2025-03-30 03:01:00\n"


@pytest.mark.parametrize("name", ["", "Berlin", "Europe", "../x", "+25:00", "tzdata.zi"])
def test_an_unknown_zone_is_refused(name):
    with pytest.raises(HolterError, match="no time zone"):
        zones.zone_named(name)
