"""What every command that draws has in common: one style, and a window or a file."""

import io
import os
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from microholter.core.files import write_file
from microholter.errors import HolterError

INK = "#1b1f24"
BLUE = "#1f6fb2"
RED = "#c8372d"
AMBER = "#d98a00"
GREEN = "#2a8a57"
GREY = "#8a929c"

_FILE_DPI = 130
_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (11, 6), **subplots: Any
) -> tuple[Figure, list[Any]]:
    """A figure of `size` inches and a flat list of its axes. Other arguments go to `Figure.subplots`."""
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color(GREY)
        panel.tick_params(color=GREY, labelsize=9)
    return figure, axes


def plain(text: str) -> str:
    """Text from a user's file, made safe for a label: matplotlib reads $...$ as a formula."""
    return "".join(letter if letter.isprintable() else "?" for letter in text).replace("$", r"\$")


def save_or_show(figure: Figure, path: str | Path | None, default_name: str, inputs: Iterable[Path] = ()) -> None:
    """Save to `path`; without one, open a window, or save as `default_name` where there can be none."""
    if path is None and _show(figure):
        return
    target = Path(path or default_name)
    if not target.suffix or (path is None and target.suffix != ".png"):
        target = Path(f"{target}.png")
    if target.suffix.lower() not in _FORMATS:
        raise HolterError(f"{target}: a picture's name must end in {', '.join(_FORMATS)}")
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A letter of a file's name that the font lacks is drawn as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=target.suffix[1:].lower(), dpi=_FILE_DPI)
    write_file(target, picture.getvalue(), inputs)
    print(f"saved {target}" if path else f"there is no display for a window, so saved {target}", file=sys.stderr)


def _show(figure: Figure) -> bool:
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    from matplotlib import pyplot

    try:
        window = pyplot.figure(figsize=tuple(figure.get_size_inches()), FigureClass=lambda **_: figure)  # type: ignore[arg-type]
    except (ImportError, RuntimeError):
        return False
    shown = window.canvas.required_interactive_framework is not None or "web" in matplotlib.get_backend().lower()
    if shown:
        pyplot.show()
    pyplot.close(window)
    return shown
