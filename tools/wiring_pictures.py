"""Draws each board's wiring into docs/img/wiring, from the table that opens its file in boards/.

python tools/wiring_pictures.py
"""

import ast
import re
from pathlib import Path
from typing import NamedTuple

import schemdraw
from schemdraw import elements
from schemdraw.types import Halign

from microholter_sim.toolchain.boards import Board, board_names, find_board

FOLDER = Path(__file__).parents[1] / "docs/img/wiring"
FRONT_END = ("3.3 V", "ground", "ECG", "LO+", "LO-")
CARD = ("SCK", "MOSI", "MISO", "CS")
LEFT, RIGHT, MODULE_LEFT, MODULE_RIGHT = 0.0, 4.6, 7.6, 11.8
STEP, BOTTOM = 0.8, -10.2
OPTIONAL = "#1565c0"


class Wire(NamedTuple):
    pin: str
    goes_to: str


def wires_of(board: Board) -> dict[str, Wire]:
    """By signal."""
    _, table = (ast.get_docstring(ast.parse(board.source.read_text())) or "").split("Goes to\n")
    rows = [re.split(r"  +", line) for line in table.splitlines()]
    return {signal: Wire(pin, goes_to) for signal, pin, goes_to in rows}


class Sheet:
    """The board in the middle, the modules to its right and the loose parts to its left."""

    def __init__(self, board: Board) -> None:
        self._drawing = schemdraw.Drawing(canvas="svg", show=False, fontsize=13, bgcolor="white", margin=0.6, lw=1.6)
        self._wires = wires_of(board)
        self._board(board.name)
        self._front_end()
        self._battery()
        self._button()
        self._led()
        if "SCK" in self._wires:
            self._card()

    def svg(self) -> bytes:
        return self._drawing.get_imagedata("svg")

    def _add(self, *parts: elements.Element) -> None:
        for part in parts:
            self._drawing.add(part)

    def _text(
        self, text: str, x: float, y: float, align: Halign = "center", size: int = 13, colour: str = "black"
    ) -> None:
        label = elements.Label().at((x, y)).theta(0)
        self._add(label.label(text, halign=align, valign="center", fontsize=size, color=colour, ofst=0))

    def _box(self, left: float, top: float, right: float, bottom: float, colour: str = "black") -> None:
        self._add(elements.Rect(corner1=(left, top), corner2=(right, bottom), color=colour).at((0, 0)).theta(0))

    def _ground(self, x: float, y: float, colour: str = "black") -> None:
        self._add(elements.Ground(color=colour).at((x, y)))

    def _left_pin(self, signal: str, y: float, colour: str = "black") -> None:
        self._text(self._wires[signal].pin, LEFT + 0.2, y, "left", colour=colour)

    def _across(self, signal: str, y: float, colour: str = "black") -> None:
        pin, goes_to = self._wires[signal]
        self._text(pin, RIGHT - 0.2, y, "right", colour=colour)
        self._add(elements.Line(color=colour).endpoints((RIGHT, y), (MODULE_LEFT, y)))
        self._text(goes_to.split(";")[0].split()[-1], MODULE_LEFT + 0.2, y, "left", colour=colour)

    def _board(self, name: str) -> None:
        middle = (LEFT + RIGHT) / 2
        self._box(LEFT, 0.6, RIGHT, BOTTOM)
        self._text(name, middle, 1.1, size=17)
        self._text("GND", middle, BOTTOM + 0.4)
        self._ground(middle, BOTTOM)

    def _front_end(self) -> None:
        self._box(MODULE_LEFT, 0.6, MODULE_RIGHT, -3.8)
        self._text("AD8232 module", (MODULE_LEFT + MODULE_RIGHT) / 2, 1.1, size=15)
        for row, signal in enumerate(FRONT_END):
            self._across(signal, -row * STEP)
        for row, lead in enumerate(("RA", "LA", "RL"), 1):
            self._text(lead, MODULE_RIGHT - 0.2, -row * STEP, "right")
            self._add(elements.Line().endpoints((MODULE_RIGHT, -row * STEP), (MODULE_RIGHT + 1.2, -row * STEP)))
            self._add(elements.Dot(open=True, radius=0.2))
        self._text("electrodes", MODULE_RIGHT + 1.3, 0)

    def _card(self) -> None:
        top = -5.6
        self._box(MODULE_LEFT, top + 0.6, MODULE_RIGHT, top - 3, OPTIONAL)
        self._text("micro-SD, optional", (MODULE_LEFT + MODULE_RIGHT) / 2, top + 1.1, size=15, colour=OPTIONAL)
        for row, signal in enumerate(CARD):
            self._across(signal, top - row * STEP, OPTIONAL)
        for name, y in ("3.3V", top - STEP), ("GND", top - 2 * STEP):
            self._text(name, MODULE_RIGHT - 0.2, y, "right", colour=OPTIONAL)
            self._add(elements.Line(color=OPTIONAL).endpoints((MODULE_RIGHT, y), (MODULE_RIGHT + 1.2, y)))
        self._add(elements.Vdd(color=OPTIONAL).at((MODULE_RIGHT + 1.2, top - STEP)).label(self._wires["3.3 V"].pin))
        self._ground(MODULE_RIGHT + 1.2, top - 2 * STEP, OPTIONAL)

    def _battery(self) -> None:
        self._left_pin("battery", 0)
        self._add(
            elements.Battery().endpoints((-8, 0), (-8, -2.4)).label("battery", "top"),
            elements.Switch().endpoints((-8, 0), (-4, 0)).label("switch"),
            elements.Schottky().endpoints((-4, 0), (LEFT, 0)).label("1N5817"),
        )
        self._text("+", -7.6, -0.45)
        self._ground(-8, -2.4)
        if "gauge" in self._wires:
            self._gauge(-4, -2)

    def _gauge(self, x: float, y: float) -> None:
        size = re.findall(r"(\d+) kilohms", self._wires["gauge"].goes_to)[0] + " kΩ"
        self._left_pin("gauge", y, OPTIONAL)
        self._add(
            elements.Resistor(color=OPTIONAL).endpoints((x, 0), (x, y)).label(size).idot().dot(),
            elements.Resistor(color=OPTIONAL).endpoints((x, y), (x, y - 2)).label(size),
            elements.Line(color=OPTIONAL).endpoints((x, y), (LEFT, y)),
            elements.Capacitor(color=OPTIONAL).endpoints((-1, y), (-1, y - 2)).label("100 nF").idot(),
        )
        self._text("gauge, optional", x / 2, y + 0.45, colour=OPTIONAL)
        self._ground(x, y - 2, OPTIONAL)
        self._ground(-1, y - 2, OPTIONAL)

    def _button(self) -> None:
        y, goes_to = -6.4, self._wires["button"].goes_to
        if goes_to.endswith("on the board"):
            self._text(goes_to.removesuffix(" on the board").removeprefix("the "), LEFT + 0.2, y, "left")
            return
        self._left_pin("button", y)
        self._add(elements.Button().endpoints((-4, y), (LEFT, y)).label("button"))
        self._ground(-4, y)

    def _led(self) -> None:
        y, (pin, goes_to) = -9.2, self._wires["LED"]
        if goes_to == "on the board":
            self._text("its own LED" if pin == "LED" else f"its {pin} LED", LEFT + 0.2, y, "left")
            return
        self._left_pin("LED", y)
        name = "LED, if not\non the board" if goes_to.startswith("on most boards") else "LED"
        self._add(
            elements.Resistor().endpoints((LEFT, y), (-3, y)).label("1 kΩ"),
            elements.LED().endpoints((-3, y), (-8, y)).flip().label(name, "bottom"),
        )
        self._ground(-8, y)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name in board_names():
        (FOLDER / f"{name}.svg").write_bytes(Sheet(find_board(name)).svg())
    print(FOLDER)


if __name__ == "__main__":
    main()
