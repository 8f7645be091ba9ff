"""What was found: the table on page 1, and the lists of episodes."""

from microholter.analysis.result import Analysis, Episode
from microholter.core.recording import Recording
from microholter.outputs.findings import RUNS, Finding, extent, percent
from microholter.outputs.report import markup
from microholter.outputs.report.contents import Contents
from microholter.outputs.report.rhythm import AnalysedRhythm

LISTED = 24


def overview(recording: Recording, rhythm: AnalysedRhythm) -> str:
    contents = Contents(recording, rhythm.analysis)
    rows = [_row(contents, finding) for finding in contents.found]
    for letter, name in contents.other_classes.items():
        if letter != "Q":
            count = contents.count_of(letter)
            share = f"{percent(count, len(contents.analysis.beats))} of all beats" if count else ""
            rows.append([markup.figure(f"{name.capitalize()} beats", letter), f"{count:,}", "", share])
    absent = [
        finding.name.removeprefix("possible ") + (f" ({finding.limit})" if finding.limit else "")
        for finding in contents.findings.values()
        if not finding.episodes
    ]
    headings = ["Findings", "Count", *(["Longest", "Fastest, or all together"] if contents.found else ["", ""])]
    note = markup.note(f"Not found: {', '.join(absent)}.") if absent else ""
    return markup.table("findings", headings, rows) + note


def episode_lists(recording: Recording, analysis: Analysis) -> list[str]:
    contents, lists = Contents(recording, analysis), []
    for finding in contents.found:
        count, rate = len(finding.episodes), contents.recording.rate
        listed = sorted(finding.episodes[:LISTED], key=lambda episode: episode.start)
        rest = f", the {LISTED} {superlative(finding.key)} of {count:,}" if count > LISTED else ""
        items = (f"{contents.time_at(each.start)} <b>{extent(each, rate)}</b>" for each in listed)
        lists.append(f"<section><h3>{finding.title}<small>{rest}</small></h3>{markup.columns(items)}</section>")
    return ["<h2>Episodes</h2>", *lists] if lists else []


def superlative(kind: str) -> str:
    """What a finding's first episode is."""
    return "fastest" if kind == "couplet" else "longest"


def _row(contents: Contents, finding: Finding) -> list[str]:
    def timed(episode: Episode) -> str:
        return markup.figure(extent(episode, contents.recording.rate), f"at {contents.time_at(episode.start)}")

    longest, fastest = finding.episodes[0], finding.fastest
    other = ""
    if finding.is_lasting:
        samples = finding.usable_samples(contents.analysis)
        share = percent(samples, contents.rhythm.usable_samples())
        other = markup.figure(contents.duration(samples), f"{share} of the time")
    elif fastest and (finding.key not in RUNS or len(finding.episodes) > 1):
        other = timed(fastest)
    return [
        markup.figure(finding.title, finding.limit),
        f"{len(finding.episodes):,}",
        "" if finding.key == "couplet" else timed(longest),
        other,
    ]
