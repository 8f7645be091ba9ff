"""`holter compare`: one table for the device's detector, the published methods and other libraries."""

import argparse
import json
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from microholter.commands._console import successes, tell, tell_notes
from microholter.commands._input_flags import INPUT_HELP, add_input_flags, input_reader
from microholter.commands._recorder_flags import add_front_end_flag
from microholter.commands._scoring_flags import DETECTOR_HELP, add_start_flag
from microholter.core.tables import footnotes
from microholter.detectors import DEVICE, METHODS, NAMES, PEERS, SYNTACTIC
from microholter.errors import HolterError
from microholter_sim.options import ENGINES, Options

if TYPE_CHECKING:
    from microholter.evaluation.comparison import Round

SUMMARY = "Score the device's detector beside the published methods and other libraries."
EXAMPLES = [
    "holter compare mitdb/208",
    "holter compare mitdb --from 0 --plot-window window.png",
    "holter compare mitdb --detector df1 --detector clt --plot-factor factor.png",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "--detector",
        action="append",
        choices=NAMES,
        metavar="NAME",
        help=f"run only this one; may be repeated (default: all that are installed): {DETECTOR_HELP}",
    )
    add_start_flag(parser)
    parser.add_argument("--plot-window", metavar="PICTURE", help="plot the scores against the match window")
    parser.add_argument("--plot-factor", metavar="PICTURE", help="plot the scores against each threshold factor")
    parser.add_argument("--engine", choices=ENGINES, help="what runs the firmware")
    add_front_end_flag(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of the table")
    add_input_flags(parser)


def run(args: argparse.Namespace) -> int:
    from microholter.core.files import check_target
    from microholter.core.parallel import run_each
    from microholter.evaluation import comparison_views as views
    from microholter.evaluation.accuracy import check_start
    from microholter.evaluation.comparison import Contest, add_up, compare
    from microholter.inputs import resolve
    from microholter.simulation import engine_name

    check_start(args.start)
    names = _chosen(args.detector)
    if args.plot_factor and not set(names) & set(METHODS):
        raise HolterError(f"--plot-factor needs a detector with a threshold factor: {', '.join(METHODS)}")
    options = Options(engine=args.engine, front_end=args.front_end)
    contest = Contest(names, options, args.start, bool(args.plot_window), bool(args.plot_factor))
    engine = engine_name(contest.options)
    sources = resolve(args.inputs)
    for picture in filter(None, (args.plot_window, args.plot_factor)):
        check_target(Path(picture), (file for source in sources for file in source.files))
    read = input_reader(args, args.front_end)
    finished = successes(run_each(partial(compare, read=read, contest=contest), sources, "comparing"))
    tell_notes([(result.name, result.note) for result in finished])
    rounds = [result for result in finished if result.annotated] or finished
    for result in finished:
        for problem in result.problems if result in rounds else [f"{result.name}: left out, as it has no annotations"]:
            tell(problem)

    totals = add_up(rounds)
    detectors = views.as_json(totals, sum(result.seconds for result in rounds))
    if args.json:
        document = {
            "records": [result.name for result in rounds],
            "reference": "annotations" if rounds[0].annotated else "device",
            "synthetic": any(result.synthetic for result in rounds),
            "engine": engine,
            "front_end": args.front_end,
            "detectors": detectors,
        }
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        print(views.as_table(detectors), end="\n\n")
        for remark in footnotes(_remarks(rounds, engine)):
            print(remark)
    for path, plot in ((args.plot_window, views.plot_windows), (args.plot_factor, views.plot_factors)):
        if path:
            from microholter.core.figures import plain, save_or_show

            save_or_show(plot(totals, plain(_title(rounds))), path, "")
    return 0 if len(finished) == len(sources) else 1


def _chosen(asked: Sequence[str] | None) -> tuple[str, ...]:
    from microholter.detectors import peers

    absent = [name for name in PEERS if name in (asked or NAMES) and not peers.is_installed(name)]
    if absent:
        message = f"not installed: {', '.join(absent)}; to compare with, run 'pip install {' '.join(absent)}'"
        if asked:
            raise HolterError(message)
        tell(message)
    return tuple(name for name in NAMES if name in (asked or NAMES) and name not in absent)


def _title(rounds: Sequence["Round"]) -> str:
    inputs = rounds[0].name if len(rounds) == 1 else f"{len(rounds)} records"
    if any(result.synthetic for result in rounds):
        inputs += " (synthetic)" if all(result.synthetic for result in rounds) else " (partly synthetic)"
    starts = " or ".join(f"{start:g}" for start in sorted({result.start for result in rounds}))
    return f"{inputs}, from {starts} s, against " + ("annotations" if rounds[0].annotated else "the device's beats")


def _remarks(rounds: Sequence["Round"], engine: str) -> Iterator[str]:
    yield f"Scored: {_title(rounds)}."
    if not rounds[0].annotated:
        yield "There are no annotations, so the figures show agreement, not accuracy."
    yield "miss is the share of beats not found, false the share of wrong detections."
    yield "speed is seconds of signal a second."
    if simulated := [name for name in (DEVICE, SYNTACTIC) if name in rounds[0].tallies]:
        yield f"For {' and '.join(simulated)} it includes the whole recorder, on the {engine} engine."
