"""`holter export`: recordings, or their beats, in the formats that other tools read."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from microholter.commands._review_flags import RECORDING_HELP, add_review_flags
from microholter.core import wording
from microholter.errors import HolterError, naming
from microholter.outputs.export import FORMATS, SIGNAL_FORMATS, Personal, export, file_stem

if TYPE_CHECKING:
    from microholter.commands._opening import Opened
    from microholter.inputs import Source

SUMMARY = "Write WFDB, EDF+, CSV or ISHNE, a table of beats, or RR intervals."
EXAMPLES = [
    "holter export 0001.hlt --to wfdb -o out",
    "holter export pulled --to edf -o out --personal",
    "holter export 0001.hlt --to beats",
    "holter export mitdb/100 --to rr",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=RECORDING_HELP)
    parser.add_argument(
        "--to",
        choices=FORMATS,
        default="wfdb",
        help="the format; beats is a CSV with a row a beat, and rr the list that Kubios reads (default: wfdb)",
    )
    parser.add_argument(
        "-o", "--output", type=Path, default=Path(), metavar="DIR", help="the folder to write to (default: here)"
    )
    parser.add_argument(
        "--personal", action="store_true", help="include the subject, reviewer, conclusion and diary from `holter view`"
    )
    add_review_flags(parser)


def run(args: argparse.Namespace) -> int:
    from microholter.commands._analysed import write_each
    from microholter.commands._opening import sources_of

    if args.output.is_file():
        raise HolterError(f"{args.output} is a file; -o takes the folder to write to")
    if args.personal and args.to not in SIGNAL_FORMATS:
        raise HolterError(f"--to {args.to} has no place for personal details; leave out --personal")
    sources = sources_of(args.inputs, args)
    owners: dict[str, Source] = {}
    for source in sources:
        other = owners.setdefault(file_stem(source.name, args.to).lower(), source)
        if other is not source:
            raise HolterError(f"{other.path} and {source.path} would be exported under one name; export them apart")
    return write_each(sources, args, partial(_export_one, args=args))


def _export_one(opened: "Opened", args: argparse.Namespace) -> str:
    from microholter.commands._analysed import analysis_of

    recording, name = opened.recording, opened.source.name
    _keep_off_the_input(opened, args)
    analysis = analysis_of(opened) if recording.length and args.to != "ishne" else None
    personal = Personal.of(opened.edits.handover()) if args.personal else None
    with naming(opened.source.path or name):
        files = export(recording, name, args.to, args.output, analysis, personal=personal)
    beats = wording.counted(len(analysis.beats), "beat") if analysis else ""
    if analysis and len(analysis.beats) != len(recording.beats):
        beats += f" after analysis (the recorder marked {len(recording.beats):,})"
    facts = [
        "synthetic" if recording.synthetic else "",
        f"{wording.duration(recording.duration)} at {recording.rate} Hz",
        beats,
        wording.counted(len(recording.marks), "mark") if recording.marks else "",
        wording.error_bound(recording),
        wording.losses(recording),
        "with personal details" if personal and personal != Personal() else "",
    ]
    others = "".join(f" {file.suffix}" for file in files[1:])
    return f"{files[0]}{others}: {', '.join(filter(None, facts))}"


def _keep_off_the_input(opened: "Opened", args: argparse.Namespace) -> None:
    """An earlier export may be replaced, but not by one that was read from it."""
    from microholter.core.files import check_target

    suffix = {"wfdb": "hea", "ishne": "ecg"}.get(args.to, args.to)
    check_target(args.output / f"{file_stem(opened.source.name, args.to)}.{suffix}", opened.files)
