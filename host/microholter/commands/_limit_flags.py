"""The flags that say where a pause, a slow rate and a fast rate begin."""

import argparse
import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from microholter.errors import HolterError

if TYPE_CHECKING:
    from microholter.analysis.result import Analysis, Limits

# By the name in `Limits`: the flag, its unit, its range and its help.
_FLAGS = {
    "pause_seconds": ("--pause", "SECONDS", (1, 10), "the shortest interval that is a pause (default: 2)"),
    "slow_bpm": ("--slow", "BPM", (20, 100), "a rate held under this is slow (default: 50)"),
    "fast_bpm": ("--fast", "BPM", (60, 250), "a rate held over this is fast (default: 120)"),
}


def add_limit_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("limits")
    for name, (flag, unit, extent, words) in _FLAGS.items():
        group.add_argument(flag, dest=name, type=partial(_within, *extent), metavar=unit, help=words)


def limits_of(args: argparse.Namespace, otherwise: "Limits") -> "Limits":
    limits = otherwise._replace(**{name: getattr(args, name) for name in _FLAGS if getattr(args, name) is not None})
    if limits.slow_bpm >= limits.fast_bpm:
        raise HolterError(f"--slow ({limits.slow_bpm:g} bpm) must be under --fast ({limits.fast_bpm:g} bpm)")
    return limits


def with_limits(analysis: "Analysis", limits: "Limits") -> "Analysis":
    """For an analysis that has not been edited."""
    from microholter.analysis import with_rhythms

    if limits == analysis.limits:
        return analysis
    found = with_rhythms(replace(analysis, limits=limits))
    # The limits change no class, and these beats were made N the first time.
    return replace(found, overruled=analysis.overruled)


def _within(least: float, most: float, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not least <= number <= most:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from {least} to {most}")
    return number
