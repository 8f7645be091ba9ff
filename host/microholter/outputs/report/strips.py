"""Stretches of the trace on ECG paper, as SVG whose unit is the millimetre."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.core import ecg, wording
from microholter.core.recording import Recording, Span
from microholter.outputs.report.markup import quoted
from microholter.outputs.report.rhythm import Rhythm

MM_PER_SECOND = 25
MM_PER_MV = 10
SECONDS = 7

_MARGIN = 10
_WIDTH = _MARGIN + SECONDS * MM_PER_SECOND
_LABELS = 5
_GAINS = (MM_PER_MV, 5, 2.5)
_STEPS_PER_MM = 40


class Strip(NamedTuple):
    title: str
    at: int
    """The sample whose time the caption gives."""
    centre: int
    rows: int = 1
    tallest: int = 40
    """A row's height in mm, beyond which the gain is halved."""
    marks_p_waves: bool = False


def figure(recording: Recording, rhythm: Rhythm, strip: Strip) -> str:
    length = SECONDS * recording.rate
    start = max(0, min(strip.centre - strip.rows * length // 2, recording.length - strip.rows * length))
    stop = min(recording.length, start + strip.rows * length)
    edges = [Span(first, min(stop, first + length)) for first in range(start, stop, length)]
    traces = [_centred(recording.millivolts(*edge)) for edge in edges]
    fitting = (gain for gain in _GAINS if all(sum(_reach(gain * trace, gain)) <= strip.tallest for trace in traces))
    gain = next(fitting, _GAINS[-1])
    rows = [_row(recording, rhythm, strip, edge, gain * trace, gain) for edge, trace in zip(edges, traces, strict=True)]
    limits = [limit.microvolts for limit in recording.bounds if limit.start < stop and limit.stop > start]
    exact = any(span.start <= start and stop <= span.stop for span in recording.strips)
    bound = 0 if exact else None if None in limits else max((limit or 0 for limit in limits), default=None)
    fidelity = "approximate" if bound is None else f"within {math.ceil(bound)} µV" if bound else "exact"
    scale = f"{gain:g} mm/mV" if gain == MM_PER_MV else f"<b>{gain:g} mm/mV</b>"
    facts = f"25 mm/s, {scale} · {fidelity if limits else 'no trace'}"
    return (
        f'<figure class="strip"><figcaption><b>{quoted(strip.title)}</b> at {wording.time_at(recording, strip.at)}'
        f'<span>{facts}</span></figcaption><div class="paper">{"".join(rows)}</div></figure>'
    )


def _centred(millivolts: NDArray[np.float32]) -> NDArray[np.float64]:
    present = millivolts[np.isfinite(millivolts)]
    return millivolts.astype(np.float64) - (np.median(present) if len(present) else 0)


def _reach(heights: NDArray[np.float64], gain: float) -> tuple[int, int]:
    """The paper above and below the baseline, in whole squares, with room for the 1 mV pulse."""
    above, below = np.fmax.reduce(heights, initial=gain), -np.fmin.reduce(heights, initial=0)
    return 5 * math.ceil((above + 1) / 5), 5 * math.ceil((below + 1) / 5)


def _row(
    recording: Recording, rhythm: Rhythm, strip: Strip, edges: Span, heights: NDArray[np.float64], gain: float
) -> str:
    def x(sample: int) -> float:
        return round(_MARGIN + (min(max(sample, start), stop) - start) * MM_PER_SECOND / recording.rate, 2)

    start, stop = edges
    top, bottom = (min(reach, strip.tallest) for reach in _reach(heights, gain))
    height, zero = _LABELS + top + bottom, _LABELS + top
    clock = wording.clock_at(recording, start)
    began = f"{clock:%H:%M:%S}" if clock else wording.elapsed(start / recording.rate)
    parts = [_grid(height), f'<text class="began" x="0" y="3.8">{began}</text>']
    shaded = [(*span, "not usable") for span in spans.without([Span(start, stop)], [*rhythm.usable, *recording.gaps])]
    shaded += [(gap.start, gap.stop, wording.GAP_CAUSES.get(gap.cause, "gap")) for gap in recording.gaps]
    for first, last, word in [span for span in shaded if span[0] < stop and span[1] > start][:50]:
        parts.append(f'<path class="shade" d="M{x(first)} {_LABELS}H{x(last)}V{height}H{x(first)}z"/>')
        if word == wording.GAP_CAUSES["break"]:
            parts.append(f'<path class="break" d="M{x(first)} {_LABELS}V{height - 4}"/>')
        if x(last) - x(first) > 12 or word == wording.GAP_CAUSES["break"]:
            parts.append(f'<text class="gap" x="{(x(first) + x(last)) / 2:.1f}" y="{height - 1}">{word}</text>')
    for mark in [mark for mark in recording.marks if start <= mark < stop][:20]:
        parts.append(f'<path class="mark" d="M{x(mark)} {_LABELS}V{height}m-1.2 0l1.2-2.4l1.2 2.4z"/>')
    parts.append(f'<path class="trace" d="M0 {zero}h2.5v-{gain:g}h5v{gain:g}h1.5"/>')
    path = _trace_path(zero - heights, MM_PER_SECOND / recording.rate)
    parts.append(f'<path class="ecg" transform="scale({1 / _STEPS_PER_MM})" d="{path}"/>')
    for peak in rhythm.p_waves(start, stop) if strip.marks_p_waves else ():
        parts.append(f'<text class="wave" x="{x(peak)}" y="{height - 0.8}">P</text>')
    first, last = np.searchsorted(rhythm.beats, [start, stop]).tolist()
    for index in range(first, last):
        beat, letter = int(rhythm.beats[index]), rhythm.letter(index)
        parts.append(f'<text class="{"beat" if letter[0] in "N?" else "flag"}" x="{x(beat)}" y="3.8">{letter}</text>')
        before = int(rhythm.beats[index - 1]) if index and rhythm.valid[index - 1] else beat
        if x(beat) - x(before) > 9.5:
            interval = f"{1000 * (beat - before) / recording.rate:.0f}"
            parts.append(f'<text class="rr" x="{(x(beat) + x(before)) / 2:.1f}" y="3.8">{interval}</text>')
    size = f'width="{_WIDTH}mm" height="{height}mm" viewBox="0 0 {_WIDTH} {height}"'
    return f'<svg {size} role="img" aria-label="ECG from {wording.time_at(recording, start)}">{"".join(parts)}</svg>'


def _grid(height: int) -> str:
    """Lines rather than a pattern, which browsers print as a blurred bitmap."""
    paths = []
    for name, step in (("minor", 1), ("major", 5)):
        upright = f"v{height - _LABELS}m{step} {_LABELS - height}" * (_WIDTH // step + 1)
        level = f"h{_WIDTH}m-{_WIDTH} {step}" * ((height - _LABELS) // step + 1)
        paths.append(f'<path class="{name}" d="M0 {_LABELS}{upright}M0 {_LABELS}{level}"/>')
    return "".join(paths)


def _trace_path(depths: NDArray[np.float64], mm_per_sample: float) -> str:
    """The pen lifts at gaps. Each run is cut to the lowest and highest point in every 0.2 mm."""
    group = max(1, round(0.2 / mm_per_sample))
    commands = []
    for start, stop in ecg.runs(np.isfinite(depths)):
        groups = np.pad(depths[start:stop], (0, -(stop - start) % group), "edge").reshape(-1, group)
        extremes = np.column_stack([groups.argmin(1), groups.argmax(1)]) + group * np.arange(len(groups))[:, None]
        kept = start + np.unique([0, *extremes.ravel(), stop - start - 1])
        points = np.rint(np.column_stack([_MARGIN + kept * mm_per_sample, depths[kept]]) * _STEPS_PER_MM).astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
        commands.append(f"M{points[0, 0]} {points[0, 1]}l{steps or '0 0'}")
    return "".join(commands)
