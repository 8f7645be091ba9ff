"""Makes the pictures and tables of docs/compression.md.

python tools/compression_figures.py [INPUT ...]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from microholter import inputs
from microholter.core import figures
from microholter.core.parallel import run_each
from microholter.decoder import decode
from microholter.errors import HolterError
from microholter.evaluation.day import join
from microholter.evaluation.fidelity import Fidelity, measure
from microholter.simulation import simulate_codes
from microholter.simulation.frontend import digitize
from microholter_sim.options import Options
from microholter_sim.toolchain import boards

PICTURES = Path(__file__).resolve().parents[1] / "docs" / "img"
TOLERANCES = (10, 25, 50, 100, 200)
COLOURS = {"classic": figures.AMBER, "aztec": figures.BLUE, "lossless": figures.GREEN}

CURVES = [Options(mode, tolerance) for mode in ("classic", "aztec") for tolerance in TOLERANCES] + [Options("lossless")]
BOARD_MODES = {
    "`aztec` ±50 µV": Options(tolerance=50),
    "`aztec` ±100 µV": Options(tolerance=100),
    "`classic`": Options("classic"),
    "`lossless`": Options("lossless"),
    "`events`": Options("events"),
}


def measure_all(source: inputs.Source) -> list[Fidelity]:
    digitized = digitize(inputs.load(source))
    return [measure(decode(simulate_codes(digitized, options)), digitized) for options in CURVES]


def means(sources: list[inputs.Source]) -> np.ndarray:
    """For each of CURVES, the means over records of bit/s, bit/sample, PRDN and the largest error."""
    rows = []
    for result in run_each(measure_all, sources, "measuring"):
        if isinstance(result, HolterError):
            raise result
        rows.append([(run.bit_rate, run.bits_per_sample, run.prdn, run.max_error) for run in result])
    return np.asarray(np.mean(np.array(rows, float), axis=0))


def draw_rate_against_error(table: np.ndarray) -> None:
    figure, panels = figures.new_figure(1, 2, size=(10, 4.2), sharey=True)
    for panel, column, label in zip(panels, (2, 3), ("PRDN, %", "largest error in a record, µV"), strict=True):
        for mode, colour in COLOURS.items():
            rows = [index for index, options in enumerate(CURVES) if options.mode == mode]
            panel.plot(table[rows, column], table[rows, 0], "o-", color=colour, label=mode)
            for index in rows:
                if tolerance := CURVES[index].tolerance:
                    point = table[index, column], table[index, 0]
                    panel.annotate(
                        f"±{tolerance}",
                        point,
                        (7, 3 if mode == "aztec" else -9),
                        textcoords="offset points",
                        fontsize=8,
                        color=colour,
                    )
        panel.set(xlabel=label, yscale="log", yticks=[60, 125, 250, 500, 1000, 1500])
        panel.yaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
        panel.margins(x=0.1)
        panel.grid(alpha=0.25)
    panels[0].set_ylabel("bit/s, whole file")
    panels[1].legend(frameon=False)
    figures.save_or_show(figure, PICTURES / "rate-error.png", "")


def draw_one_qrs() -> None:
    digitized = digitize(inputs.read_signal("demo"))
    figure, panels = figures.new_figure(1, 3, size=(10, 3.4), sharey=True)
    for panel, (mode, colour) in zip(panels, COLOURS.items(), strict=True):
        recording = decode(simulate_codes(digitized, Options(mode)))
        beat = recording.beats[recording.beat_flags == 0][40]
        start, stop = beat - recording.rate // 8, beat + recording.rate // 8
        time = 1000 * (np.arange(start, stop) - beat) / recording.rate
        original, decoded = (
            replace(recording, codes=digitized.codes).millivolts(start, stop),
            recording.millivolts(start, stop),
        )
        panel.fill_between(
            time, original - 0.05, original + 0.05, color=figures.GREY, alpha=0.3, lw=0, label="input ±50 µV"
        )
        panel.plot(time, decoded, color=colour, label="decoded")
        panel.set(
            xlabel="ms from the R peak", title=f"{mode}: {1000 * np.abs(decoded - original).max():.0f} µV at worst"
        )
    panels[0].set_ylabel("mV, synthetic ECG")
    panels[0].legend(frameon=False, fontsize=8)
    figures.save_or_show(figure, PICTURES / "qrs.png", "")


def print_table(heading: list[str], rows: list[list[str]]) -> None:
    for row in (heading, ["---"] * len(heading), *rows):
        print("|", " | ".join(row), "|")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("inputs", nargs="*", default=["mitdb"], metavar="INPUT", help="default: mitdb")
    names = parser.parse_args().inputs
    draw_one_qrs()
    table = means(inputs.resolve(names))
    draw_rate_against_error(table)
    print_table(
        ["Mode", "Tolerance, µV", "bit/s", "bit/sample", "PRDN, %", "Largest error in a record, µV"],
        [
            [f"`{run.mode}`", str(run.tolerance or "–"), *map(format, row, (".0f", ".2f", ".1f", ".0f"))]
            for run, row in zip(CURVES, table, strict=True)
        ],
    )
    day = join(names, hours=24)
    rates = [8 * len(simulate_codes(day, run)) * day.rate / len(day.codes) for run in BOARD_MODES.values()]
    in_flash = [name for name in boards.board_names() if boards.find_board(name).file_system == "littlefs"]
    spaces = {name: boards.recording_space(name) for name in in_flash}
    print_table(
        ["Board", "Space, KiB", *BOARD_MODES],
        [
            ["(bit/s)", "", *(f"{rate:.0f}" for rate in rates)],
            *(
                [f"`{name}`", str(size // 1024), *(f"{8 * size / rate / 3600:.1f}" for rate in rates)]
                for name, size in spaces.items()
            ),
        ],
    )


if __name__ == "__main__":
    main()
