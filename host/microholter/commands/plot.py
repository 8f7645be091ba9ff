"""`holter plot`: a stretch of a recording, or of an input as the firmware sees it."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from microholter.commands._console import tell
from microholter.commands._input_flags import INPUT_HELP, add_input_flags, input_reader
from microholter.commands._recorder_flags import add_recorder_flags, recorder_options
from microholter.commands._recording_flags import add_recording_flags, open_recording, remarks_on
from microholter.commands._stretch_flags import seconds
from microholter.errors import HolterError
from microholter_sim.options import IDEAL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from microholter.core.ecg import Signal

SUMMARY = "Draw a stretch of a recording, or of an input beside its reconstruction."
EXAMPLES = [
    "holter plot demo -o demo.png",
    "holter plot 0001.hlt --from 2:15:00 --seconds 30",
    "holter plot mitdb/208 --stages --from 60",
    "holter plot mitdb/203 --errors -o errors.pdf",
]

_DEFAULT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=f"a .hlt recording or its folder, {INPUT_HELP}")
    parser.add_argument(
        "--from", dest="start", type=seconds, default=0.0, metavar="SECONDS", help="seconds or H:MM:SS from the start"
    )
    parser.add_argument(
        "--seconds",
        type=seconds,
        metavar="S",
        help=f"how much to draw (default: {_DEFAULT_SECONDS}; with --errors, all)",
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="a PNG, SVG or PDF (default: open a window)")
    view = parser.add_mutually_exclusive_group()
    view.add_argument("--stages", action="store_true", help="draw each stage of the firmware's detector")
    view.add_argument("--errors", action="store_true", help="draw the stretches around missed and false beats")
    add_recording_flags(parser)
    add_input_flags(parser)
    add_recorder_flags(parser)


def run(args: argparse.Namespace) -> None:
    from microholter.commands._opening import sources_of
    from microholter.core import figures
    from microholter.outputs import plots

    if args.seconds == 0:
        raise HolterError("--seconds 0 leaves nothing to draw; give more")
    source, *others = sources_of([args.input], args)
    if others:
        raise HolterError(f"{args.input} holds {1 + len(others)} records; name one, such as {source.path}")
    if source.path and source.path.suffix.lower() == ".hlt" and not (args.stages or args.errors):
        recording = open_recording(source.path, args)
        for remark in remarks_on(recording):
            tell(f"{source.path}: {remark}")
        stretch = _stretch(args, recording.length, recording.rate, _DEFAULT_SECONDS)
        figure = plots.draw_recording(recording, source.path.name, *stretch)
    else:
        signal = input_reader(args, args.front_end if args.errors else IDEAL)(source)
        tell(f"{signal.name}: {signal.note}")
        figure = _draw_errors(signal, args) if args.errors else _draw_input(signal, args)
    figures.save_or_show(figure, args.output, f"{source.name}.png", source.files)


def _draw_input(signal: "Signal", args: argparse.Namespace) -> "Figure":
    from microholter.decoder import decode
    from microholter.outputs.plots import draw_simulation, label_source
    from microholter.simulation import simulate_codes
    from microholter.simulation.frontend import clipping, digitize

    digitized = digitize(signal, front_end=args.front_end)
    if digitized.clipped:
        tell(f"{signal.name}: {clipping(digitized, args.front_end)}")
    start, stop = _stretch(args, len(digitized.codes), digitized.rate, _DEFAULT_SECONDS)
    if args.stages:
        from microholter.simulation.stages import draw_stages

        return label_source(draw_stages(digitized, start, stop), signal)
    recording = decode(simulate_codes(digitized, recorder_options(args)))
    if start >= recording.length:
        raise HolterError(f"the board's flash is full after {recording.duration:.0f} s; give an earlier --from")
    return draw_simulation(signal, digitized, recording, start, min(stop, recording.length))


def _draw_errors(signal: "Signal", args: argparse.Namespace) -> "Figure":
    from microholter.detectors import DEVICE
    from microholter.detectors.runner import find_beats
    from microholter.evaluation.accuracy import Window
    from microholter.evaluation.scoring import score
    from microholter.outputs.plots import draw_errors

    if signal.reference is None:
        raise HolterError(f"{signal.name} has no reference annotations (.atr), so --errors has nothing to compare with")
    start, stop = _stretch(args, len(signal.millivolts), signal.rate, math.inf)
    detected = find_beats(signal, DEVICE, recorder_options(args)).samples
    result = score(signal.reference, detected, Window().samples(signal.rate))
    print(f"{result.fn} missed and {result.fp} false of {result.tp + result.fn} beats, over the whole input")
    return draw_errors(signal, detected, result, start, stop)


def _stretch(args: argparse.Namespace, length: int, rate: float, default_seconds: float) -> tuple[int, int]:
    if not length:
        raise HolterError(f"{args.input} holds no samples, so there is nothing to draw")
    start = round(args.start * rate)
    if start >= length:
        raise HolterError(f"--from {args.start:g} is past the end; {args.input} lasts {length / rate:g} s")
    return start, round(min(length, start + max(2, (args.seconds or default_seconds) * rate)))
