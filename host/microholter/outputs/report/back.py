"""The back of the report: what is doubtful, what was edited, how it was recorded, and what the words mean."""

from html import escape

from microholter.analysis.rhythms import SUSTAINED_SECONDS
from microholter.core import wording
from microholter.outputs.findings import percent
from microholter.outputs.report import account, charts, markup, selection, strips
from microholter.outputs.report.contents import Contents
from microholter.outputs.report.rhythm import RATE_INTERVALS

_MOST_EDITS = 200
_MOST_DOUBTFUL = 60
_MODES = {
    "aztec": "the trace is compressed into short lines, within the error bound",
    "classic": "the trace is compressed into plateaus and slopes, with no limit to its error, most of all in the QRS",
    "lossless": "every sample is kept exactly",
    "events": "the trace is compressed coarsely, and kept exactly around unusual beats and button presses",
}


def pages(contents: Contents) -> list[str]:
    return [
        *_doubtful(contents),
        account.section(contents.recording, contents.analysis),
        _edits(contents),
        how_it_was_recorded(contents),
        markup.facts("What the words mean", _meanings(contents)),
    ]


def how_it_was_recorded(contents: Contents) -> str:
    return markup.facts("How it was recorded", _recording_facts(contents))


def _doubtful(contents: Contents) -> list[str]:
    doubtful, recording = contents.analysis.doubtful, contents.recording
    if not doubtful:
        return []
    note = "These look dangerous, but are probably movement. They are no findings, and count in no figure."
    note += f" These are the {_MOST_DOUBTFUL} longest of {len(doubtful):,}." if len(doubtful) > _MOST_DOUBTFUL else ""
    drawn = selection.doubtful_strips(contents.analysis)
    note += f" The {len(drawn)} longest are drawn." if len(drawn) < len(doubtful) else ""
    longest = sorted(doubtful, key=lambda each: each.start - each.stop)[:_MOST_DOUBTFUL]
    items = [
        f"{contents.time_at(each.start)} <b>{selection.doubted(each, recording.rate)}</b>"
        for each in sorted(longest, key=lambda each: each.start)
    ]
    listed = f'<div class="pairs">{markup.columns(items)}</div>' if len(drawn) < len(doubtful) else ""
    figures = [strips.figure(recording, contents.rhythm, strip._replace(tallest=30)) for strip in drawn]
    return ["<h2>Doubtful stretches</h2>", markup.note(note), listed, *figures]


def _edits(contents: Contents) -> str:
    edits = contents.analysis.edits
    if not edits:
        return ""
    items = "".join(f"<li>{markup.quoted(words)}</li>" for words in edits[-_MOST_EDITS:])
    rest = f" These are the last {_MOST_EDITS}." if len(edits) > _MOST_EDITS else ""
    caption = (
        f"All figures here include {wording.counted(len(edits), 'edit')} made in <code>holter view</code>."
        f" <code>--no-edits</code> gives the report without them.{rest}"
    )
    return f'<h2>What was edited</h2>{markup.note(caption)}<ol class="edits">{items}</ol>'


def _recording_facts(contents: Contents) -> dict[str, str]:
    recording = contents.recording
    modes = dict.fromkeys(piece.mode or recording.mode for piece in recording.pieces)
    facts = {
        "Beats": _beats(contents),
        "Sampling": f"{recording.rate} Hz. Millivolts rest on the gain setting, {recording.counts_per_mv} counts/mV.",
        "Storage": " ".join(f"Mode <code>{mode}</code>: {_MODES[mode]}." for mode in modes),
    }
    if recording.error_bound:
        facts["Error bound"] = (
            f"{wording.error_bound(recording).removeprefix('error bound ')}. No point of the trace is further than"
            " this from the one taken; a smaller wave may be lost. Each strip gives its own."
        )
    if recording.strips or recording.strips_left_out:
        facts["Exact strips"] = (
            f"{wording.counted(len(recording.strips), 'stretch was', 'stretches were')} kept exactly."
        )
        if recording.strips_left_out:
            left_out = wording.counted(recording.strips_left_out, "event")
            facts["Exact strips"] += f" For {left_out} there was no room, and only the compressed trace is left."
    if note := wording.clock_note(recording):
        facts["Clock"] = escape(note)
    faults = [f"{markup.quoted(problem)}." for problem in recording.problems[:10]]
    if recording.ending is None:
        faults.append("It was not closed: it was copied while running, the power failed, or the file is cut short.")
    return facts | ({"Faults": "<br>".join(fault[0].upper() + fault[1:] for fault in faults)} if faults else {})


def _beats(contents: Contents) -> str:
    analysis, marked = contents.analysis, len(contents.recording.beats)
    names = {"N": "normal", **contents.other_classes}
    words = f"{len(analysis.beats):,}: " + ", ".join(
        f"{contents.count_of(letter):,} {name} ({letter})" for letter, name in names.items()
    )
    if clipped := int(analysis.clipped.sum()):
        words += f". {clipped:,} ({percent(clipped, len(analysis.beats))}) were clipped by the amplifier; electrodes"
        words += " closer together would help"
    if marked != len(analysis.beats):
        words += f". The recorder itself marked {marked:,}; the analysis and any edits drop false marks and add missed"
        words += " beats. An export of the trace holds both sets"
    return f"{words}."


def _meanings(contents: Contents) -> dict[str, str]:
    step = wording.duration(charts.trend_bin(contents.recording)).replace(".0", "")
    return {
        "Usable": "All but gaps, noise, hum and a flat line, which count in no rate, share, pause or interval.",
        "Heart rate": f"A rate is 60 s over the mean interval; the lowest and highest are over {RATE_INTERVALS}"
        f" intervals. The trend's line is the mean of each {step}, and its band the range. A slow or fast rate counts"
        f" once it has held for {SUSTAINED_SECONDS} s.",
        "Runs": "A couplet is two ventricular beats in a row, and a run three or more. No beat in atrial fibrillation"
        " (AF) is counted as supraventricular. VF is ventricular flutter or fibrillation.",
        "Variability": "NN intervals lie between two normal beats, outside fibrillation, flutter and block. SDNN is"
        " their standard deviation, and SDANN that of their 5-minute means. RMSSD and pNN50 (the share over 50 ms) are"
        " of the steps between neighbours. The triangular index is their count over the histogram's peak. VLF, LF and"
        " HF are the power below 0.04, 0.15 and 0.4 Hz. SD1 and SD2 are the Poincaré plot's width and length, and DFA"
        " α1 says how alike their short swings are across scales.",
    }
