"""What `holter analyse` says of one input when it is not asked for JSON."""

from collections.abc import Mapping
from typing import Any

from microholter.analysis.result import Analysis
from microholter.analysis.wave_intervals import NAMES
from microholter.core import wording
from microholter.outputs.findings import RUNS, Finding, extent, findings_of, why_not_measured

_VARIABILITY = {
    "mean_nn": "mean NN {:.0f} ms",
    "sdnn": "SDNN {:.1f} ms",
    "rmssd": "RMSSD {:.1f} ms",
    "pnn50": "pNN50 {:.1f} %",
}


def in_words(analysis: Analysis, record: Mapping[str, Any]) -> list[str]:
    """`record` is the same analysis as JSON."""
    length = wording.duration(record["seconds"]) + (" of synthetic ECG" if record["synthetic"] else "")
    counts = ", ".join(f"{count:,} {letter}" for letter, count in record["counts"].items())
    beats = wording.counted(record["beats"], "beat")
    opening = f"{record['file']}: {length}, {beats} ({'times alone' if record['times_alone'] else counts})"
    lines = (
        _findings(analysis, record) + _measurements(record) if record["usable_seconds"] else ["no usable ECG was found"]
    )
    if analysis.doubtful:
        lines.append(f"doubtful, and probably movement: {len(analysis.doubtful):,}; `holter view` shows them")
    doubt = [f"{record['name']}: {record['doubt']}"] if record["doubt"] else []
    return [*doubt, opening, *(f"  {line}" for line in lines)]


def _findings(analysis: Analysis, record: Mapping[str, Any]) -> list[str]:
    found = [finding for finding in findings_of(analysis).values() if finding.episodes]
    lines = [_finding(finding, analysis.rate, record) for finding in found] or ["no episode was found"]
    for key, words in (("unusable_seconds", "unusable"), ("gap_seconds", "in gaps")):
        lines += [f"{words}: {wording.duration(record[key])}"] if record[key] else []
    if record["clipped_beats"]:
        lines.append(f"clipped by the front end: {wording.counted(record['clipped_beats'], 'beat')}")
    return lines


def _finding(finding: Finding, rate: float, record: Mapping[str, Any]) -> str:
    count, longest = len(finding.episodes), finding.episodes[0]
    line = f"{finding.name}: {count:,}"
    if finding.key != "couplet":
        line += f", {'the longest ' * (count > 1)}{extent(longest, rate)}"
    if finding.key in RUNS and finding.fastest and count > 1:
        line += f"; the fastest {extent(finding.fastest, rate)}"
    if finding.key == "af":
        line += f"; {record['af_burden_percent']:.1f} % of the usable time"
    return line + (f" (limit: {finding.limit})" if finding.key in ("pause", "slow", "fast") else "")


def _measurements(record: Mapping[str, Any]) -> list[str]:
    intervals, hrv, lines = record["intervals"], record["hrv"], []
    if intervals:
        told = [f"{label} {intervals[name]:.0f} ms" for name, label in NAMES.items() if intervals[name] is not None]
        if intervals["long_pr"]:
            told[0] += " (long)"
        lines += [", ".join(told)] if told else []
        lines += why_not_measured(intervals["reasons"])
    if hrv["sdnn"] is not None:
        lines.append(f"variability: {_variability(hrv)}")
    if stretch := hrv["stretch"]:
        start, stop = wording.elapsed(stretch["start"]), wording.elapsed(stretch["stop"])
        lines.append(f"variability from {start} to {stop}: {_variability(stretch) or 'too few normal beats'}")
    return lines


def _variability(figures: Mapping[str, Any]) -> str:
    return ", ".join(style.format(figures[name]) for name, style in _VARIABILITY.items() if figures[name] is not None)
