"""The pictures of `holter plot`: a recording, a simulation beside its input, and the detector's errors."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from microholter.core import wording
from microholter.core.ecg import MISSING, Annotations, Digitized, Signal, beat_indices
from microholter.core.figures import AMBER, BLUE, GREEN, GREY, INK, RED, new_figure, plain
from microholter.core.recording import BeatFlag, Recording, Span
from microholter.evaluation.scoring import Score

MAX_ERROR_PANELS = 12

_COLUMNS = 2500
_MAX_LETTERS = 90
_MAX_MARKERS = 600
_ERROR_SECONDS = 5
_RATE_SECONDS = 10
_RATE_POINTS = 240
_BEAT_KINDS = (
    ("typical beat", GREEN, "v"),
    ("early", AMBER, "D"),
    ("unusual shape", RED, "s"),
    ("in noise", GREY, "o"),
)


def draw_recording(recording: Recording, name: str, start: int, stop: int) -> Figure:
    """Samples `start` to `stop`, over the whole recording's heart rate."""
    figure, (trace, overview) = new_figure(2, size=(11, 5.6), height_ratios=[3, 1])
    when = f"from {wording.time_at(recording, start)}" if recording.time_of(start) else ""
    modes = " and ".join(dict.fromkeys(piece.mode or recording.mode for piece in recording.pieces))
    _title(figure, name, recording.synthetic, f"{recording.rate} Hz", modes, wording.error_bound(recording), when)
    _draw_decoded(trace, recording, start, stop)
    trace.set_xlabel("Seconds from the start")
    _draw_overview(overview, recording, start, stop)
    return figure


def draw_simulation(signal: Signal, digitized: Digitized, recording: Recording, start: int, stop: int) -> Figure:
    """The input, what the recording gives back, and the difference."""
    figure, (before, after, error) = new_figure(3, size=(11, 6.4), sharex=True, height_ratios=[2.4, 2.4, 1])
    bits = 8 * recording.size / recording.duration
    _title(
        figure, signal.name, signal.synthetic, f"{signal.lead} at {recording.rate} Hz", f"stored at {bits:.0f} bit/s"
    )
    taken = _millivolts(digitized, start, stop)
    _draw_trace(before, taken, start, recording.rate, INK)
    has_letters = _draw_reference(before, signal.reference, signal.rate, start / recording.rate, stop / recording.rate)
    _subtitle(before, "What the ADC sampled" + (", with its reference beat labels" if has_letters else ""))
    after.sharey(before)
    _draw_decoded(after, recording, start, stop, also_fit=taken)
    _subtitle(after, f"Reconstruction (mode {recording.mode}), with the beats the firmware found")

    difference = 1000 * (recording.millivolts(start, stop) - taken)
    largest = float(np.fmax.reduce(np.abs(difference), initial=0))
    _draw_trace(error, difference, start, recording.rate, GREY)
    shown = [limit for limit in recording.bounds if limit.start < stop and limit.stop > start and limit.microvolts]
    if shown:
        firsts, lasts, limits = np.array(shown, np.float64).T
        for sign in (-1, 1):
            error.hlines(sign * limits, firsts / recording.rate, lasts / recording.rate, RED, "dashed", linewidth=0.8)
    reach = 1.3 * max([largest, 5, *(limit.microvolts or 0 for limit in shown)])
    error.set(ylim=(-reach, reach), ylabel="µV", xlabel="Seconds from the start")
    _subtitle(error, f"Error: at most {largest:.0f} µV here; {wording.error_bound(recording)}")
    return figure


