"""The findings in a few plain sentences, with what may have kept others from being seen."""

from typing import NamedTuple

from microholter.core import wording
from microholter.outputs.findings import SERIOUS, Finding, extent, percent
from microholter.outputs.report.contents import Contents

# A healthy heart reaches these rates in sleep and in hard exercise.
_HEALTHY_BPM = 40, 190
_RARE_SHARE = 0.01
_UNTOLD_SHARE = 0.05
_WELL_COVERED = 0.8
_HIDING_P_WAVES = ("error-bound", "noise", "no-wave")
_NOTHING_SERIOUS = "no pause, fibrillation, flutter, heart block or fast ventricular run"


class Verdict(NamedTuple):
    headline: str
    details: list[str]
    is_plain: bool = False
    """Nothing was found but what a healthy day has."""
    is_grave: bool = False
    """The headline lists serious findings."""


def verdict_on(contents: Contents) -> Verdict:
    serious = [_told(contents, finding) for finding in contents.found if finding.key in SERIOUS]
    if contents.doubt:
        # Fibrillation has no beats either, so a doubt must not hide it.
        found = [f"If it is one, it shows: {'; '.join(serious)}."] if serious else []
        return Verdict("The signal may not be an ECG, so do not rely on any finding or figure here.", found)
    if not contents.holds_ecg and not serious:
        return Verdict("Nothing can be said of the heart from this recording.", [])
    lesser = _lesser(contents)
    cautions = [*_long_pr(contents), *_cautions(contents)]
    if serious:
        return Verdict(f"Found: {'; '.join(serious)}.", cautions, is_grave=True)
    if lesser or contents.rhythm.silences():
        found = [f"Found: {'; '.join(lesser)}."] if lesser else []
        return Verdict(f"The analysis found {_NOTHING_SERIOUS}.", [*found, *cautions])
    details = [f"There was {_NOTHING_SERIOUS}.", _early_beats(contents), *_rates(contents)]
    return Verdict("No abnormal rhythm was found.", [*details, *cautions], is_plain=True)


def _told(contents: Contents, finding: Finding) -> str:
    count = len(finding.episodes)
    if finding.is_lasting and finding.key != "vf":
        return f"{finding.name} for {contents.duration(finding.usable_samples(contents.analysis))}"
    single = finding.plural.replace("stretches", "stretch") if finding.key == "vf" else finding.name
    counted = wording.counted(count, single, finding.plural)
    if finding.key == "couplet":
        return counted
    return f"{counted} ({'the longest ' * (count > 1)}{extent(finding.episodes[0], contents.recording.rate)})"


def _lesser(contents: Contents) -> list[str]:
    def is_healthy(bpm: float | None) -> bool:
        return bpm is None or _HEALTHY_BPM[0] <= bpm <= _HEALTHY_BPM[1]

    told = [
        _told(contents, finding)
        for finding in contents.found
        if finding.key not in ("slow", "fast") or not all(is_healthy(each.bpm) for each in finding.episodes)
    ]
    if not is_healthy(mean := contents.rhythm.mean_rate()):
        told.append(f"a mean rate of {mean:.0f} bpm")
    beats = len(contents.analysis.beats)
    for letter, name in contents.other_classes.items():
        if letter != "Q" and (count := contents.count_of(letter)) > _RARE_SHARE * beats:
            told.append(f"{wording.counted(count, f'{name} beat')} ({percent(count, beats)})")
    return told


def _early_beats(contents: Contents) -> str:
    ventricular, supraventricular = contents.count_of("V"), contents.count_of("S")
    if not ventricular + supraventricular:
        return "No beat was ventricular or supraventricular."
    return (
        f"Early beats were rare: {ventricular:,} ventricular and {supraventricular:,} supraventricular"
        f" in {len(contents.analysis.beats):,}."
    )


def _rates(contents: Contents) -> list[str]:
    told = [
        f"{finding.limit} for {contents.duration(finding.usable_samples(contents.analysis))}, as it can be in {when}"
        for key, when in (("slow", "sleep"), ("fast", "exercise"))
        if (finding := contents.findings[key]).episodes
    ]
    return [f"The rate was {', and '.join(told)}."] if told else []


def _long_pr(contents: Contents) -> list[str]:
    intervals = contents.intervals
    return (
        [f"The PR interval is long, at {intervals.pr:.0f} ms, as in first-degree block."] if intervals.long_pr else []
    )


def _cautions(contents: Contents) -> list[str]:
    analysis, cautions = contents.analysis, []
    if (usable := contents.rhythm.usable_samples()) < _WELL_COVERED * analysis.length:
        cautions.append(f"Only {percent(usable, analysis.length)} of the recording is usable.")
    usable_beats = analysis.classes[contents.rhythm.clean]
    if (untold := int((usable_beats == "Q").sum())) > _UNTOLD_SHARE * len(usable_beats):
        cautions.append(f"The class of {percent(untold, len(usable_beats))} of the beats could not be told.")
    if contents.intervals.reasons.get("pr") in _HIDING_P_WAVES and not contents.findings["av-block"].episodes:
        cautions.append("P waves cannot be seen well, so heart block may be missed.")
    if not all(episode.confirmed for episode in contents.findings["vf"].episodes):
        cautions.append("Movement can look like ventricular flutter or fibrillation: review the strips.")
    if analysis.doubtful:
        count = wording.counted(len(analysis.doubtful), "doubtful stretch", "doubtful stretches")
        cautions.append(f"The back of this report shows {count}, probably movement, for review.")
    return cautions
