"""A card on the emulated Pico: the real port's SPI, FatFs, clocks and stack."""

from contextlib import contextmanager

import numpy as np
import pytest

from bench_top import assert_follows, ecg
from card_rig import assert_others_whole, complaints, in_computer, used_card
from microholter import read_wearing
from microholter.device import Device
from microholter_sim.pico import cost
from microholter_sim.pico.board import BOOT_SECONDS
from pico_rig import be_patient, emulated_pico

INPUT = ecg(200, 1000, 0.3)  # which needs a claim each minute
SAFE_STACK = 7600  # of 8,192 bytes


@pytest.fixture
def card(tmp_path):
    return used_card(tmp_path / "card.img")


@contextmanager
def on_battery(card, digitized=INPUT):
    with emulated_pico(digitized, speed=0, card=card, settings={"autostart": True}) as pico:
        pico.plug(False)
        pico.run_for(BOOT_SECONDS)
        yield pico
        assert pico.state().stack < SAFE_STACK


@contextmanager
def visit(pico):
    pico.plug(True)
    pico.run_for(0.5)
    pico.set_speed(2)
    with Device(pico.port) as device:
        yield device


def test_at_the_slow_clock_slow_writes_and_a_pulled_card_lose_no_sample(card, monkeypatch, tmp_path):
    be_patient(monkeypatch)
    with on_battery(card) as pico:
        pico.set_slowest_write(1900)  # longer than the sampler holds
        assert pico.run_for(70).hertz == 18e6
        pico.set_slowest_write(100)
        pico.insert_card(False)
        pico.run_for(15)
        pico.insert_card(True)
        pico.run_for(30)
        with visit(pico) as device:
            assert device.status().is_on_card and "went on in flash as recording 2" in device.status().fault
            pico.insert_card(False)
            device.stop()
            folder = in_computer(card, tmp_path / "seen") / "recordings"
            for number, _ in device.recordings():
                device.pull(number, folder)
            pico.insert_card(True)
            assert device.start() == 5
    wearing = read_wearing(folder)
    assert [piece.moved for piece in wearing.pieces] == [None, "card-lost", "card-back", "card-lost"]
    assert (wearing.gaps, wearing.problems, wearing.ending) == ([], [], "stopped")
    assert wearing.start_time and wearing.duration > 115
    assert np.array_equal(wearing.codes[:70_000], INPUT.codes[:70_000])
    assert_follows(wearing, INPUT)
    assert complaints(card) == []
    assert_others_whole(card)


def test_a_cut_between_the_two_fats_is_mended_and_so_is_a_card_that_a_reset_left_writing(card, tmp_path):
    with on_battery(card, ecg(100)) as pico:
        pico.run_for(27)
        pico.power_on()
        pico.cut_power_at_sector(128 + 3)  # after the zeros, the new name and the first FAT
        assert not pico.run_for(BOOT_SECONDS).powered
        assert "FATs differ" in complaints(card)[0]
        pico.power_on()
        pico.run_for(BOOT_SECONDS + 27)
        assert complaints(card) == []
        pico.plug(True)
        pico.run_for(1)
        pico.execute(
            "from holter import store\nimport machine\ncard = store.card._device\n"
            "card._command(25, card.sectors - 1, 0)\ncard._spi.write(b'\\xfc' + bytes(100))\n"
            "machine.WDT(timeout=2000)"
        )
        assert pico.run_for(2 + BOOT_SECONDS).resets == 1
    wearing = read_wearing(in_computer(card, tmp_path / "seen"))
    assert [file.name for file in wearing.files] == ["0001.hlt", "0003.hlt"]
    assert (tmp_path / "seen" / "recordings" / "0004.hlt").exists()
    assert_others_whole(card)


def test_between_claims_a_card_allocates_nothing(card):
    with on_battery(card, ecg(160)) as pico:
        before, after = pico.run_for(cost.WARM_UP_SECONDS), pico.run_for(100)
        pico.plug(True)
        pico.run_for(1)
        figures = cost.figures(before, after, cost.function_names(pico))
    assert figures["allocations_by_function"] == {}
    assert figures["functions"]["SdCard._send"] > 0
