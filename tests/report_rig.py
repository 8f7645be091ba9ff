"""Made recordings for the report's tests, and the text of a report."""

from dataclasses import replace
from html.parser import HTMLParser

import numpy as np

from made_recordings import START, analysis_of
from microholter.analysis.result import KINDS, Episode
from microholter.core.recording import Gap, Recording
from microholter.outputs.report import render


def beating_at(beats, length=None, rate=250, **fields):
    """A spike at each beat."""
    beats = np.array(beats, np.int64)
    codes = np.full(length or beats[-1] + rate, 2048, np.int16)
    codes[beats] += 200
    return replace(Recording(codes, rate, beats, np.zeros(len(beats), np.uint8), ending="stopped"), **fields)


def abnormal_day(hours):
    """Every kind of finding, in every hour."""
    rate, hour = 125, 125 * 3600
    marks, gaps = list(range(500, hours * hour, 9 * hour)), [Gap(hour + 10, hour + 90, "lead-off")]
    recording = beating_at(range(50, hours * hour, 100), hours * hour, rate, start_time=START, marks=marks, gaps=gaps)
    classes = np.resize(list("NNVNNSNVVN"), len(recording.beats)).tolist()
    kinds = [*((kind, 140.0) for kind in KINDS), ("v-run", 80.0)]
    episodes = [
        Episode(kind, start, start + 1700, 18, None if kind in ("vf", "pause") else bpm)
        for first in range(0, hours * hour, hour // 10)
        for place, (kind, bpm) in enumerate(kinds)
        for start in [first + 1050 + 3000 * place]
    ]
    doubtful = [Episode("vf", 43_000, 44_000, 0, None)]
    return recording, analysis_of(recording, classes, episodes=episodes, doubtful=doubtful)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.parts = set(), [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.parts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.parts += [] if self.lasttag == "style" else [data]


def page_one(html):
    return Page(html.partition('<div class="front">')[2].partition("\n")[0]).text


def html_of(recording, *classes, handover=None, stretch=None, **fields):
    return render(recording, "r", analysis_of(recording, *classes, **fields), handover, stretch=stretch)


def text_of(recording, *classes, **fields):
    return Page(html_of(recording, *classes, **fields)).text
