"""The flags that say where a pause, a slow rate and a fast rate begin."""

import argparse
from typing import TYPE_CHECKING

from microholter.errors import HolterError

if TYPE_CHECKING:
    from microholter.analysis.result import Limits

# By the name in `Limits`: the flag, its unit and its help.
_FLAGS = {
    "pause_seconds": ("--pause", "SECONDS", "the shortest interval that is a pause (default: 2)"),
    "slow_bpm": ("--slow", "BPM", "a rate held under this is slow (default: 50)"),
    "fast_bpm": ("--fast", "BPM", "a rate held over this is fast (default: 120)"),
}


def add_limit_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("limits", "each overrules what was set in `holter view`")
    for name, (flag, unit, words) in _FLAGS.items():
        group.add_argument(flag, dest=name, type=float, metavar=unit, help=words)


def limits_of(args: argparse.Namespace, saved: "Limits | None" = None) -> "Limits":
    from microholter.analysis.edits import check_limits
    from microholter.analysis.result import Limits

    given = {name: getattr(args, name) for name in _FLAGS if getattr(args, name) is not None}
    limits = (saved or Limits())._replace(**given)
    try:
        check_limits(limits)
    except HolterError as error:
        flags = " ".join(f"{_FLAGS[name][0]} {value:g}" for name, value in given.items())
        raise HolterError(f"{flags}: {error}") from None
    return limits
