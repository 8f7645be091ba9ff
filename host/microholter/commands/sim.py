"""holter sim: run the firmware on a signal."""

import argparse
import json
from functools import partial
from pathlib import Path

from microholter.commands._console import tell
from microholter.commands._edit_flags import carry_edits
from microholter.commands._input_flags import INPUT_HELP, add_input_flags, input_reader
from microholter.commands._recorder_flags import add_recorder_flags, recorder_options
from microholter.errors import HolterError

SUMMARY = "Run the firmware on a signal and save the recording, or serve it as a virtual device."
EXAMPLES = [
    "holter sim demo -o demo.hlt",
    "holter sim mitdb -o recordings --mode lossless",
    "holter sim day.edf -o day.hlt --board pico --hours 24",
    "holter sim mitdb/208 --serve --speed 10",
    "holter sim mitdb/208 --serve --emulate --card card.img",
    "holter sim demo --serve --board pico-w --wifi",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=INPUT_HELP)
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("-o", "--output", metavar="OUT", help="a .hlt file, or a folder for NAME.hlt of each input")
    target.add_argument("--serve", action="store_true", help="be a device; the first line printed is its port")
    parser.add_argument(
        "--speed", type=_speed, default=1.0, metavar="N|max", help="with --serve: a multiple of real time (default: 1)"
    )
    parser.add_argument(
        "--emulate",
        action="store_true",
        help="with --serve: be a Pico, with the real MicroPython on an emulated RP2040",
    )
    parser.add_argument("--uf2", type=Path, metavar="FILE", help="with --emulate: a MicroPython image of your own")
    parser.add_argument(
        "--card", type=Path, metavar="IMAGE", help="with --serve: an SD card; a missing file becomes 1 GiB of FAT32"
    )
    parser.add_argument(
        "--wifi", action="store_true", help="with --serve: a radio on loopback; the second line printed is its address"
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    add_input_flags(parser)
    add_recorder_flags(parser)
    parser.set_defaults(mode=None)  # a card is lossless unless a mode is given


def run(args: argparse.Namespace) -> int:
    from microholter.inputs import resolve

    if args.uf2 and not args.emulate:
        raise HolterError("--uf2 is for the emulated Pico; add --serve --emulate")
    if args.emulate and not args.serve:
        raise HolterError("--emulate serves a Pico on a port; give --serve in place of -o")
    if (args.card or args.wifi) and not args.serve:
        flag = "--card" if args.card else "--wifi"
        raise HolterError(f"{flag} is for a board that is served on a port; give --serve in place of -o")
    settings = {"card_mode": args.mode} if args.card and args.mode else None
    args.mode = args.mode or "aztec"
    sources = resolve(args.inputs)
    options = recorder_options(args)
    if args.serve:
        from microholter.simulation.serve import serve

        if len(sources) != 1:
            raise HolterError(f"--serve plays one input, and there are {len(sources)}; name one")
        signal = input_reader(args, options.front_end)(sources[0])
        if signal.note:
            tell(signal.note)
        serve(
            signal,
            options,
            args.speed,
            emulate=args.emulate,
            uf2=args.uf2,
            card=args.card,
            settings=settings,
            wifi=args.wifi,
        )
        return 0

    from microholter.core.files import check_target
    from microholter.core.parallel import run_each
    from microholter.simulation.files import describe, simulate_to_file, targets_for

    targets = targets_for([source.name for source in sources], args.output)
    recordings = [source.path for source in sources if source.path and source.path.suffix.lower() == ".hlt"]
    for target in targets.values() if recordings else ():
        check_target(target, recordings)
    job = partial(simulate_to_file, read=input_reader(args), options=options, targets=targets)
    summaries, failed = [], False
    for source, result in zip(sources, run_each(job, sources, "simulating"), strict=True):
        if isinstance(result, HolterError):
            tell(f"holter: {result}")
            failed = True
            continue
        summary, remarks = result
        remarks += [carry_edits(source.path, targets[source.name], args)] if source.path else []
        for remark in filter(None, remarks):
            tell(remark)
        summaries.append(summary)
        if not args.json:
            print(describe(summary))
    if args.json:
        print(json.dumps({"records": summaries}, indent=2))
    return int(failed)


def _speed(text: str) -> float | None:
    if text == "max":
        return None
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is neither a number above 0 nor 'max'")
