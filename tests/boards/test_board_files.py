import ast
import re
from dataclasses import replace

import pytest

from bench_top import assert_follows, ecg
from microholter.decoder import decode
from microholter.errors import HolterError
from microholter.evaluation import day
from microholter_sim import qemu
from microholter_sim.board import ARCHITECTURE
from microholter_sim.options import Options
from microholter_sim.paths import BOARDS
from microholter_sim.shim import GUEST
from microholter_sim.toolchain import boards
from microholter_sim.toolchain.modules import write_files
from microholter_sim.toolchain.mpy import compile_module

NAMES = ["esp32", "esp32-c3", "esp32-s3", "pico", "pico-w", "pico2", "pico2-w", "pyboard"]


def test_the_boards():
    assert sorted(boards.board_names()) == NAMES
    with pytest.raises(HolterError, match="no board 'uno'; choose from"):
        boards.recording_space("uno")


@pytest.mark.parametrize("name", NAMES)
def test_a_board_is_recognised_compiles_and_documents_its_pins(name):
    board = boards.find_board(name)
    assert board.source == BOARDS / f"{name.replace('-', '_')}.py"
    assert [other for other in NAMES if re.search(boards.find_board(other).machine_pattern, board.machine)] == [name]
    files = boards.firmware_files(board, board.architecture)
    assert ("holter/dma_sampler.mpy" in files) == name.startswith("pico") != ("holter/timer_sampler.mpy" in files)
    source = board.source.read_text()
    table = ast.get_docstring(ast.parse(source))
    pins = ast.literal_eval(re.search(r"^PINS = (.*)", source, re.MULTILINE)[1])
    for signal, setting in ("ECG", "adc"), (r"LO\+", "lo_plus"), ("LO-", "lo_minus"), ("button", "button"):
        assert re.search(rf"{signal} +(GP|GPIO)?{pins[setting + '_pin']} ", table)


@pytest.mark.parametrize("name", NAMES)
def test_a_board_records_and_has_the_space_that_is_promised(name):
    digitized = ecg(60, 360)
    run = day.record(digitized, Options(board=name))
    recording = decode(run.data)
    assert len(recording.codes) == len(digitized.codes)
    assert (recording.counts_per_mv, recording.baseline) == (200, digitized.baseline)
    assert_follows(recording, digitized)
    assert bool(recording.gaps) == name.startswith("esp32")
    assert run.ending.allocated == 0
    if name != "pyboard":  # which records to its card
        assert 0 <= run.room - boards.recording_space(name, ARCHITECTURE) <= 48 * 1024
    assert name != "pico" or max(run.room, boards.recording_space(name)) <= 1320 * 1024


PYBOARD = boards.find_board("pyboard")
PYBOARD_HEAP = 100_000  # of 102,400, once MicroPython has started
MOST_RATES = ast.literal_eval(re.search(r"^MOST_RATES = (.*)", PYBOARD.source.read_text(), re.MULTILINE)[1])


def record_on_cortex_m(folder, board, changes, heap):
    return on_cortex_m(folder, board, f"record({changes}, 24 * 3600, 30, {heap})")


def on_cortex_m(folder, board, call):
    write_files(folder, boards.firmware_files(board, "armv6m"))
    (folder / "cramped_board.mpy").write_bytes(compile_module(GUEST / "cramped_board.py", "armv6m"))
    statement = f"import cramped_board; cramped_board.{call}"
    outcome = qemu.run(folder, statement, 200 * 1024).stdout.splitlines()[-1]
    assert "Error" not in outcome
    return ast.literal_eval(outcome)


@pytest.mark.parametrize("mode", [mode for mode, rate in MOST_RATES.items() if rate])
def test_on_a_cortex_m_what_a_pyboard_accepts_fits_its_heap_and_gives_the_usual_bytes(mode, qemu_engine, tmp_path):
    changes = {"mode": mode, "rate": MOST_RATES[mode]}
    heap, beats, written = record_on_cortex_m(tmp_path, PYBOARD, changes, PYBOARD_HEAP)
    usual_heap, *usual = record_on_cortex_m(tmp_path, replace(PYBOARD, machine="not squeezed"), changes, 150_000)
    print(f"{changes}: {heap} bytes of heap are in use, and {usual_heap} if it is not squeezed")
    assert 35 <= beats <= 38
    assert [beats, written] == usual


def test_on_a_cortex_m_a_pyboard_has_the_heap_for_verify_and_selftest(qemu_engine, tmp_path):
    for mode in "aztec", "lossless":
        assert on_cortex_m(tmp_path, PYBOARD, f"replay({mode!r}, 360, {PYBOARD_HEAP})") > 1000
    assert on_cortex_m(tmp_path, PYBOARD, f"probe(250, {PYBOARD_HEAP})") == 1
