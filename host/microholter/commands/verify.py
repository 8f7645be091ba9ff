"""`holter verify`: scores a detector against annotations, and a recording against its input."""

import argparse
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from microholter.commands._console import failures_of, successes, tell, tell_notes
from microholter.commands._input_flags import INPUT_HELP, add_input_flags, input_reader
from microholter.commands._recorder_flags import add_recorder_flags, recorder_options
from microholter.commands._scoring_flags import add_detector_flags, add_start_flag
from microholter.commands._verify_on_board import add_board_flags, verify_on_board
from microholter.detectors import DEVICE, SYNTACTIC
from microholter.errors import HolterError
from microholter_sim.options import IDEAL, Options

if TYPE_CHECKING:
    from microholter.evaluation.class_verdicts import ClassVerdict
    from microholter.evaluation.verification import Verdict
    from microholter.evaluation.wave_verdicts import WaveVerdict
    from microholter.inputs import Source

_Verdict = TypeVar("_Verdict", "Verdict", "ClassVerdict", "WaveVerdict")

SUMMARY = "Run the recorder, simulated or on a board, and score its beats and its compression."
EXAMPLES = [
    "holter verify demo",
    "holter verify mitdb --from 0 --window 3",
    "holter verify mitdb/208 --mode lossless --json",
    "holter verify mitdb/208 --test 208.hlt",
    "holter verify mitdb/208 --port /dev/ttyACM0",
    "holter verify mitdb --detector pan-tompkins",
    "holter verify mitdb svdb --classes",
    "holter verify ludb --waves ii --mode lossless",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "--test",
        type=Path,
        metavar="FILE",
        help="score this .hlt or WFDB annotation file instead, "
        "or each input's NAME.hlt or NAME.qrs (with --classes, NAME.ann; with --waves, NAME.wave) in this folder",
    )
    scored = parser.add_mutually_exclusive_group()
    scored.add_argument(
        "--classes", action="store_true", help="score the analysis: V and S beats, runs and fibrillation"
    )
    scored.add_argument("--waves", metavar="EXT", help="score the bounds of P, QRS and T against those in NAME.EXT")
    add_start_flag(parser)
    parser.add_argument(
        "--window", default="150ms", metavar="TIME|N", help="the match window: 150ms (the default), or samples, like 3"
    )
    add_detector_flags(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of the table")
    add_board_flags(parser)
    add_input_flags(parser)
    add_recorder_flags(parser)


def run(args: argparse.Namespace) -> int:
    from microholter.evaluation import class_verdicts, wave_verdicts
    from microholter.evaluation.accuracy import Window, check_start
    from microholter.evaluation.verdicts import as_json, as_text
    from microholter.evaluation.verification import Plan, verify
    from microholter.inputs import resolve
    from microholter.simulation import engine_name

    plan = Plan(recorder_options(args), args.detector, args.factor, args.test, Window.parse(args.window), args.start)
    check_start(plan.start)
    if plan.detector != DEVICE or plan.factor is not None:
        if args.classes or args.waves is not None:
            flag = "--classes" if args.classes else "--waves"
            raise HolterError(f"{flag} scores the analysis of the device's beats; leave out --detector and --factor")
        from microholter.detectors.runner import load

        load(plan.detector, plan.factor)
    if args.port is not None:
        return verify_on_board(args, plan)
    simulates = plan.test is None and plan.detector in (DEVICE, SYNTACTIC)
    if not simulates and plan.options != Options(engine=plan.options.engine, front_end=plan.options.front_end):
        tell("no recorder is simulated in this run, so its flags have no effect")
    sources = resolve(args.inputs)
    if plan.test and len(sources) > 1 and not plan.test.is_dir():
        raise HolterError(f"--test {plan.test} is not a folder, and there are {len(sources)} inputs; name one input")
    engine = engine_name(plan.options) if simulates else None

    if args.classes:
        job = partial(class_verdicts.verify_classes, read=input_reader(args), plan=plan)
        scored, errors = _each(job, sources)
        document = class_verdicts.as_json(scored, errors, plan, engine)
        print(json.dumps(document, indent=2, allow_nan=False) if args.json else class_verdicts.as_text(document))
        return 1 if errors else 0

    if args.waves is not None:
        extension = wave_verdicts.checked_extension(args.waves)
        read_lead = input_reader(args)
        if args.lead is None:
            read_lead = partial(wave_verdicts.read_marked_lead, read=read_lead, extension=extension)
        waves_job = partial(wave_verdicts.verify_waves, read=read_lead, plan=plan, extension=extension)
        found, errors = _each(waves_job, sources)
        document = wave_verdicts.as_json(found, errors, plan, engine, extension)
        print(json.dumps(document, indent=2, allow_nan=False) if args.json else wave_verdicts.as_text(document))
        return 1 if errors else 0

    read = input_reader(args, IDEAL if plan.detector == DEVICE or plan.test else plan.options.front_end)
    verdicts, errors = _each(partial(verify, read=read, plan=plan), sources)
    document = as_json(verdicts, errors, plan, engine)
    print(json.dumps(document, indent=2, allow_nan=False) if args.json else as_text(document))
    broken = [verdict for verdict in verdicts if verdict.failure]
    for verdict in broken:
        tell(f"holter: {verdict.name}: {verdict.failure}")
    return 1 if errors or broken else 0


def _each(job: Callable[["Source"], _Verdict], sources: list["Source"]) -> tuple[list[_Verdict], list[dict[str, str]]]:
    """The verdicts, and the inputs that failed."""
    from microholter.core.parallel import run_each

    outcomes = run_each(job, sources, "verifying")
    verdicts = successes(outcomes)
    tell_notes([(verdict.name, verdict.note) for verdict in verdicts])
    return verdicts, failures_of([source.name for source in sources], outcomes)
