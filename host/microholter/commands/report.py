"""`holter report`: a recording's findings as one HTML page."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from microholter.commands._review_flags import RECORDING_HELP, add_review_flags
from microholter.commands._stretch_flags import add_stretch_flag, stretch_of
from microholter.core.files import check_target, write_file
from microholter.errors import HolterError, naming

if TYPE_CHECKING:
    from microholter.commands._opening import Opened

SUMMARY = "Write the findings as an HTML page to print for a doctor."
EXAMPLES = [
    "holter report 0001.hlt -o report.html",
    "holter report 0001.hlt --start '2026-03-14 08:30'",
    "holter report mitdb/208 --pause 2.5 --slow 45",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=RECORDING_HELP)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path(),
        metavar="OUT",
        help="the page to write, or a folder for NAME.html of each input (default: here)",
    )
    add_stretch_flag(parser)
    add_review_flags(parser)


def run(args: argparse.Namespace) -> int:
    from microholter.commands._analysed import analysis_of, write_each
    from microholter.commands._opening import sources_of
    from microholter.outputs.report import render

    is_folder = args.output.is_dir() or not args.output.suffix
    if not is_folder and args.output.suffix.lower() not in (".html", ".htm"):
        raise HolterError(f"{args.output}: the report's name must end in .html; for a PDF, print it from a browser")
    sources = sources_of(args.inputs, args)
    if not is_folder and len(sources) > 1:
        raise HolterError(f"{args.output} can hold one report, and there are {len(sources)} inputs; give -o a folder")

    def write(opened: "Opened") -> str:
        target = args.output / f"{opened.source.name}.html" if is_folder else args.output
        check_target(target, opened.files)
        recording, handover = opened.recording, opened.edits.handover()
        with naming(opened.title):
            stretch = stretch_of(args, recording.rate, recording.length, recording)
        page = render(recording, opened.title, analysis_of(opened), handover, stretch=stretch, doubt=opened.doubt)
        write_file(target, page, opened.files)
        return str(target)

    return write_each(sources, args, write)
