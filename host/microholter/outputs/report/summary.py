"""Parts of the report under their released names, for a program that builds a page of its own."""

from microholter.analysis.result import KINDS, Analysis, Episode
from microholter.core.recording import Recording
from microholter.outputs.findings import by_length
from microholter.outputs.report import back, front, measurements
from microholter.outputs.report import presses as button
from microholter.outputs.report.contents import Contents
from microholter.outputs.report.rhythm import AnalysedRhythm


def tables(recording: Recording, rhythm: AnalysedRhythm) -> str:
    contents = Contents(recording, rhythm.analysis)
    rates = front.key_figures(contents) if rhythm.valid.any() else ""
    return back.how_it_was_recorded(contents) + rates + measurements.variability_section(contents)


def presses(recording: Recording, rhythm: AnalysedRhythm) -> str:
    return button.section(Contents(recording, rhythm.analysis))


def name(kind: str) -> str:
    return KINDS[kind].name.capitalize()


def longest_first(analysis: Analysis, kind: str) -> list[Episode]:
    return sorted((episode for episode in analysis.episodes if episode.kind == kind), key=by_length)
