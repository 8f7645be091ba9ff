"""Analyses spelt as letters, a beat every 0.8 s, and edits to them."""

import numpy as np

from microholter.analysis import Analysis, with_rhythms
from microholter.analysis.edits import Edit, Edits, apply_edits
from microholter.core.recording import Recording

RATE, STEP = 250, 200
LETTERS = "NNNNNVVNNNNNNNNNNVNNNNNNNNNNNN"
LENGTH = STEP * (len(LETTERS) + 1)


def recording_of(length=LENGTH, identity="ours", **fields):
    nothing = np.zeros(0, np.int64)
    return Recording(np.zeros(length, np.int16), RATE, nothing, nothing, identity=identity, **fields)


def analysis_of(letters=LETTERS, shift=0):
    """Beat i lies at `at(i)`. A dash is a beat that was missed."""
    classes = np.array(list(letters))
    beats, classes = at(np.flatnonzero(classes != "-")) + shift, classes[classes != "-"]
    groups, clipped = (classes == "V").astype(np.int32), np.zeros(len(beats), bool)
    return with_rhythms(Analysis(RATE, STEP * (len(letters) + 1), beats, classes, groups, clipped))


def at(beat):
    return STEP * (beat + 1)


def edit(action, *samples, value=""):
    return Edit(action, np.array(samples, np.int64), value)


def applied(analysis, *made):
    edits = Edits(recording_of(analysis.length))
    for each in made:
        edits.add(each)
    return apply_edits(analysis, edits)


def letters(analysis):
    return "".join(analysis.classes)


def kinds(analysis):
    return [(episode.kind, episode.confirmed) for episode in analysis.episodes]
