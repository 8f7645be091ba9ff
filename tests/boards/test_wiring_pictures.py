import ast
import re
from xml.etree import ElementTree

import pytest
from wiring_pictures import CARD, FOLDER, Sheet, wires_of

from microholter_sim.toolchain.boards import board_names, find_board

SETTINGS = {"ECG": "adc_pin", "LO+": "lo_plus_pin", "LO-": "lo_minus_pin", "button": "button_pin", "LED": "led_pin"}


def labels(svg):
    return ["".join(text.itertext()) for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def literal(board, name):
    found = re.search(rf"^{name} = (.*)", board.source.read_text(), re.MULTILINE)
    return ast.literal_eval(found[1]) if found else {}


def test_each_board_has_a_picture():
    assert sorted(path.stem for path in FOLDER.iterdir()) == sorted(board_names())


@pytest.mark.parametrize("name", board_names())
def test_the_picture_shows_the_pins_that_the_firmware_uses(name):
    board = find_board(name)
    shown = labels((FOLDER / f"{name}.svg").read_bytes())
    assert shown == labels(Sheet(board).svg()), "run tools/wiring_pictures.py"
    wires, used = wires_of(board), literal(board, "PINS") | literal(board, "CARD_PINS")
    drawn = {
        setting: wires[signal].pin
        for signal, setting in (SETTINGS | {signal: signal.lower() for signal in CARD}).items()
        if signal in wires and not wires[signal].goes_to.endswith("on the board")
    }
    assert set(used) - set(drawn) <= {"button_pin", "led_pin"}
    for setting, pin in drawn.items():
        assert pin in shown
        assert re.sub("^GP(IO)?", "", pin) == str(used[setting])
