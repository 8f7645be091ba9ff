import argparse
import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from microholter.commands._console import tell
from microholter.commands._device_flags import add_device_flags, connect, tell_safety
from microholter.commands._interrupt import interrupt_sets
from microholter.core.files import explaining, make_folder
from microholter.core.wording import elapsed
from microholter.errors import HolterError
from microholter_sim.options import MODES

if TYPE_CHECKING:
    from microholter.device.live import LiveTrace

SUMMARY = "Watch the heart rate or the trace live, during a recording or without one, until Ctrl-C."
EXAMPLES = ["holter stream", "holter stream --plot", "holter stream --seconds 60 -o minute.hlt"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.hlt", help="also save what arrives to a new file")
    parser.add_argument("--seconds", type=float, metavar="S", help="end after this much signal")
    parser.add_argument("--plot", action="store_true", help="show the trace, beats and heart rate in a window")
    parser.add_argument("--mode", choices=MODES, help="for a stream without a recording (default: lossless)")
    parser.add_argument("--tolerance", type=int, metavar="MICROVOLTS", help="the largest error in such a stream")
    add_device_flags(parser)


def run(args: argparse.Namespace) -> None:
    from microholter.device.live import LiveTrace

    output: Path | None = args.output
    if args.seconds is not None and not args.seconds > 0:
        raise HolterError(f"--seconds {args.seconds:g} is out of range; give more than 0")
    if output:
        _refuse_if_taken(output)
    trace, done = LiveTrace(samples=args.plot), threading.Event()
    window = None
    if args.plot:
        from microholter.device.window import LiveWindow

        window = LiveWindow(trace)

    with ExitStack() as stack:
        device = stack.enter_context(connect(args))
        tell_safety(device)
        save = stack.enter_context(_saving_to(output)) if output else None
        stack.enter_context(interrupt_sets(done))
        if not (running := device.status().running):
            tell("no recording is running, so the device stores none of this")
        elif args.mode or args.tolerance is not None:
            tell(f"this is recording {running.number} as it is stored, so --mode and --tolerance have no effect")

        def has_ended() -> bool:
            return done.is_set() or trace.seconds >= (args.seconds or math.inf)

        def receive() -> None:
            shown = 0
            for data in device.stream(has_ended, mode=args.mode, tolerance=args.tolerance):
                if save:
                    save(data)
                trace.add(data)
                if int(trace.seconds) > shown:
                    shown = int(trace.seconds)
                    _show_rate(trace)

        if window:
            window.run(receive, done)
        else:
            receive()
    if sys.stdout.isatty():
        print()
    saved = f", saved to {output}" if output else ""
    print(f"{elapsed(trace.seconds)} of {'synthetic ' * trace.synthetic}signal, {trace.beat_count} beats{saved}")


def _refuse_if_taken(output: Path) -> None:
    if output.exists() and (output.is_dir() or output.stat().st_size):
        raise HolterError(f"{output} exists, and a stream cannot be made again; give -o a new file's name")


@contextmanager
def _saving_to(output: Path) -> Iterator[Callable[[bytes], None]]:
    make_folder(output.parent)
    _refuse_if_taken(output)  # again, since connecting takes a while
    with explaining(output):
        file = output.open("ab", buffering=0)

    def save(data: bytes) -> None:
        with explaining(output):
            while data:
                data = data[file.write(data) :]

    with file:
        yield save


def _show_rate(trace: "LiveTrace") -> None:
    line = f"{elapsed(trace.view.end)}  {trace.view.caption:<12}"
    print(f"\r{line}" if sys.stdout.isatty() else line.rstrip() + "\n", end="", flush=True)
