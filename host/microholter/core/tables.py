"""Plain-text tables that fit 80 columns where they can, and never cut a cell short."""

import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 80

Row = Sequence[str]


def number(value: float | None, decimals: int = 0) -> str:
    """A figure for a cell, or a dash where there is none."""
    return "-" if value is None else f"{value:.{decimals}f}"


def printable(text: str) -> str:
    """Text from a user's file, with nothing left in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def render(*sections: Sequence[Row], groups: Sequence[tuple[str, int, int]] = ()) -> str:
    """Sections of rows with rules between them. A row's first cell is its name; the others are aligned right.

    Each of `groups` is a title with the first and last column that it stands over.
    """
    rows = [row for section in sections for row in section]
    longest_name, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    gap = 2 if longest_name + sum(widths) + 2 * len(widths) <= WIDTH else 1
    widths = [width + gap for width in widths]
    name_width = min(longest_name, max(WIDTH - sum(widths), len(rows[0][0])))

    lines = []
    if groups:
        line = ""
        for title, first, last in groups:
            line = line.ljust(name_width + sum(widths[: first - 1]) + gap)
            line += f" {title} ".center(sum(widths[first - 1 : last]) - gap, "-")
        lines.append(line)
    for index, section in enumerate(filter(None, sections)):
        if index:
            lines.append("-" * (name_width + sum(widths)))
        for name, *cells in section:
            figures = "".join(map(str.rjust, cells, widths))
            if len(name) > name_width:
                lines += [printable(name), " " * name_width + figures]
            else:
                lines.append(printable(name).ljust(name_width) + figures)
    return "\n".join(line.rstrip() for line in lines)


def footnotes(remarks: Iterable[str]) -> list[str]:
    """Each remark, wrapped to stand under a table."""
    return [textwrap.fill(printable(remark), WIDTH, subsequent_indent="  ") for remark in remarks]
