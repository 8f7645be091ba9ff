"""What the report's charts share: their width, an axis of time, and becoming inline SVG."""

import io
import re
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from microholter.core import wording
from microholter.core.recording import Recording

WIDTH_INCHES = 7.3
GRID = "#e4e7eb"

_TICK_SECONDS = (1, 5, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400, 172_800, 604_800)


def label_time(axes: Any, recording: Recording, most_ticks: int = 12) -> None:
    fitting = (seconds for seconds in _TICK_SECONDS if recording.duration <= most_ticks * seconds)
    step = next(fitting, _TICK_SECONDS[-1])
    # After a break of unknown length there is no clock to label an axis with.
    is_broken = any(gap.cause == "break" for gap in recording.gaps)
    start = None if is_broken else recording.time_of(0)
    since_midnight = (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds() if start else 0
    ticks = np.arange(-since_midnight % min(step, 86_400), recording.duration + 1e-6, step).tolist()
    if start:
        style = "%H:%M:%S" if step < 60 else "%H:%M" if recording.duration < 30 * 3600 else "%a\n%H:%M"
        labels = [f"{wording.clock_at(recording, tick * recording.rate + 1):{style}}" for tick in ticks]
    else:
        labels = [wording.elapsed(tick)[: None if step < 60 else -3] for tick in ticks]
        axes.set_xlabel(f"Time {'recorded' if is_broken else 'since the start'} (h:mm{':ss' if step < 60 else ''})")
    axes.set_xticks(ticks, labels)
    axes.set_xlim(0, recording.duration)


def as_svg(figure: Figure, title: str) -> str:
    for axes in figure.axes:
        axes.tick_params(labelsize=7.5)
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set_fontsize(8)
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": title, "svg.image_inline": True}):
        figure.savefig(text, format="svg", dpi=250, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    # Inside HTML the namespaces are implied, and matplotlib's global style and numbered ids would leak or clash.
    svg = re.sub(r'<style.*?</style>| id="[\w.]+_\d+"', "", text.getvalue(), flags=re.DOTALL)
    opening = re.search(r'<svg[^>]*(viewBox="[^"]*")[^>]*>', svg)
    assert opening
    return f'<svg class="chart" role="img" aria-label="{title}" {opening[1]}>{svg[opening.end() :]}'
