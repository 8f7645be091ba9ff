"""Draws where the electrodes go, for docs/guide.md.

python tools/electrode_picture.py
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import make_interp_spline

TARGET = Path(__file__).parents[1] / "docs/img/electrodes.png"

Curve = list[tuple[float, float]]

# Curves through points of the wearer's left half, in cm from the notch between the collarbones.
OUTLINE: list[Curve] = [
    [(5.5, 11), (5.6, 7), (8, 4), (15, 1.5), (20, -1), (23, -8), (25, -22)],
    [(18, -23), (16.8, -18), (16, -13)],
    [(16, -13), (15.3, -22), (13.8, -34), (15.5, -46)],
]
BONES: list[Curve] = [
    [(1.5, -0.3), (6, -0.2), (11, 0.8), (16, -0.8)],
    [(0, -1.5), (0, -10), (0, -19)],
    [(0, -19), (3.5, -23), (8, -29), (13, -31)],
    *([(1.2, y), (7, y - drop), (13, y - drop + 1)] for y, drop in ((-8, 1), (-12, 2), (-16, 3.5))),
    [(3.5, -23), (8, -25), (13, -24.5)],
]
ELECTRODES = [
    ("RA", -9.5, -3.6, "below the right\ncollarbone"),
    ("LA", 10.3, -30.2, "on the lowest\nleft rib"),
    ("RL", -10.3, -30.2, "on the lowest\nright rib"),
]


def main() -> None:
    figure = Figure(figsize=(5.6, 3.7))
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal", xlim=(-46, 46), ylim=(-48, 13))
    axes.axis("off")
    for curves, colour, width in (OUTLINE, "#444444", 1.6), (BONES, "#d9d9d9", 4):
        for points in curves:
            spline = make_interp_spline(np.linspace(0, 1, len(points)), points, k=2)
            across, up = spline(np.linspace(0, 1, 60)).T
            axes.plot(across, up, -across, up, color=colour, linewidth=width, solid_capstyle="round")
    for name, x, y, place in ELECTRODES:
        disc = {"boxstyle": "circle", "color": "#1565c0"}
        axes.text(x, y, name, color="white", weight="bold", ha="center", va="center", bbox=disc)
        line = {"arrowstyle": "-", "color": "#1565c0", "shrinkB": 8}
        axes.annotate(place, (x, y), (np.sign(x) * 35, y), ha="center", va="center", arrowprops=line)
    for x, side in (-30, "wearer's right"), (30, "wearer's left"):
        axes.text(x, 9, side, ha="center", color="#666666", style="italic")
    figure.savefig(TARGET, dpi=100)
    print(TARGET)


if __name__ == "__main__":
    main()
