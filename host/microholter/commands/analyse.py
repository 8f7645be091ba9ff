"""`holter analyse`: the classes of the beats, and the rhythms, as WFDB annotations and in figures."""

import argparse
import json
import re
from pathlib import Path
from typing import Any

from microholter.commands._console import failures_of, successes, tell_notes
from microholter.commands._progress import progress_bar
from microholter.commands._review_flags import RECORDING_HELP, add_review_flags
from microholter.commands._stretch_flags import add_stretch_flag
from microholter.core.tables import printable
from microholter.errors import HolterError

SUMMARY = "Find the beats' classes, rhythms, intervals and variability."
ALIASES = ["analyze"]
EXAMPLES = [
    "holter analyse pulled/0001.hlt -o out",
    "holter analyse mitdb/201 mitdb/207 -o out --json",
    "holter analyse 0001.hlt --waves --hrv 0:10:00 0:15:00",
    "holter analyse afdb --beats-from qrs -o out",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=RECORDING_HELP)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path(), metavar="DIR", help="the folder for NAME.ann (default: here)"
    )
    parser.add_argument(
        "--beats-from",
        metavar="EXT",
        help="take the beats' times from NAME.EXT beside each input; a record then needs no signal file",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a few lines a record")
    parser.add_argument(
        "--waves", action="store_true", help="also write NAME.wave, with the bounds of each P, QRS and T"
    )
    add_stretch_flag(parser)
    add_review_flags(parser)


def run(args: argparse.Namespace) -> int:
    from microholter.commands._analysis_job import Job
    from microholter.commands._beats_from import input_named
    from microholter.commands._opening import sources_of
    from microholter.core.files import make_folder
    from microholter.core.parallel import run_each

    if args.beats_from is not None:
        args.beats_from = args.beats_from.removeprefix(".")
        if not re.fullmatch(r"\w+", args.beats_from, re.ASCII):
            raise HolterError(f"--beats-from {args.beats_from} is no extension; give one like atr or qrs")
        args.inputs = [input_named(name, args.beats_from) for name in args.inputs]
    sources = sources_of(args.inputs, args)
    job = Job(args)
    make_folder(args.output)
    outcomes: list[dict[str, Any] | HolterError]
    if len(sources) == 1:
        with progress_bar("analysing") as progress:
            outcomes = [job(sources[0], progress)]
    else:
        outcomes = run_each(job, sources, "analysing")
    records = successes(outcomes)
    tell_notes([(record["name"], remark) for record in records for remark in record.pop("remarks")])
    errors = failures_of([source.name for source in sources], outcomes)
    words = [line for record in records for line in record.pop("words")]
    if args.json:
        print(json.dumps({"records": records, "errors": errors}, indent=2, allow_nan=False))
    else:
        print("\n".join(map(printable, words)))
    return 1 if errors else 0
