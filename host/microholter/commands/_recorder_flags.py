"""The flags that set up a simulated recorder."""

import argparse

from microholter_sim.options import DEFAULT_TOLERANCE, ENGINES, FRONT_ENDS, IDEAL, MODES, Options


def add_recorder_flags(parser: argparse.ArgumentParser, *, lossless: bool = False) -> None:
    """With `lossless`, the signal is kept exactly unless a flag asks otherwise."""
    group = parser.add_argument_group("recorder")
    usual = "lossless, or aztec with --tolerance, --hours or --board" if lossless else "aztec"
    group.add_argument(
        "--mode", choices=MODES, default=None if lossless else "aztec", help=f"how it is stored (default: {usual})"
    )
    group.add_argument(
        "--tolerance",
        type=int,
        metavar="MICROVOLTS",
        help=f"the largest error allowed (default: {DEFAULT_TOLERANCE}, or less for a small signal); "
        "with --hours, the finest worth storing",
    )
    group.add_argument("--hours", type=float, metavar="H", help="steer the tolerance so that H hours fit the board")
    group.add_argument("--board", metavar="NAME", help="the board whose flash is to be filled (default: pico)")
    group.add_argument("--engine", choices=ENGINES, help="what runs the firmware (default: unix, else cpython)")
    add_front_end_flag(group)


def add_front_end_flag(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--front-end",
        choices=FRONT_ENDS,
        default=IDEAL,
        type=str.lower,
        help="ad8232 is the usual module on a Pico, with its band, clipping and noise (default: an ideal ADC)",
    )


def recorder_options(args: argparse.Namespace) -> Options:
    mode = args.mode or ("aztec" if asks_for_compression(args) else "lossless")
    return Options(mode, args.tolerance, args.hours, args.board, args.engine, args.front_end)


def asks_for_compression(args: argparse.Namespace) -> bool:
    return args.mode not in (None, "lossless") or (args.tolerance, args.hours, args.board) != (None, None, None)
