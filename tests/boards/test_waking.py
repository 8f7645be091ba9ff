"""A sleeping Pico's second way to wake, and the setting that keeps its clock."""

from bench_top import assert_follows, ecg
from microholter.decoder import decode
from microholter.device import Device
from microholter_sim.options import Options
from microholter_sim.pico.board import BOOT_SECONDS
from pico_rig import be_patient, emulated_pico

# While the clock is slow, the timer's INTE register lets no alarm through.
LOSE_ALARMS = """
import machine
from holter.rp2_clock import Rp2Clock
slow_down, hurry, enabled = Rp2Clock.slow_down, Rp2Clock.hurry, machine.mem32[0x40054038]
def lose(self):
    slow_down(self)
    machine.mem32[0x40054038] = 0
def restore(self, pin=None):
    machine.mem32[0x40054038] = enabled
    hurry(self)
Rp2Clock.slow_down, Rp2Clock.hurry = lose, restore
"""


def test_with_every_timer_alarm_lost_a_pico_on_its_battery_loses_no_sample(monkeypatch):
    be_patient(monkeypatch)
    with emulated_pico(ecg(120), Options(mode="lossless"), speed=0, settings={"autostart": True}) as pico:
        pico.run_for(BOOT_SECONDS)
        pico.execute(f"with open('boot.py', 'w') as file: file.write({LOSE_ALARMS!r})")
        pico.power_on()
        pico.plug(False)
        before, after = pico.run_for(15), pico.run_for(45)
        pico.plug(True)
        pico.run_for(1)
        pico.set_speed(2)
        with Device(pico.port) as device:
            recording = decode(device.read(device.stop()))
    assert after.sleeps - before.sleeps < 45 * 2  # with its alarms it wakes for each frame, four times a second
    assert after.resets == 0 and recording.duration > 55 and not recording.gaps
    assert_follows(recording, ecg(120), 0)


def test_slow_clock_false_keeps_the_full_clock_on_the_battery():
    with emulated_pico(ecg(30), speed=0, settings={"autostart": True, "slow_clock": False}) as pico:
        pico.plug(False)
        state = pico.run_for(15)
    assert state.played > 10 * 250 and state.hertz == 125e6
