"""The few kinds of HTML that the report is made of. Their arguments are HTML already, unless one says `text`."""

from collections.abc import Iterable, Sequence
from html import escape

from microholter.core.tables import printable

NONE = "–"


def quoted(text: str) -> str:
    """Text from a user's file."""
    return escape(printable(" ".join(text.split())))


def lines(text: str) -> str:
    """Text that a person typed, with its line breaks."""
    return "<br>".join(map(quoted, text.strip().splitlines()))


def note(content: str) -> str:
    return f'<p class="note">{content}</p>'


def figure(value: str, detail: str = "") -> str:
    return f"{value} <small>{detail}</small>" if detail else value


def section(title: str, *content: str) -> str:
    return f"<section>{title and f'<h2>{title}</h2>'}{''.join(content)}</section>"


def tiles(values: dict[str, str]) -> str:
    pairs = "".join(f"<div><dt>{label}</dt><dd>{value}</dd></div>" for label, value in values.items())
    return f'<dl class="tiles">{pairs}</dl>'


def facts(title: str, values: dict[str, str]) -> str:
    pairs = "".join(f"<dt>{label}</dt><dd>{value}</dd>" for label, value in values.items())
    return section(title, f'<dl class="facts">{pairs}</dl>')


def table(kind: str, headings: Sequence[str], rows: Iterable[Sequence[str]], totals: int = 0) -> str:
    """The last `totals` rows are set off from the others."""

    def cell(content: str) -> str:
        return f'<td class="zero">{content}</td>' if content in ("0", "0.0", "-", NONE) else f"<td>{content}</td>"

    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    lines = [f'<tr><th scope="row">{title}</th>{"".join(map(cell, cells))}</tr>' for title, *cells in rows]
    body, rest = "".join(lines[: len(lines) - totals]), "".join(lines[len(lines) - totals :])
    body = f"<tbody>{body}</tbody>" + (rest and f'<tbody class="totals">{rest}</tbody>')
    return f'<div class="wide"><table class="{kind}"><thead><tr>{head}</tr></thead>{body}</table></div>'


def columns(items: Iterable[str]) -> str:
    return f'<ul class="columns">{"".join(f"<li>{item}</li>" for item in items)}</ul>'
