import ast
import re
from collections import Counter

import pytest

from microholter.errors import HolterError
from microholter_sim import unix
from microholter_sim.paths import FIRMWARE
from microholter_sim.shim import Firmware
from microholter_sim.toolchain import boards
from microholter_sim.toolchain.linking import constants, link, linked
from microholter_sim.toolchain.modules import full_name, sources


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("from holter.layout import SYNC as S\nx = 'µ', S", "pass\nx = 'µ', (165)"),
        ("from holter import layout\nx = layout.SYNC", "pass\nx = (165)"),
        ("from holter import layout\nx = layout.SYNC, layout", "from holter import layout\nx = (165), layout"),
        (
            "from holter.codec.adaptive import (\n    KIND_TOKEN,\n    encode,\n)\nencode(KIND_TOKEN)",
            "from holter.adaptive import encode\n\n\n\nencode((4))",
        ),
        (
            "from holter.detector import Detector, peaks",
            "from holter.detector import Detector; from holter import peaks",
        ),
        ("import holter.codec.aztec\nholter.codec.aztec.fit", "import holter.aztec\nholter.aztec.fit"),
        ("from holter.aztec import *", "from holter.aztec import *"),
        ("from other.layout import SYNC\nx = SYNC", "from other.layout import SYNC\nx = SYNC"),
    ],
)
def test_constants_are_filled_in_and_modules_get_their_names_on_a_board(source, expected):
    assert link(source, "example.py") == expected


def test_an_internal_module_loses_the_names_of_its_constants_and_parameters():
    source = "SIZE = const(4)\ndef area(self, width: int = 2):\n    return self.width * width * SIZE"
    assert link(source, "example.py", True) == "\ndef area(self, isalpha = 2):\n    return self.width * isalpha * (4)"
    assert link(source, "example.py") == source


def test_a_file_that_is_not_python_is_refused_by_name_and_line():
    with pytest.raises(HolterError, match=r"mine\.py, line 2"):
        link("x = 1\ny = = 2", "mine.py")


def test_every_constant_has_the_value_that_python_gives_it():
    firmware = Firmware()
    checked = 0
    for source in sources().values():
        if "device" not in full_name(source) and (found := constants(source)):
            module = firmware.load(full_name(source))
            assert found == {name: getattr(module, name) for name in found}
            checked += len(found)
    assert checked > 80


def test_no_function_moves_to_another_line():
    def lines(text):
        return [node.lineno for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef | ast.Return)]

    for source in sources().values():
        assert lines(linked(source)) == lines(source.read_text(encoding="utf-8"))


def test_a_traceback_points_into_the_source(unix_engine, tmp_path):
    output = unix.run(tmp_path, "from holter.recorder import Recorder\nRecorder(print, rate=1)").stdout
    line = int(re.search(r'recorder\.py", line (\d+)', output)[1])
    assert "the rate must be" in sources()["holter.recorder"].read_text(encoding="utf-8").splitlines()[line - 1]


def test_a_module_of_constants_alone_stays_off_the_board():
    files = boards.firmware_files(boards.find_board("pico"), "armv6m")
    assert "holter/peaks.mpy" in files
    assert "holter/records.mpy" not in files


def test_no_folder_of_the_firmware_has_more_than_14_modules():
    assert max(Counter(source.parent for source in FIRMWARE.rglob("*.py")).values()) <= 14


def test_the_cards_modules_are_one_file_and_only_for_boards_with_its_pins():
    def of_cards(name):
        files = boards.firmware_files(boards.find_board(name), "armv6m")
        return [path for path in files if "card" in path or "handover" in path]

    assert (of_cards("pico"), of_cards("pyboard")) == (["holter/card.mpy", "holter/card_slot.mpy"], [])
