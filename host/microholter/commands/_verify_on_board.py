"""The part of `holter verify` that --port asks for."""

import argparse
import json
from typing import TYPE_CHECKING

from microholter.commands._console import failures_of, successes, tell, tell_notes
from microholter.commands._device_flags import connect_when_idle
from microholter.commands._input_flags import input_reader
from microholter.commands._progress import progress_bar
from microholter.detectors import DEVICE
from microholter.errors import HolterError

if TYPE_CHECKING:
    from microholter.evaluation.verification import Plan, Verdict


def add_board_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("on a board")
    group.add_argument(
        "--port", help="play the input into the recorder of the board on this port, which stores nothing"
    )
    group.add_argument("--baud", type=int, default=115200, help="for a board behind a UART (default: %(default)s)")


def verify_on_board(args: argparse.Namespace, plan: "Plan") -> int:
    from microholter.device.link import SilenceError, UnpluggedError
    from microholter.evaluation import on_board
    from microholter.inputs import resolve
    from microholter.simulation import engine_name

    others = {
        "--test": plan.test,
        "--classes": args.classes,
        "--waves": args.waves is not None,
        "--detector": plan.detector != DEVICE,
    }
    if flag := next((flag for flag, is_given in others.items() if is_given), None):
        raise HolterError(f"--port scores the board's own beats and blocks; leave out {flag}")
    sources, read = resolve(args.inputs), input_reader(args)
    outcomes: list[tuple[Verdict, on_board.Comparison] | HolterError] = []
    with connect_when_idle(args) as device:
        for source in sources:
            try:
                with progress_bar("playing") as show:
                    outcomes.append(on_board.verify_on(device, source, read, plan, show))
            except HolterError as error:
                outcomes.append(error)
                if isinstance(error.__cause__, SilenceError | UnpluggedError):
                    outcomes += [HolterError(f"{rest.name}: not played") for rest in sources[len(outcomes) :]]
                    break
    results = successes(outcomes)
    tell_notes([(verdict.name, verdict.note) for verdict, _ in results])
    errors = failures_of([source.name for source in sources], outcomes)
    document = on_board.as_json(device, results, errors, plan, engine_name(plan.options))
    print(json.dumps(document, indent=2, allow_nan=False) if args.json else on_board.as_text(document))
    broken = [verdict for verdict, _ in results if verdict.failure]
    for verdict in broken:
        tell(f"holter: {verdict.name}: {verdict.failure}")
    return 1 if errors or broken else 0
