"""A column of wall-clock times across a change of the clocks, and headers in other languages."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from microholter.errors import HolterError
from microholter.inputs import read_signal, synthetic

RATE = 125
UV = np.rint(synthetic.generate(8, RATE, noise=0.01).millivolts * 1000).astype(int)
BERLIN = ZoneInfo("Europe/Berlin")
SPRING = datetime(2025, 3, 30, 1, tzinfo=UTC)
CHANGES = {
    "spring": (BERLIN, SPRING, "forward from 02:00 to 03:00"),
    "autumn": (BERLIN, datetime(2025, 10, 26, 1, tzinfo=UTC), "back from 03:00 to 02:00"),
    "at midnight": (ZoneInfo("America/Santiago"), datetime(2024, 9, 8, 4, tzinfo=UTC), "forward from 00:00 to 01:00"),
    "half an hour": (ZoneInfo("Australia/Lord_Howe"), datetime(2024, 4, 6, 15, tzinfo=UTC), "back from 02:00 to 01:30"),
}
ISO = "{:%Y-%m-%dT%H:%M:%S.%f}"


def moments(change, zone, hole=0):
    return [
        (change + timedelta(seconds=i / RATE - 4 + hole * (i >= 4 * RATE))).astimezone(zone) for i in range(len(UV))
    ]


def table(times, style=ISO, heading=""):
    return heading + "time;ecg_uV\n" + "".join(f"{style.format(at)};{uv}\n" for at, uv in zip(times, UV, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(text, zone=None):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_signal(str(tmp_path / "a.csv"), zone=zone)

    return read


@pytest.mark.parametrize("form", ["iso", "german", "dated above", "json"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_the_clocks_is_no_gap(read, change, form):
    zone, moment, words = CHANGES[change]
    times = moments(moment, zone)
    text = {
        "iso": table(times),
        "german": table(times, "{:%d.%m.%Y %H:%M:%S.%f}"),
        "dated above": table(times, "{:%H:%M:%S.%f}", f"Start: {times[0]:%Y-%m-%d %H:%M:%S}\n"),
        "json": json.dumps([{"time": ISO.format(at), "ecg_uV": uv} for at, uv in zip(times, UV.tolist(), strict=True)]),
    }[form]
    signal = read(text, zone)
    np.testing.assert_allclose(signal.millivolts, UV / 1000, atol=1e-5)
    assert (signal.rate, signal.start_time) == (RATE, times[0].replace(tzinfo=None))
    assert f"in time zone {zone} the clocks went {words}" in signal.note


def test_a_true_gap_across_the_change_keeps_its_true_length(read):
    assert np.isnan(read(table(moments(SPRING, BERLIN, hole=60)), BERLIN).millivolts).sum() == 60 * RATE


def test_a_clock_that_did_not_change_is_left_alone(read):
    signal = read(table(moments(SPRING + timedelta(hours=1), UTC)), BERLIN)
    assert (len(signal.millivolts), "clocks" in signal.note) == (len(UV), False)


@pytest.mark.parametrize(("style", "words"), [(ISO, "--zone"), ("{:%H:%M:%S.%f}", "without a date")])
def test_a_step_of_an_hour_that_the_zone_does_not_explain_is_a_gap_with_a_notice(read, style, words):
    signal = read(table(moments(SPRING, BERLIN), style), UTC)
    assert np.isnan(signal.millivolts).sum() == 3600 * RATE
    assert "exactly one hour" in signal.note
    assert words in signal.note


@pytest.mark.parametrize(
    ("style", "written_in", "zone", "hour"),
    [
        (ISO + "Z", UTC, BERLIN, 1),
        ("{:%Y-%m-%dT%H:%M:%S.%f%z}", BERLIN, None, 1),
        ("{:%Y-%m-%dT%H:%M:%S.%f%z}", BERLIN, ZoneInfo("Asia/Tokyo"), 9),
        (None, UTC, BERLIN, 1),
    ],
    ids=["utc", "its own offset", "another zone", "unix time"],
)
def test_times_that_name_their_zone_need_no_mending(read, style, written_in, zone, hour):
    times = moments(SPRING, written_in)
    signal = read(table(times, style) if style else table([at.timestamp() for at in times], "{:.3f}"), zone)
    assert (len(signal.millivolts), signal.start_time) == (len(UV), datetime(2025, 3, 30, hour, 59, 56))


@pytest.mark.parametrize(
    ("rate", "lead", "unit", "digits", "point"),
    [
        ("Frecuencia de muestreo,125 hercios", "Derivación,Derivación I", "Unidad,µV", "0123456789", ","),
        ('Fréquence,"125,000\xa0hertz"', "Dérivation,Dérivation I", "Unité,µV", "0123456789", ","),
        ("Частота,125,0 герц", "Отведение,Отведение I", "Единица,мкВ", "0123456789", ","),
        ("サンプルレート,125ヘルツ", "リード,リードI", "単位,μV", "0123456789", "."),
        ("采样率,125赫兹", "导联,导联I", "单位,微伏", "0123456789", "."),
        ("קצב דגימה,\u200fהרץ 125", "ליד,ליד 1", "יחידה,µV", "0123456789", "."),
        ("معدل العينة,\u061c125 هرتز", "المسرى,المسرى I", "الوحدة,ميكروفولت", "٠١٢٣٤٥٦٧٨٩", "٫"),
    ],
    ids=["spanish", "french", "russian", "japanese", "chinese", "hebrew", "arabic"],
)
def test_apple_watchs_header_is_read_in_any_language(read, rate, lead, unit, digits, point):
    facts = 'α,Doe\nβ,1990-01-01\nγ,2024-02-03 09:10:11 +0100\nδ,x\nε,\nζ,1.90\nη,"Watch6,1"\n'
    text = f"{facts}{rate}\n\n\n{lead}\n{unit}\n\n" + "".join(f"{uv}{point}000\n" for uv in UV)
    signal = read(text.translate(str.maketrans("0123456789", digits)))
    np.testing.assert_allclose(signal.millivolts, UV / 1000, atol=1e-5)
    assert (signal.rate, signal.start_time) == (RATE, datetime(2024, 2, 3, 9, 10, 11))
    assert signal.lead == lead.split(",")[1]


def test_apple_samples_that_a_spreadsheet_split_are_refused(read):
    text = "Dispositivo;Watch6,1\nFrecuencia;125 hercios\nDerivación;Derivación I\nUnidad;µV\n"
    with pytest.raises(HolterError, match="decimal commas"):
        read(text + "".join(f"{uv};{uv % 997}\n" for uv in UV))


def test_another_header_of_that_outline_gives_no_rate(read):
    text = "Date,2024-02-03 09:10:11 +0100\nfs,125\nWeight,70 kg\nName,Doe\nSex,female\n"
    assert read(text + "".join(f"{uv / 1000}\n" for uv in UV)).rate == RATE
