"""All that a report is made from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from microholter.analysis.edits import Handover
from microholter.analysis.edits.edit import LABELS
from microholter.analysis.result import CLASSES, Analysis
from microholter.analysis.wave_intervals import Intervals, measure_intervals
from microholter.core import wording
from microholter.core.recording import Recording, Span
from microholter.outputs.findings import Finding, findings_of
from microholter.outputs.report.rhythm import AnalysedRhythm

# Less than this, and under this share, is more likely a misjudged moment of noise than an ECG.
_LEAST_ECG_SECONDS, _LEAST_ECG_SHARE = 10, 0.05


@dataclass(frozen=True)
class Contents:
    recording: Recording
    analysis: Analysis
    name: str = ""
    handover: Handover = field(default_factory=Handover)
    doubt: str = ""
    """A sentence, if the signal does not look like an ECG."""
    stretch: Span | None = None
    """One whose variability was asked for."""

    @cached_property
    def rhythm(self) -> AnalysedRhythm:
        return AnalysedRhythm.of(self.analysis)

    @cached_property
    def findings(self) -> dict[str, Finding]:
        return findings_of(self.analysis)

    @cached_property
    def found(self) -> list[Finding]:
        return [finding for finding in self.findings.values() if finding.episodes]

    @cached_property
    def intervals(self) -> Intervals:
        return measure_intervals(self.recording, self.analysis)

    @cached_property
    def holds_ecg(self) -> bool:
        least = min(_LEAST_ECG_SECONDS * self.recording.rate, _LEAST_ECG_SHARE * self.analysis.length)
        return self.rhythm.usable_samples() > least and bool(self.rhythm.clean.any() or self.findings["vf"].episodes)

    @cached_property
    def other_classes(self) -> dict[str, str]:
        """The names of V, S and Q, and of any other label that a person gave."""
        given = set(np.unique(self.analysis.classes).tolist()) - set(CLASSES)
        return {letter: CLASSES[letter] for letter in "VSQ"} | {letter: LABELS[letter] for letter in sorted(given)}

    def count_of(self, letter: str) -> int:
        return int(np.count_nonzero(self.analysis.classes == letter))

    def time_at(self, sample: int) -> str:
        return wording.time_at(self.recording, sample)

    def duration(self, samples: int) -> str:
        return wording.duration(samples / self.recording.rate)
