"""What the page of a recording may ask for, and do."""

from datetime import datetime
from itertools import pairwise
from typing import Any

from microholter.analysis.edits.edit import LABELS, LONGEST_NOTE, LONGEST_STRIP_SECONDS
from microholter.analysis.edits.handover import LIMIT_RANGES, LONGEST_FIELDS
from microholter.analysis.result import KINDS
from microholter.core import wording
from microholter.outputs.export import FORMATS, SIGNAL_FORMATS
from microholter.viewer import beat_sets, documents, findings, shapes, summary
from microholter.viewer.episodes import LOOKS, SHORT_WORDS
from microholter.viewer.orders import orders_for
from microholter.viewer.overview import overview
from microholter.viewer.review import Review, Snapshot
from microholter.viewer.server import Answer, Document, Site, SiteServer, number
from microholter.viewer.stretch import stretch

_EPOCH = datetime(1970, 1, 1)


def server_for(review: Review, port: int = 0) -> SiteServer:
    return SiteServer(site_for(review), port)


def site_for(review: Review) -> Site:
    questions: dict[str, Answer] = {
        "api/recording": lambda _: _facts(review),
        "api/shelf": lambda _: {"names": [review.name], "open": 0},
        "api/state": lambda asked: _state(review, review.after(number(asked, "after")) if asked else review.now),
        "api/stretch": lambda asked: stretch(review, number(asked, "start"), number(asked, "stop")),
        "api/lines": lambda asked: stretch(review, number(asked, "start"), number(asked, "stop"), thinned=True),
        "api/overview": lambda asked: overview(review.now, number(asked, "columns")),
        "api/kinds": lambda _: findings.kinds(review),
        "api/findings": lambda asked: findings.part_of_list(
            review,
            asked.get("kind", ""),
            offset=number(asked, "offset"),
            since=number(asked, "since"),
            order=asked.get("order", ""),
        ),
        "api/groups": lambda _: shapes.groups(review.now.analysis),
        "api/overlay": lambda asked: shapes.overlay(review.recording, review.now.analysis, number(asked, "group")),
        "api/histogram": lambda _: beat_sets.histogram(review.now.analysis),
        "api/beats": lambda asked: beat_sets.page(
            review.recording,
            review.now.analysis,
            asked.get("set", ""),
            offset=number(asked, "offset"),
            count=number(asked, "count"),
            order=asked.get("order", ""),
        ),
        "api/summary": lambda _: summary.tables(review.now),
        "api/intervals": lambda _: summary.intervals(review.recording, review.now),
        "api/handover": lambda _: _handover(review.now),
    }
    files: dict[str, Document] = {
        "report": lambda _: documents.report_of(review),
        "export": lambda asked: documents.export_of(review, asked),
    }
    return Site("recording.html", questions, orders_for(review), files)


def _facts(review: Review) -> dict[str, Any]:
    recording = review.recording
    return {
        "name": review.name,
        "rate": recording.rate,
        "length": recording.length,
        "duration": wording.duration(recording.duration),
        "mode": recording.mode,
        "synthetic": recording.synthetic,
        "countsPerMv": recording.counts_per_mv,
        "pieces": [
            {"start": piece.start, "clock": piece.start_time and _seconds(piece.start_time)}
            for piece in recording.pieces
        ],
        "clockChanges": [
            {"start": sample, "clock": _seconds(change.became), "repeated": max(0, -change.shift)}
            for sample, change in wording.clock_changes(recording)
        ],
        "hasReference": review.reference is not None,
        "editsFile": review.file and review.file.name,
        "longestNote": LONGEST_NOTE,
        "longestStrip": LONGEST_STRIP_SECONDS,
        "longestFields": LONGEST_FIELDS,
        "limitRanges": LIMIT_RANGES,
        "labels": LABELS,
        "kinds": list(KINDS),
        "episodeWords": LOOKS,
        "shortWords": SHORT_WORDS,
        "formats": FORMATS,
        "personalFormats": SIGNAL_FORMATS,
        "doubt": review.doubt,
    }


def _seconds(time: datetime) -> float:
    return (time - _EPOCH).total_seconds()


def _handover(now: Snapshot) -> dict[str, Any]:
    handover, diary = now.handover, dict(now.handover.diary)
    return {
        "fields": {name: getattr(handover, name) for name in LONGEST_FIELDS},
        "presses": [[mark, diary.get(mark, "")] for mark in now.marks],
        "strips": handover.strips,
    }


def _state(review: Review, now: Snapshot) -> dict[str, Any]:
    obstacle = review.obstacle()
    return {
        "serial": now.serial,
        "revision": now.revision,
        "stage": now.stage,
        "progress": now.progress,
        "beats": now.analysis and len(now.analysis.beats),
        "edits": len(now.edits),
        "canRedo": now.can_redo,
        "limits": now.limits._asdict(),
        "hasWaves": bool(now.analysis and now.analysis.waves),
        "obstacle": obstacle,
        "notices": _notices(review, now, obstacle),
    }


def _notices(review: Review, now: Snapshot, obstacle: str) -> list[str]:
    recording, analysis = review.recording, now.analysis
    notices = [f"Corrections cannot be saved: {obstacle}."] if obstacle else []
    notices += [f"There is no analysis: {now.failure}."] if now.failure else []
    notices += [f"{remark[0].upper()}{remark[1:]}." for remark in (*review.remarks, *now.problems)]
    if recording.ending in wording.ENDINGS and recording.ending != "stopped":
        notices.append(f"The recording ended because {wording.ENDINGS[recording.ending]}.")
    if any(before.start_time and not piece.start_time for before, piece in pairwise(recording.pieces)):
        notices.append("After a break of unknown length, ≥ marks the earliest that the time can be.")
    if not recording.length:
        notices.append("This recording holds no samples.")
    elif analysis and not len(analysis.beats):
        notices.append("No beats were found in this recording.")
    if analysis and (clipped := int(analysis.clipped.sum())):
        notices.append(f"The front end clipped {wording.counted(clipped, 'beat')}; each has a bar over its label.")
    return [notice for notice in (*notices, wording.filled_in(recording), wording.clock_note(recording)) if notice]
