"""`holter analyse`: the classes of the beats, and the rhythms, as WFDB annotations and in figures."""

import argparse
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from microholter.commands._console import failures_of, successes, tell_notes
from microholter.commands._progress import progress_bar
from microholter.commands._review_flags import RECORDING_HELP, add_review_flags
from microholter.core import wording
from microholter.core.tables import printable
from microholter.errors import HolterError

SUMMARY = "Say what the beats and rhythms were, and write them as WFDB annotations."
ALIASES = ["analyze"]
EXAMPLES = [
    "holter analyse pulled/0001.hlt -o out",
    "holter analyse mitdb/201 mitdb/207 -o out --json",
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
    if args.json:
        print(json.dumps({"records": records, "errors": errors}, indent=2, allow_nan=False))
    else:
        print("\n".join(printable(line) for record in records for line in _in_words(record)))
    return 1 if errors else 0


def _in_words(record: Mapping[str, Any]) -> list[str]:
    from microholter.analysis.result import KINDS

    length = wording.duration(record["seconds"]) + (" of synthetic ECG" if record["synthetic"] else "")
    counts = ", ".join(f"{count:,} {letter}" for letter, count in record["counts"].items())
    beats = wording.counted(record["beats"], "beat")
    lines = [f"{record['file']}: {length}, {beats} ({'times alone' if record['times_alone'] else counts})"]
    if not record["usable_seconds"]:
        return [*lines, "  no usable ECG was found"]
    for kind, count in record["episode_counts"].items():
        if not count:
            continue
        longest = max(episode["stop"] - episode["start"] for episode in record["episodes"] if episode["kind"] == kind)
        line = f"  {KINDS[kind].name}: {count:,}"
        line += "" if kind == "couplet" else f", {'the longest ' * (count > 1)}{wording.duration(longest)}"
        lines.append(line + (f"; {record['af_burden_percent']:.1f} % of the usable time" if kind == "af" else ""))
    if not record["episodes"]:
        lines.append("  no episode was found")
    for key, words in (("unusable_seconds", "unusable"), ("gap_seconds", "in gaps")):
        lines += [f"  {words}: {wording.duration(record[key])}"] if record[key] else []
    if record["clipped_beats"]:
        lines.append(f"  clipped by the front end: {wording.counted(record['clipped_beats'], 'beat')}")
    return lines
