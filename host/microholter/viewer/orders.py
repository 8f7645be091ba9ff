"""Turns what the page asks to be changed into edits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.edits import Edit
from microholter.analysis.edits.edit import ON_A_GROUP, ON_A_STRETCH, RUN_CLASSES
from microholter.analysis.edits.on_episodes import SHORTEST_RUN
from microholter.analysis.result import Analysis, Limits
from microholter.analysis.spans import nearest
from microholter.errors import HolterError
from microholter.viewer import beat_sets, shapes
from microholter.viewer.review import Review
from microholter.viewer.server import Answer, number

Fields = Mapping[str, Any]

# How far an end that a hand has set is taken to a beat. A pause may end in noise, where there is none.
_SNAP_SECONDS, _PAUSE_SNAP_SECONDS = 1.0, 0.2


def orders_for(review: Review) -> dict[str, Answer]:
    def undo(fields: Fields) -> str:
        return review.undo(number(fields, "index") if fields else -1).words(review.recording)

    return {
        "api/edit": lambda fields: _edit(review, fields),
        "api/draw": lambda fields: _draw(review, fields),
        "api/undo": undo,
        "api/redo": lambda _: review.redo().words(review.recording),
        "api/drop": lambda fields: _drop(review, fields),
        "api/field": lambda fields: review.set_field(str(fields.get("name")), str(fields.get("text", ""))),
        "api/limits": lambda fields: review.set_limits(Limits._make(map(fields.get, Limits._fields))),
    }


def _edit(review: Review, fields: Fields) -> str:
    action = str(fields.get("action"))
    if action in ON_A_GROUP:
        samples = _group(review.now.analysis, fields)
    else:
        samples = _span(fields) if action in ON_A_STRETCH else np.array([number(fields, "at")])
    edit = Edit(action, samples, str(fields.get("value", "")))
    review.add(edit)
    return edit.words(review.recording)


def _drop(review: Review, fields: Fields) -> str:
    """Takes back a picked strip or a diary entry, wherever it stands among the edits."""
    for index, edit in enumerate(review.now.edits):
        if (edit.action, *edit.span) == (fields.get("action"), *_span(fields)):
            return review.undo(index).words(review.recording)
    raise HolterError("there is nothing to undo")


def _draw(review: Review, fields: Fields) -> dict[str, Any]:
    """Gives the episode as it was drawn too, since its ends go to the nearest beats."""
    analysis, kind, ends = review.now.analysis, str(fields.get("kind")), _span(fields)
    if analysis is None:
        raise HolterError("the beats have not been read yet")
    was = fields.get("was")
    old = Edit("reject", _span(was), str(was.get("kind"))) if isinstance(was, dict) else None
    is_new = np.ones(2, np.bool_) if old is None else ends != old.samples
    if kind != "vf":
        found = nearest(
            analysis.beats, ends, (_PAUSE_SNAP_SECONDS if kind == "pause" else _SNAP_SECONDS) * analysis.rate
        )
        ends = np.where(is_new & (found >= 0), np.append(analysis.beats, 0)[found], ends)
    if ends[0] >= ends[1]:
        raise HolterError("an episode must end after it begins")
    if old and kind == old.value and is_new.any() and (ends == old.samples).all():
        raise HolterError("that is where the episode was; its ends keep to the beats")
    count = int(np.count_nonzero((analysis.beats >= ends[0]) & (analysis.beats <= ends[1])))
    if kind in RUN_CLASSES and count and (is_new.any() or old is None or old.value != kind):
        kind = _run_of(RUN_CLASSES[kind], count)
    edit = Edit("draw", ends, kind, old)
    review.add(edit)
    return {"words": edit.words(review.recording), "kind": kind, **edit.span._asdict()}


def _run_of(name: str, count: int) -> str:
    if count >= SHORTEST_RUN:
        return "v-run" if name == "V" else "s-run"
    if (name, count) == ("V", 2):
        return "couplet"
    raise HolterError(f"a run has at least {SHORTEST_RUN} beats; label these as {name} instead")


def _group(analysis: Analysis | None, fields: Fields) -> NDArray[np.int64]:
    """A shape's beats, a set's but for some, those that are listed, or those of a stretch."""
    if "group" in fields or analysis is None:
        return shapes.members(analysis, number(fields, "group"))
    if "set" in fields:
        chosen = beat_sets.chosen(analysis, str(fields["set"])) & ~np.isin(analysis.beats, _samples(fields, "except"))
    elif "beats" in fields:
        chosen = np.isin(analysis.beats, _samples(fields, "beats"))
    else:
        chosen = (analysis.beats >= number(fields, "start")) & (analysis.beats <= number(fields, "stop"))
    if not chosen.any():
        raise HolterError("there are no beats there")
    return analysis.beats[chosen]


def _span(fields: Fields) -> NDArray[np.int64]:
    return np.array([number(fields, "start"), number(fields, "stop")], np.int64)


def _samples(fields: Fields, name: str) -> list[int]:
    listed = fields.get(name, [])
    return [number({name: each}, name) for each in (listed if isinstance(listed, list) else [listed])]
