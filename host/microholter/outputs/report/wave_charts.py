"""The mean beat with its marks, beside the trend of its intervals."""

from typing import Any

import numpy as np
from matplotlib.ticker import MultipleLocator

from microholter.analysis.wave_intervals import Intervals, MeanBeat
from microholter.core.figures import AMBER, BLUE, GREEN, INK, RED, new_figure
from microholter.core.recording import Recording
from microholter.outputs.report.drawing import GRID, WIDTH_INCHES, as_svg, label_time

_LINES = {"pr": ("PR", GREEN), "qrs": ("QRS", RED), "qt": ("QT", AMBER), "qtc": ("QTc", BLUE)}
_SHOWN_MS = -400, 700
_LEAST_STRETCHES = 3


def intervals(recording: Recording, found: Intervals) -> str:
    assert found.mean_beat
    has_trend = len(found.trend) >= _LEAST_STRETCHES
    figure, (beat, trend) = new_figure(1, 2, size=(WIDTH_INCHES, 2.1), width_ratios=[1, 1.7])
    _draw_beat(beat, found.mean_beat, found)
    if has_trend:
        _draw_trend(trend, recording, found)
    else:
        trend.set_axis_off()
    return as_svg(figure, "The mean beat and the trend of its intervals")


def _draw_beat(axes: Any, beat: MeanBeat, found: Intervals) -> None:
    origin = beat.qrs[0] if beat.qrs else len(beat.millivolts) // 2
    ms = (np.arange(len(beat.millivolts)) - origin) * 1000 / beat.rate
    axes.plot(ms, beat.millivolts, color=INK, linewidth=1)
    low, high = float(beat.millivolts.min()), float(beat.millivolts.max())
    step = 0.13 * max(high - low, 0.1)
    if beat.qrs:
        bounds = {
            "pr": (beat.p and (beat.p[0], beat.qrs[0]), 1),
            "qrs": ((beat.qrs[0], beat.qrs[2]), 1),
            "qt": (beat.t and (beat.qrs[0], beat.t[2]), 2),
        }
        for name, (ends, row) in bounds.items():
            if ends and getattr(found, name):
                (label, colour), level = _LINES[name], low - row * step
                axes.plot(ms[list(ends)], [level, level], color=colour, linewidth=1.6, solid_capstyle="butt")
                axes.vlines(ms[list(ends)], level, beat.millivolts[list(ends)], color=colour, linewidth=0.6)
                at, side = (ms[ends[0]] - 12, "right") if name == "pr" else (ms[ends[1]] + 12, "left")
                axes.text(at, level, label, color=colour, fontsize=7.5, ha=side, va="center")
    last = max(min(ms[-1], _SHOWN_MS[1]), (found.qt or 0) + 110)
    axes.set_xlim(min(max(ms[0], _SHOWN_MS[0]), -(found.pr or 0) - 110), last)
    axes.set(ylim=(low - 2.7 * step, high + step / 2), xlabel="ms from the start of the QRS", ylabel="mV")
    axes.xaxis.set_major_locator(MultipleLocator(200))
    axes.grid(color=GRID, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.set_title("Mean beat", loc="left", fontsize=8.5, fontweight="bold")


def _draw_trend(axes: Any, recording: Recording, found: Intervals) -> None:
    times = [(each.start + each.stop) / 2 / recording.rate for each in found.trend]
    for name, (label, colour) in _LINES.items():
        if name not in found.reasons:
            values = np.array([getattr(each, name) for each in found.trend], float)
            axes.plot(times, values, ".-", color=colour, linewidth=0.6, markersize=2.2, label=label)
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    axes.set_ylabel("ms")
    axes.yaxis.set_major_locator(MultipleLocator(100))
    axes.grid(color=GRID, linewidth=0.6)
    label_time(axes, recording, most_ticks=6)
    axes.legend(frameon=False, fontsize=7.5, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    axes.set_title("Trend", loc="left", fontsize=8.5, fontweight="bold")
