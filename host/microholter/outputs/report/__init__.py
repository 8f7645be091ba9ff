"""A recording's findings as one HTML page that needs no other file, no script and no network."""

from importlib.resources import files

from microholter.analysis import analyse
from microholter.analysis.edits import Handover
from microholter.analysis.result import Analysis
from microholter.core.recording import Recording, Span
from microholter.core.tables import printable
from microholter.inputs.guard import doubt_about
from microholter.outputs.report import (
    back,
    charts,
    findings,
    front,
    hours,
    markup,
    measurements,
    presses,
    selection,
    strips,
)
from microholter.outputs.report.contents import Contents
from microholter.outputs.report.verdict import verdict_on

_LONGEST_FOOTER = 90
_KEY = (
    "Over each beat: N normal, S supraventricular, V ventricular, Q could not be told{others}, with * if it is clipped;"
    " between beats, the interval in ms. At the left are the row's time, and a pulse of 1&nbsp;mV by 200&nbsp;ms."
    " A strip that is not exact was compressed within the error given, and may lack small waves."
    " Print at 100&nbsp;% to keep the scale."
)


def render(
    recording: Recording,
    name: str,
    analysis: Analysis | None = None,
    handover: Handover | None = None,
    *,
    stretch: Span | None = None,
    doubt: str = "",
) -> str:
    """The whole page. `name` is shown as its title. Without an `analysis`, the recording is analysed here.

    `stretch` gets figures of variability of its own. `doubt` is the one that arose on reading the input, if any did.
    """
    analysis, doubt = analysis or analyse(recording), doubt or doubt_about(recording)
    contents = Contents(recording, analysis, name, handover or Handover(), doubt, stretch)
    verdict = verdict_on(contents)
    leading = selection.leading_strip(contents, verdict.is_plain) if recording.length else None
    body = [
        front.page(contents, verdict, leading),
        *(_middle(contents, leading) if leading else ()),
        *back.pages(contents),
    ]
    style = files(__name__).joinpath("style.css").read_text("utf-8") + _footer(contents)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>ECG report: {markup.quoted(name)}</title><style>\n{style}</style></head><body>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _middle(contents: Contents, leading: strips.Strip) -> list[str]:
    recording, rhythm = contents.recording, contents.rhythm
    others = "".join(f", {letter} {name}" for letter, name in contents.other_classes.items() if letter not in "VSQ")
    unread_key = [markup.note(_KEY.format(others=others))]

    def drawn(title: str, chosen: list[strips.Strip]) -> list[str]:
        if not chosen:
            return []
        opening = [title and f"<h2>{title}</h2>", unread_key.pop() if unread_key else ""]
        return [*opening, *(strips.figure(recording, rhythm, strip) for strip in chosen)]

    notable = [strip for strip in selection.notable_strips(recording, rhythm) if strip != leading]
    return [
        *drawn("Strips picked by the reviewer", selection.picked_strips(contents)),
        presses.section(contents),
        *drawn("", presses.strips(recording, contents.handover.diary)),
        *drawn("Strips at the notes", selection.note_strips(contents.analysis)),
        *drawn("Strips of the findings", notable),
        measurements.intervals_section(contents),
        markup.section("RR intervals", charts.intervals(rhythm)) if rhythm.valid.any() else "",
        hours.section(recording, rhythm),
        *findings.episode_lists(recording, contents.analysis),
        measurements.variability_section(contents),
    ]


def _footer(contents: Contents) -> str:
    """Whose report each printed page is. Every character is escaped, so that none can end the style."""
    words = " · ".join(filter(None, [contents.handover.subject.strip().partition("\n")[0], contents.name]))
    escaped = "".join(f"\\{ord(letter):06x}" for letter in printable(words)[:_LONGEST_FOOTER])
    return f'@page {{ @bottom-left {{ content: "{escaped}"; font: 8pt sans-serif; color: #59616b; }} }}\n'