def draw_errors(signal: Signal, detected: NDArray[np.int64], score: Score, start: int, stop: int) -> Figure:
    """The first stretches between `start` and `stop` that hold an error. Positions are at the signal's own rate."""
    errors = np.sort(np.concatenate([score.missed, score.false]))
    errors = errors[(errors >= start) & (errors < stop)]
    length = round(_ERROR_SECONDS * signal.rate)
    firsts: list[int] = []
    for sample in errors.tolist():
        if len(firsts) < MAX_ERROR_PANELS and (not firsts or sample >= firsts[-1] + length):
            firsts.append(max(0, sample - length // 2))
    columns = 1 if len(firsts) < 4 else 2
    rows = max(1, -(-len(firsts) // columns))
    figure, panels = new_figure(rows, columns, size=(11, 1.2 + max(2.2, 1.55 * rows)))
    later = errors[errors >= firsts[-1] + length] if firsts else errors
    rest = f"{len(later):,} more follow: --from {int(later[0] / signal.rate)}" if len(later) else ""
    _title(figure, signal.name, signal.synthetic, f"{score.fn:,} missed and {score.fp:,} false beats in all", rest)
    firsts = firsts or [start]
    for panel, first in zip(panels, firsts, strict=False):
        values = signal.millivolts[first : first + length]
        _draw_trace(panel, values, first, signal.rate, INK)
        _fit(panel, values)
        _draw_reference(panel, signal.reference, signal.rate, first / signal.rate, (first + length) / signal.rate)
        seconds = detected[(detected >= first) & (detected < first + length)] / signal.rate
        panel.plot(seconds, np.full(len(seconds), 0.04), "^", color=GREEN, ms=5, transform=panel.get_xaxis_transform())
        for samples, colour in ((score.missed, RED), (score.false, AMBER)):
            for sample in samples[(samples >= first) & (samples < first + length)]:
                panel.axvline(sample / signal.rate, color=colour, alpha=0.3, linewidth=9, zorder=0)
    for panel in panels[len(firsts) :]:
        panel.set_visible(False)
    figure.supxlabel("Seconds from the start; letters are the reference labels", fontsize=10)
    handles = [Line2D([], [], color=GREEN, marker="^", linestyle="", label="detected")]
    handles += [Line2D([], [], color=c, alpha=0.3, lw=9, label=word) for word, c in (("missed", RED), ("false", AMBER))]
    figure.legend(handles=handles, loc="upper right", ncols=3, frameon=False, fontsize=9)
    return figure


def label_source(figure: Figure, signal: Signal) -> Figure:
    """Names the input in a corner of a figure that was drawn from bare ADC codes."""
    text = f"{signal.name[:40]}, {'synthetic' if signal.synthetic else f'lead {signal.lead}'}"
    figure.text(0.995, 0.005, plain(text), ha="right", va="bottom", fontsize=9, color=INK)
    return figure


def _title(figure: Figure, name: str, synthetic: bool, *facts: str) -> None:
    text = f"{name[:40]}{' (synthetic)' if synthetic else ''}: {', '.join(filter(None, facts))}"
    figure.suptitle(plain(text), x=0.008, ha="left", fontsize=12, fontweight="bold", color=INK)


def _subtitle(axes: Any, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10, color=INK)


def _millivolts(digitized: Digitized, start: int, stop: int) -> NDArray[np.float32]:
    codes = digitized.codes[start:stop]
    values = (codes.astype(np.float32) - digitized.baseline) / digitized.counts_per_mv
    return np.where(codes == MISSING, np.nan, values).astype(np.float32)


def _draw_trace(axes: Any, values: NDArray[np.floating], start: int, rate: float, colour: str) -> None:
    """A long stretch is drawn as its envelope, which keeps every peak."""
    if len(values) <= 10 * _COLUMNS:
        axes.plot((start + np.arange(len(values))) / rate, values, color=colour, linewidth=0.9)
    else:
        edges = np.linspace(0, len(values), _COLUMNS, endpoint=False).astype(np.intp)
        low, high = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
        axes.fill_between((start + edges) / rate, low, high, color=colour, linewidth=0.5)
    axes.set(xlim=(start / rate, (start + len(values)) / rate), ylabel="mV")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(color="#e9ecef", linewidth=0.7)
    axes.set_axisbelow(True)


def _fit(axes: Any, *traces: NDArray[np.floating]) -> None:
    """Leaves room over the trace for the beats' marks."""
    low = min(float(np.fmin.reduce(trace, initial=np.inf)) for trace in traces)
    high = max(float(np.fmax.reduce(trace, initial=-np.inf)) for trace in traces)
    if low <= high:
        span = max(high - low, 0.5)
        axes.set_ylim((low + high) / 2 - 0.6 * span, (low + high) / 2 + 0.7 * span)


def _draw_reference(axes: Any, reference: Annotations | None, rate: float, begin: float, end: float) -> bool:
    if reference is None:
        return False
    shown = [index for index in beat_indices(reference) if begin <= reference.samples[index] / rate < end]
    for index in shown if len(shown) <= _MAX_LETTERS else ():
        symbol = str(reference.symbols[index])
        style = {"color": INK if symbol in "NLR" else RED, "fontsize": 9, "ha": "center", "va": "center"}
        axes.text(reference.samples[index] / rate, 0.94, symbol, transform=axes.get_xaxis_transform(), **style)
    return 0 < len(shown) <= _MAX_LETTERS


def _draw_decoded(
    axes: Any, recording: Recording, start: int, stop: int, also_fit: NDArray[np.floating] | None = None
) -> None:
    rate, values = recording.rate, recording.millivolts(start, stop)
    _draw_trace(axes, values, start, rate, BLUE)
    _fit(axes, values, values if also_fit is None else also_fit)
    full_height = axes.get_xaxis_transform()
    beats, flags, marks, noise = recording.noted_in(start, stop)
    tests = [flags & flag != 0 for flag in (BeatFlag.IN_NOISE, BeatFlag.UNUSUAL, BeatFlag.EARLY)]
    kinds = np.select(tests, [3, 2, 1], 0)
    for kind, (label, colour, marker) in enumerate(_BEAT_KINDS):
        seconds = beats[kinds == kind] / rate
        if 0 < len(seconds) <= _MAX_MARKERS:
            style = {"color": colour, "ms": 5.5 if len(beats) < 150 else 2.5, "label": label}
            axes.plot(seconds, np.full(len(seconds), 0.94), marker, transform=full_height, **style)
    gaps = [Span(gap.start, gap.stop) for gap in recording.gaps if gap.cause != "break"]
    shadings = {"gap": (GREY, gaps), "noise": (AMBER, noise), "exact": (GREEN, recording.strips)}
    for label, (colour, spans) in shadings.items():
        bars = [(first / rate, (last - first) / rate) for first, last in spans if first < stop and last > start]
        if bars:
            axes.broken_barh(bars, (0, 1), transform=full_height, color=colour, alpha=0.2, linewidth=0, label=label)
    if breaks := [gap.stop / rate for gap in recording.gaps if gap.cause == "break" and start < gap.stop < stop]:
        axes.vlines(breaks, 0, 1, GREY, transform=full_height, linewidth=3, label="break of unknown length")
    if marks:
        axes.vlines(np.array(marks) / rate, 0, 1, INK, "dashed", transform=full_height, linewidth=1, label="button")
    if axes.get_legend_handles_labels()[0]:
        spacing = {"borderaxespad": 0, "handletextpad": 0.2, "columnspacing": 0.8, "handlelength": 1.4}
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=8, frameon=False, fontsize=9, **spacing)


def _draw_overview(axes: Any, recording: Recording, start: int, stop: int) -> None:
    middles, rates = _rates(recording)
    axes.plot(middles / recording.rate, rates, color=INK, linewidth=0.7)
    for gap in (gap for gap in recording.gaps if gap.cause == "break"):
        axes.axvline(gap.stop / recording.rate, color=GREY, linewidth=2)
    axes.axvspan(start / recording.rate, stop / recording.rate, color=BLUE, alpha=0.35, linewidth=1.5)
    axes.set(xlim=(0, recording.duration), ylabel="bpm")
    axes.set_ylim(np.fmin.reduce(rates, initial=55) - 5, np.fmax.reduce(rates, initial=95) + 5)
    unit = 3600 if recording.duration > 4 * 3600 else 60 if recording.duration > 240 else 1
    ticks = MaxNLocator(10, integer=True, steps=[1, 2, 3, 5, 6]).tick_values(0, max(1, recording.duration / unit))
    axes.set_xticks([tick * unit for tick in ticks if 0 <= tick * unit <= recording.duration])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: wording.elapsed(seconds)))
    _subtitle(axes, "Heart rate through the whole recording; the stretch above is shaded")


def _rates(recording: Recording) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The pulse at evenly spread places, which are no more in a long recording than in a short one."""
    half = _RATE_SECONDS * recording.rate // 2
    middles = np.linspace(
        0, recording.length, min(_RATE_POINTS, 2 + recording.length // recording.rate), dtype=np.int64
    )
    gap_starts = np.array([gap.start for gap in recording.gaps], np.int64)
    rates = np.full(len(middles), np.nan)
    for index, middle in enumerate(middles.tolist()):
        beats, flags, *_ = recording.noted_in(middle - half, middle + half)
        is_clean = flags & BeatFlag.IN_NOISE == 0
        is_sound = (np.diff(np.searchsorted(gap_starts, beats)) == 0) & is_clean[1:] & is_clean[:-1]
        if is_sound.sum() >= 2:
            rates[index] = 60 * recording.rate / np.diff(beats)[is_sound].mean()
    return middles, rates
