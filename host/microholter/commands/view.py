"""`holter view`: a whole recording in the browser, to page through and correct; or a device's live trace."""

import argparse
import threading
from dataclasses import replace
from typing import TYPE_CHECKING

from microholter.commands._console import tell
from microholter.commands._device_flags import add_device_flags, connect, tell_safety
from microholter.commands._interrupt import interrupt_sets
from microholter.commands._review_flags import RECORDING_HELP, add_review_flags
from microholter.errors import HolterError, naming

if TYPE_CHECKING:
    from microholter.commands._opening import Opened
    from microholter.core.ecg import Annotations
    from microholter.viewer.review import Review

SUMMARY = "Review and correct a recording in the browser, and print its report; or watch a device live, until Ctrl-C."
EXAMPLES = [
    "holter view demo",
    "holter view pulled/0001.hlt",
    "holter view pulled",
    "holter view mitdb/208 --no-browser",
    "holter view --port /dev/ttyACM0",
]

_LAST_LOOK_SECONDS = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", nargs="?", metavar="INPUT", help=f"{RECORDING_HELP} (default: a device's live trace)")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    parser.add_argument("--http-port", type=int, default=0, metavar="N", help="the page's port (default: a free one)")
    add_device_flags(parser)
    add_review_flags(parser)


def run(args: argparse.Namespace) -> None:
    if args.input is None:
        _watch(args)
    elif args.port:
        raise HolterError("--port is a serial port, for the live trace; leave out INPUT, or give --http-port")
    else:
        _review(args)


def _review(args: argparse.Namespace) -> None:
    from microholter.commands._opening import is_recording, open_source, sources_of
    from microholter.viewer.shelf import Shelf

    sources, done, told = sources_of([args.input], args), threading.Event(), list[str]()

    def opener(index: int) -> "Review":
        opened = open_source(sources[index], args)
        told.extend(f"{opened.title}: {remark}" for remark in opened.remarks)
        return _review_of(opened, args)

    def announce(address: str, review: "Review") -> None:
        _announce(address, args)
        # The page that asked for another recording goes there by itself.
        args.no_browser = True
        if obstacle := review.obstacle():
            told.append(f"corrections cannot be saved: {obstacle}")
        while told:
            tell(told.pop(0))

    # After a pull, the latest recording is the one that is wanted.
    first = len(sources) - 1 if is_recording(sources[-1]) else 0
    if len(sources) > 1:
        told.append(f"showing {sources[first].name}; the page's title chooses among all {len(sources)}")
    shelf = Shelf([source.name for source in sources], first, opener, announce, args.http_port)
    with interrupt_sets(done), shelf:
        while not done.is_set():
            # On Windows a wait without a limit does not hear Ctrl-C.
            shelf.errands.run_one(0.2)


def _review_of(opened: "Opened", args: argparse.Namespace) -> "Review":
    from microholter.viewer.review import Review

    is_kept = opened.source.path is not None
    return Review(
        opened.title,
        opened.edits,
        reference=_reference(opened),
        remarks=[] if is_kept else ["the demo has no file, so its corrections last only until `holter view` ends"],
        obstacle="`holter view` was started with --no-edits" if args.no_edits else "",
        limits=opened.limits,
        stem=opened.source.name,
        doubt=opened.doubt,
    )


def _reference(opened: "Opened") -> "Annotations | None":
    """An input's own marks lack the rhythms' names, which the file beside it has."""
    from microholter.commands._opening import is_recording

    own, path = opened.reference, opened.source.path and opened.source.path.with_suffix(".atr")
    if not (path and path.is_file() and (own or is_recording(opened.source))):
        return own
    from microholter.detectors.annotation_files import read_marks

    with naming(path):
        beside = read_marks(path, opened.recording.rate)
    if own is None:
        return beside
    return replace(own, notes=beside.notes) if len(beside.notes) == len(own.samples) else own


def _watch(args: argparse.Namespace) -> None:
    from microholter.device import safety_line
    from microholter.viewer.live import LivePage

    try:
        device = connect(args)
    except HolterError as error:
        raise HolterError(f"{error}; to see a recording, name it") if args.port is None else error from None
    done = threading.Event()
    with device, interrupt_sets(done):
        live = LivePage(device, list(filter(None, [safety_line(device.port)])))
        server = live.server(args.http_port)
        with server.running():
            _announce(server.address, args)
            tell_safety(device)
            if (args.mode or args.tolerance is not None) and (running := device.status().running):
                tell(f"this is recording {running.number} as it is stored, so --mode and --tolerance have no effect")
            try:
                live.follow(done.is_set, mode=args.mode, tolerance=args.tolerance)
                live.end("The stream has ended.")
            except HolterError as error:
                live.end(f"The stream broke off: {error}.")
                raise
            finally:
                # Long enough for the page to fetch the last samples, and the reason.
                done.wait(_LAST_LOOK_SECONDS)


def _announce(address: str, args: argparse.Namespace) -> None:
    import webbrowser

    def open_browser() -> None:
        if not webbrowser.open(address):
            tell("no browser could be started; open that address in one")

    print(address, flush=True)
    if not args.no_browser:
        tell("opening it in your browser; Ctrl-C ends the viewer")
        # Some browsers do not return until they are closed.
        threading.Thread(target=open_browser, daemon=True).start()
