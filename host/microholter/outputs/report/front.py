"""Page 1: who and when, the conclusion, the trend, a strip of the most important finding, and all the findings."""

from html import escape

from microholter.core import wording
from microholter.outputs.findings import percent
from microholter.outputs.report import charts, findings, markup, strips
from microholter.outputs.report.contents import Contents
from microholter.outputs.report.rhythm import Episode
from microholter.outputs.report.verdict import Verdict

_CLIPPED_SHARE = 0.01
_TALLEST_STRIP_MM = 30


def page(contents: Contents, verdict: Verdict, leading: strips.Strip | None) -> str:
    recording, rhythm = contents.recording, contents.rhythm
    parts = [
        f"<h1>ECG report <small>{markup.quoted(contents.name)}</small></h1>",
        markup.note(
            "One lead, analysed automatically: check findings on the trace. Not a medical device, and not a diagnosis."
        ),
        f'<p class="notice alarm">{markup.quoted(contents.doubt)}</p>' if contents.doubt else "",
        _who_and_when(contents),
        *(f'<p class="notice">{escape(notice)}</p>' for notice in _notices(contents)),
        _conclusion(contents, verdict),
    ]
    if rhythm.valid.any():
        parts.append(markup.section("Heart rate", key_figures(contents), charts.trend(recording, rhythm)))
    if leading:
        parts.append(strips.figure(recording, rhythm, leading._replace(tallest=_TALLEST_STRIP_MM)))
    # Last, so that a long conclusion pushes only the table's least rows over the page.
    if contents.holds_ecg or contents.found:
        parts.append(findings.overview(recording, rhythm))
    return f'<div class="front">{"".join(parts)}</div>'


def _who_and_when(contents: Contents) -> str:
    recording, handover = contents.recording, contents.handover
    usable = contents.rhythm.usable_samples()
    breaks = sum(gap.cause == "break" for gap in recording.gaps)
    length = f"{contents.duration(recording.length)}, of which {percent(usable, recording.length)} is usable"
    length += f"; {wording.counted(breaks, 'break')} without power" if breaks else ""
    length += f"; {wording.counted(len(recording.marks), 'button press', 'button presses')}" if recording.marks else ""
    edits = f"{wording.counted(len(contents.analysis.edits), 'correction')}" if contents.analysis.edits else ""
    is_reviewed = edits or handover.conclusion or handover.strips
    reviewer = markup.quoted(handover.reviewer) or ("not named" if is_reviewed else "not reviewed")
    rows = {
        "Subject": markup.lines(handover.subject) or '<span class="zero">not given</span>',
        "Recorded": _span_of_time(contents),
        "Length": length,
        "Reviewer": markup.figure(reviewer, edits and f"with {edits}, listed at the back"),
    }
    return f'<dl class="who">{"".join(f"<dt>{label}</dt><dd>{value}</dd>" for label, value in rows.items())}</dl>'


def _span_of_time(contents: Contents) -> str:
    recording = contents.recording
    start, end = recording.time_of(0), wording.clock_at(recording, recording.length)
    if not start or not end:
        return "at an unknown time" + (", so times count from the start" if not end else "")
    until = f"{end:%H:%M}" if end.date() == start.date() else f"{end:%a %d %b %Y, %H:%M}"
    until += "" if recording.time_of(recording.length) else " or later"
    changes = "; ".join(str(change) for _, change in wording.clock_changes(recording))
    return markup.figure(f"{start:%a %d %b %Y, %H:%M} to {until}", changes)


def _conclusion(contents: Contents, verdict: Verdict) -> str:
    headline, details = escape(verdict.headline), escape(" ".join(verdict.details))
    if not contents.handover.conclusion:
        return markup.section("Summary", f"<p><b>{headline}</b> {details}</p>")
    # The table lists what was found, so beside a person's words only the rest is worth the room.
    automatic = details if verdict.is_grave else f"{headline} {details}"
    conclusion = f'<h2>Conclusion</h2><p class="conclusion">{markup.lines(contents.handover.conclusion)}</p>'
    return conclusion + (automatic and markup.note(f"From the analysis: {automatic}"))


def key_figures(contents: Contents) -> str:
    def timed(episode: Episode | None) -> str:
        if episode is None:
            return markup.NONE
        return markup.figure(f"{episode.value:.0f}", f"at {contents.time_at(episode.start)}")

    lowest, highest = contents.rhythm.extreme_rates() or (None, None)
    measured = {"PR": contents.intervals.pr, "QRS": contents.intervals.qrs, "QTc": contents.intervals.qtc}
    figures = {
        "Beats": f"{len(contents.analysis.beats):,}",
        "Mean": f"{contents.rhythm.mean_rate():.0f} bpm",
        "Lowest": timed(lowest),
        "Highest": timed(highest),
    }
    if any(measured.values()):
        numbers = " / ".join(f"{ms:.0f}" if ms else markup.NONE for ms in measured.values())
        figures[" / ".join(measured)] = f"{numbers} ms"
    return markup.tiles(figures)


def _notices(contents: Contents) -> list[str]:
    recording, analysis, rhythm = contents.recording, contents.analysis, contents.rhythm
    notices = ["Synthetic signal: this is not a recording of a person."] if recording.synthetic else []
    if not recording.length:
        notices.append("The recording holds no samples.")
    elif not contents.holds_ecg:
        no_beats = "" if rhythm.clean.any() else "No beats were found. "
        notices.append(
            f"No ECG was found: the signal is noise, hum, a flat line or gaps. {no_beats}Check the electrodes."
        )
    elif silences := rhythm.silences():
        longest = max(silences, key=lambda silence: silence.value)
        notices.append(
            f"No beat was found for {wording.duration(longest.value)} from {contents.time_at(longest.start)}."
            " It is not counted as a pause; look at the trace."
        )
    if (clipped := int(analysis.clipped.sum())) > _CLIPPED_SHARE * len(analysis.beats):
        notices.append(
            f"{wording.counted(clipped, 'beat')} ({100 * analysis.clipped.mean():.0f} %) went beyond the amplifier's"
            " range, so their height and shape are not true."
        )
    if recording.ending not in (None, "stopped"):
        notices.append(f"The recording ended because {wording.ENDINGS[recording.ending]}.")
    if recording.ending is None or recording.problems:
        notices.append("The file is damaged or may be incomplete; the back of this report says how.")
    return [*notices, *filter(None, [wording.filled_in(recording)])]
