"""Fits the codec's table of odds: `python tools/fit_odds.py qtdb qtdb-more svdb`. A new table is a new format.

The search chooses its lines by the table, and the table is fitted to what was chosen, so this goes round a few times.
"""

import argparse
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib import reload
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter import inputs
from microholter.core.ecg import Digitized
from microholter.decoder import blocks, notes, odds, symbols, zoned
from microholter.decoder.ranges import NumberReader
from microholter.simulation import simulate_codes
from microholter.simulation.frontend import digitize
from microholter_sim.options import Options

ROOT = Path(__file__).resolve().parents[1]
TABLES = (ROOT / "firmware/holter/codec/odds.py", ROOT / "host/microholter/decoder/odds.py")
SECONDS = 240
RATES = (250, 250, 250, 360, 360, 500)
TOLERANCES = (20, 30, 50, 50, 50, 50, 70, 100, 150, 200)
FRONT_ENDS = ("ideal", "ideal", "ad8232")
DEAREST = 96
# So many sightings of the mean of a row's neighbours keep a rare row sane.
PRIOR = 20


def excerpts(names: list[str], repeats: int) -> Iterator[tuple[Digitized, Options]]:
    random = np.random.default_rng(0)
    for source in inputs.resolve(names):
        signal = inputs.load(source)
        length = round(SECONDS * signal.rate)
        for _ in range(repeats):
            start = random.integers(max(len(signal.millivolts) - length, 1))
            part = replace(signal, millivolts=signal.millivolts[start : start + length], reference=None)
            digitized = digitize(part, int(random.choice(RATES)), str(random.choice(FRONT_ENDS)))
            yield digitized, Options(tolerance=int(random.choice(TOLERANCES)))


def counting(data: bytes, counts: NDArray[np.float64]) -> NumberReader:
    read, was_negative = symbols.symbol_reader(data), False

    def counted(row: int) -> int:
        nonlocal was_negative
        symbol = number = read(row)
        if row >= odds.STEP_ROW and number:
            size = abs(number)
            if size > symbols.SMALL:
                size = symbols.SMALL - 1 + (size - symbols.SMALL + 1).bit_length()
            if size >= symbols.LARGE:
                counts[odds.LARGE_ROW, size - symbols.LARGE] += 1
            symbol = 2 * min(size, symbols.LARGE) - ((number < 0) != was_negative)
            was_negative = number < 0
        counts[row, symbol] += 1
        return number

    return counted


def count_symbols(cases: Sequence[tuple[Digitized, Options]]) -> NDArray[np.float64]:
    counts = np.zeros((len(odds.COSTS) // odds.SYMBOLS, odds.SYMBOLS))
    size = seconds = 0.0
    for digitized, options in cases:
        data = simulate_codes(digitized, options)
        size, seconds = size + len(data), seconds + len(digitized.codes) / digitized.rate
        for block in blocks.scan(data):
            if block.kind == blocks.AZTEC:
                noted = notes.read_zoned(counting(block.notes[1:], counts), digitized.rate)
                zones = zoned.zones_of(noted.peaks, block.samples, digitized.rate)
                zoned.read_trace(counting(block.trace, counts), zones, block.tolerance)
    print(f"{seconds / 3600:.1f} hours took {8 * size / seconds:.1f} bit/s")
    # Only `events` leaves strips out, mostly after an unusual beat.
    kinds = counts[odds.KIND_ROW : odds.PARTS_ROW - 1]
    kinds[:, notes.STRIP_LEFT_OUT] = kinds.sum(axis=1) * np.resize([0.004, 0.06], len(kinds))
    return counts


def fitted(counts: NDArray[np.float64]) -> NDArray[np.int64]:
    starts = sorted(row for name, row in vars(odds).items() if name.endswith("_ROW"))
    groups = np.split(counts, starts[1:])
    return np.array([_costs(row + PRIOR * (rows.sum(0) + 1) / (rows.sum() + 1)) for rows in groups for row in rows])


def _costs(counts: NDArray[np.float64]) -> NDArray[np.int64]:
    """From a table that is surely too dear, make cheaper what pays best, while the odds add up to at most 1."""
    costs: NDArray[np.int64] = np.ceil(-8 * np.log2(counts / counts.sum()) + 2).clip(1, DEAREST).astype(np.int64)
    while True:
        now, then = symbols.weights(costs), symbols.weights(costs - 1)
        fits = (then - now <= 4096 - now.sum()) & (costs > 1)
        if not fits.any():
            return costs
        costs[np.argmax(fits * counts / then)] -= 1


def write(costs: NDArray[np.int64]) -> None:
    rows = "".join('    b"' + "".join(f"\\x{cost:02x}" for cost in row) + '"\n' for row in costs)
    for path in TABLES:
        path.write_text(re.split(r"(?<=COSTS = \(\n)", path.read_text())[0] + rows + ")\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+", metavar="INPUT")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--repeats", type=int, default=3, help="excerpts of each input")
    args = parser.parse_args()
    cases = list(excerpts(args.inputs, args.repeats))
    for _ in range(args.rounds):
        write(fitted(count_symbols(cases)))
        reload(odds)
        reload(symbols)


if __name__ == "__main__":
    main()
