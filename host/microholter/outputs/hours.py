"""Cuts a recording into hours, the same in every output."""

from collections.abc import Iterator
from itertools import pairwise

from microholter.core import wording
from microholter.core.recording import Recording


def hours_of(recording: Recording) -> Iterator[tuple[str, int, int]]:
    """Each hour's title, start and stop; then the whole. A piece that knows the time after a break begins a row."""
    resumed = {gap.stop for gap in recording.gaps if gap.cause == "break"}
    anchors = [piece for piece in recording.pieces if not piece.start or (piece.start_time and piece.start in resumed)]
    rate, edges = recording.rate, []
    for piece, stop in zip(anchors, [*(piece.start for piece in anchors[1:]), recording.length], strict=True):
        time = recording.time_of(piece.start)
        into_hour = round((60 * time.minute + time.second + time.microsecond / 1e6) * rate) if time else 0
        edges += [piece.start, *range(piece.start + 3600 * rate - into_hour, stop, 3600 * rate)]
    for begin, end in pairwise([*edges, recording.length]):
        if moment := wording.clock_at(recording, begin + 0.5):
            title = f"{wording.day_of(recording, moment)} {moment:%H:%M}{' (2nd)' * moment.fold}"
            yield title + ("" if recording.time_of(begin) else "+"), begin, end
        else:
            yield wording.elapsed(begin / rate)[:-3], begin, end
    yield "All", 0, recording.length
