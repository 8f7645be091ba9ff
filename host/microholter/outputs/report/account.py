"""Accounts for all of a recording's time: what is ECG, what is not and why, and where the power was off."""

from collections import Counter

from microholter.analysis import spans
from microholter.analysis.result import Analysis
from microholter.core import wording
from microholter.core.recording import Gap, Recording
from microholter.core.zones import unix_time
from microholter.outputs.report import markup

_NOT_ECG = "noise, hum or flat line"
_LISTED = 24
_MOVES = {
    "card-lost": "the memory card was pulled or failed, and the recorder went on in its own flash",
    "card-full": "the memory card was full, and the recorder went on in its own flash",
    "card-back": "the recorder went back to a memory card",
}


def samples_by_cause(analysis: Analysis) -> dict[str, int]:
    """They add up to the recording's length, less the one sample that stands for each break."""
    samples = Counter({"usable ECG": spans.total(analysis.usable())})
    for gap in _left_out(analysis):
        if gap.cause != "break":
            samples[wording.GAP_CAUSES.get(gap.cause, gap.cause)] += gap.stop - gap.start
    return dict(samples)


def section(recording: Recording, analysis: Analysis) -> str:
    """Nothing, if all of it is usable ECG that was stored in one place."""
    left_out = _left_out(analysis)
    moves = [
        f"<p>At {wording.time_at(recording, piece.start)} {_MOVES[piece.moved]}.</p>"
        for piece in recording.pieces
        if piece.moved
    ]
    if not left_out and not moves:
        return ""
    by_cause = samples_by_cause(analysis)
    whole = sum(by_cause.values())
    rows = [
        [cause[0].upper() + cause[1:], _time(samples, recording), f"{100 * samples / max(whole, 1):.1f} %"]
        for cause, samples in (*by_cause.items(), ("all that was recorded", whole))
    ]
    parts = [markup.table("account", ["", "h:mm:ss", "Share"], rows, totals=1), *moves]
    if breaks := sum(gap.cause == "break" for gap in left_out):
        parts.append(
            f"<p>The recording has {wording.counted(breaks, 'break')}, where the recorder lost power or restarted."
            " No time is counted for a break.</p>"
        )
    # Breaks first: they have no length to be chosen by.
    chosen = sorted(left_out, key=lambda gap: (gap.cause != "break", gap.start - gap.stop))[:_LISTED]
    parts.append(markup.columns(_item(recording, gap) for gap in sorted(chosen)))
    if len(left_out) > _LISTED:
        parts.append(markup.note(f"These are the {_LISTED} longest of {len(left_out):,} stretches."))
    return markup.section("Where the time went", *parts)


def _left_out(analysis: Analysis) -> list[Gap]:
    return [*analysis.gaps, *(Gap(*span, _NOT_ECG) for span in spans.without(analysis.unusable, analysis.gaps))]


def _time(samples: int, recording: Recording) -> str:
    return wording.elapsed(round(samples / recording.rate))


def _item(recording: Recording, gap: Gap) -> str:
    length = wording.duration((gap.stop - gap.start) / recording.rate)
    cause = "no usable ECG" if gap.cause == _NOT_ECG else wording.GAP_CAUSES.get(gap.cause, gap.cause)
    what = f"break of {_break_length(recording, gap)}" if gap.cause == "break" else f"{length}, {cause}"
    return f"{wording.time_at(recording, gap.start)} <b>{what}</b>"


def _break_length(recording: Recording, gap: Gap) -> str:
    """It is known where the clock was, on both sides."""
    before, after = recording.time_of(gap.start), recording.time_of(gap.stop)
    seconds = unix_time(after, recording.zone) - unix_time(before, recording.zone) if before and after else 0
    return wording.duration(seconds) if seconds > 0 else "unknown length"
