"""The report's charts, as inline SVG. Their size does not grow with the recording's length."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from microholter.core.ecg import runs
from microholter.core.figures import AMBER, BLUE, GREY, INK, RED, new_figure
from microholter.core.recording import Recording
from microholter.outputs.report.drawing import GRID, WIDTH_INCHES, as_svg, label_time
from microholter.outputs.report.rhythm import PAUSE_SECONDS, RATE_INTERVALS, Rhythm

_PURPLE = "#7b4fb3"
_BIN_SECONDS = (10, 30, 60, 120, 300, 600, 1800, 3600, 21_600)
_TREND_INCHES, _LANE_INCHES = 2.05, 0.115
_LANE_CELLS = 700
_POINCARE_CELLS = 200

_Lane = tuple[str, str, Sequence[tuple[int, int]]]


def trend_bin(recording: Recording) -> int:
    """The seconds that each point of the trend covers."""
    return next((seconds for seconds in _BIN_SECONDS if recording.duration <= 300 * seconds), _BIN_SECONDS[-1])


def trend(recording: Recording, rhythm: Rhythm) -> str:
    """Heart rate over time, and under it when each kind of event fell."""
    events = _lanes(recording, rhythm)
    # The rate gives up room to the lanes, since a day with many of them also has a long table on the same page.
    heights = [_TREND_INCHES - _LANE_INCHES * len(events), _LANE_INCHES * max(0.1, len(events))]
    size = WIDTH_INCHES, _TREND_INCHES + (0.3 if recording.start_time else 0.42)
    figure, (rates, lanes) = new_figure(2, size=size, sharex=True, height_ratios=heights)
    figure.set_layout_engine("constrained", h_pad=0.015, hspace=0)
    step = trend_bin(recording)
    edges = np.append(np.arange(0, recording.duration, step), recording.duration)
    bins = len(edges) - 1
    place = rhythm.beats[1:] // (step * recording.rate)
    counts = np.bincount(place[rhythm.valid], minlength=bins)
    seconds = np.bincount(place[rhythm.valid], rhythm.seconds[rhythm.valid], minlength=bins)
    # A few stray intervals beside noise or flutter are no heart rate.
    is_known = (counts >= RATE_INTERVALS) | (seconds > min(step, recording.duration) / 2)
    means = np.divide(60.0 * counts, seconds, out=np.full(bins, np.nan), where=is_known)
    low, high = means.copy(), means.copy()
    middles = place[np.minimum(np.arange(len(place)) + RATE_INTERVALS // 2, len(place) - 1)]
    np.fmin.at(low, middles, rhythm.running_rates())
    np.fmax.at(high, middles, rhythm.running_rates())
    times = np.repeat(edges, 2)[1:-1]
    rates.fill_between(times, np.repeat(low, 2), np.repeat(high, 2), color=BLUE, alpha=0.22, linewidth=0)
    rates.plot(times, np.repeat(means, 2), color=BLUE, linewidth=1)
    rates.set_ylim(min(40, np.fmin.reduce(low, initial=40) - 5), max(120, np.fmax.reduce(high, initial=0) + 5))
    rates.set_ylabel("bpm")
    rates.spines["bottom"].set_visible(bool(events))
    rates.tick_params(axis="x", length=0)
    rates.grid(color=GRID, linewidth=0.6)
    rates.set_axisbelow(True)
    for gap in (gap for gap in recording.gaps if gap.cause == "break"):
        rates.axvline(gap.start / recording.rate, color=GREY, linewidth=0.8, linestyle="dashed")
    _draw_lanes(lanes, recording, events)
    label_time(lanes, recording)
    return as_svg(figure, "Heart-rate trend")


def intervals(rhythm: Rhythm) -> str:
    """The RR histogram beside the Poincaré plot."""
    figure, (histogram, poincare) = new_figure(1, 2, size=(WIDTH_INCHES, 1.9), width_ratios=[2.1, 1])
    normal, valid = rhythm.normal, rhythm.valid
    longest = 1000 * min(PAUSE_SECONDS + 0.2, max(1.2, np.ceil(5 * rhythm.seconds[valid].max() + 0.5) / 5))
    # Bins of whole samples; any other width would comb the histogram.
    width = max(1, round(0.016 * rhythm.rate)) * 1000 / rhythm.rate
    edges = np.arange(0, longest + width, width) - 500 / rhythm.rate
    rr = np.minimum(1000 * rhythm.seconds, edges[-1] - width / 2)
    everything, typical = (np.histogram(rr[chosen], edges)[0] for chosen in (valid, normal))
    histogram.stairs(everything, edges, fill=True, color=AMBER, label="other")
    histogram.stairs(typical, edges, fill=True, color=BLUE, label="between normal beats (NN)")
    histogram.set(xlim=(0, longest), xlabel="RR interval (ms)", ylabel="Intervals", ylim=(0, 1.2 * everything.max()))
    if 1000 * rhythm.seconds[valid].max() > edges[-1]:
        histogram.set_xlabel("RR interval (ms); longer ones are drawn at the edge")
    histogram.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    histogram.legend(frameon=False, fontsize=7.5, loc="upper right", ncols=2, reverse=True, borderaxespad=0)
    histogram.set_title("RR histogram", loc="left", fontsize=8.5, fontweight="bold")

    cell = longest / _POINCARE_CELLS
    pairs = np.rint(np.column_stack([rr[:-1], rr[1:]]) / cell)
    both_normal = normal[:-1] & normal[1:]
    for chosen, colour in ((valid[:-1] & valid[1:] & ~both_normal, AMBER), (both_normal, BLUE)):
        points, repeats = np.unique(pairs[chosen], axis=0, return_counts=True)
        if len(points):
            shade = np.minimum(1, 0.4 + 0.6 * np.log(repeats) / np.log(repeats.max() + 1))
            area = 7 if len(rr) < 1000 else 2
            poincare.scatter(*(points * cell).T, s=area, color=colour, alpha=shade, linewidths=0, rasterized=True)
    poincare.plot([0, longest], [0, longest], color=GREY, linewidth=0.5, zorder=0)
    poincare.set(xlim=(0, longest), ylim=(0, longest), xlabel="RR interval (ms)", ylabel="Next RR (ms)", aspect=1)
    for axis in (poincare.xaxis, poincare.yaxis):
        axis.set_major_locator(MaxNLocator(3, steps=[1, 4, 5, 10]))
    poincare.set_title("Poincaré plot", loc="left", fontsize=8.5, fontweight="bold")
    return as_svg(figure, "RR histogram and Poincaré plot")


def _lanes(recording: Recording, rhythm: Rhythm) -> list[_Lane]:
    """From the bottom up; only those that hold something."""
    bounds = np.array([0, *np.ravel(rhythm.usable), recording.length]).reshape(-1, 2)
    lanes: list[_Lane] = [
        ("Unusable", GREY, [(start, stop) for start, stop in bounds.tolist() if start < stop]),
        ("Button", INK, [(mark, mark + 1) for mark in recording.marks]),
        ("S beats", AMBER, [(beat, beat + 1) for beat in rhythm.beats[rhythm.early].tolist()]),
        ("V beats", RED, [(beat, beat + 1) for beat in rhythm.beats[rhythm.unusual].tolist()]),
        ("Flutter", _PURPLE, rhythm.spans_of("flutter")),
        ("AF", _PURPLE, rhythm.spans_of("af")),
        ("Block", BLUE, rhythm.spans_of("av-block")),
        ("Pause", BLUE, [pause[:2] for pause in rhythm.pauses()]),
        ("V run", RED, rhythm.spans_of("v-run")),
        ("VF", RED, rhythm.spans_of("vf")),
    ]
    return [lane for lane in lanes if lane[2]]


def _draw_lanes(axes: Any, recording: Recording, lanes: list[_Lane]) -> None:
    length = recording.length
    for row, (_, colour, spans) in enumerate(lanes):
        filled = np.zeros(_LANE_CELLS, bool)
        for start, stop in spans:
            filled[start * _LANE_CELLS // length : (stop - 1) * _LANE_CELLS // length + 1] = True
        bars = [(start, stop - start) for start, stop in runs(filled) * recording.duration / _LANE_CELLS]
        axes.axhline(row, color=GRID, linewidth=0.6, zorder=0)
        axes.broken_barh(bars, (row - 0.36, 0.72), color=colour, linewidth=0.2)
    axes.set_yticks(range(len(lanes)), [name for name, _, _ in lanes])
    axes.set_ylim(-0.6, max(1, len(lanes)) - 0.4)
    axes.tick_params(axis="y", length=0)
