"""`holter verify --port`: a board's own recorder makes the recording, and is held to the simulator's bytes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from microholter.core.ecg import Signal
from microholter.core.tables import footnotes
from microholter.device import Device
from microholter.device.replay import Replayed, replay
from microholter.evaluation import verdicts
from microholter.evaluation.verification import Plan, Verdict, verify
from microholter.inputs import Source
from microholter_sim import engines
from microholter_sim.job import Job


@dataclass(frozen=True)
class Comparison:
    board: Replayed
    simulated: bytes

    @property
    def first_difference(self) -> int | None:
        ours, theirs = self.simulated, self.board.data
        if ours == theirs:
            return None
        unequal = (at for at, pair in enumerate(zip(ours, theirs, strict=False)) if pair[0] != pair[1])
        return next(unequal, min(len(ours), len(theirs)))


def compare(device: Device, job: Job, engine: str, on_progress: Callable[[float], None] = lambda _: None) -> Comparison:
    simulated = engines.record(job, engine)
    return Comparison(replay(device, job.settings, job.codes, on_progress), simulated)


def verify_on(
    device: Device, source: Source, read: Callable[[Source], Signal], plan: Plan, on_progress: Callable[[float], None]
) -> tuple[Verdict, Comparison]:
    comparisons = []

    def record(job: Job, engine: str) -> bytes:
        comparisons.append(compare(device, job, engine, on_progress))
        return comparisons[0].board.data

    if plan.options.hours and not plan.options.board:
        plan = replace(plan, options=replace(plan.options, board=device.board))
    verdict = verify(source, read, plan, record)
    if (at := comparisons[0].first_difference) is not None:
        verdict.problems += filter(None, [verdict.failure])
        verdict.failure = (
            f"the board's bytes differ from the simulator's, from byte {at}; "
            "run 'holter flash', and if they still differ, report it with the output of 'holter selftest'"
        )
    return verdict, comparisons[0]


def as_json(
    device: Device, results: Sequence[tuple[Verdict, Comparison]], errors: Sequence[Any], plan: Plan, engine: str
) -> verdicts.Figures:
    """As for a simulation, with a key `board` in the document and in each record."""
    document = verdicts.as_json([verdict for verdict, _ in results], errors, plan, None)
    for record, (_, comparison) in zip(document["records"], results, strict=True):
        replayed = comparison.board
        record["board"] = {
            "equal": comparison.first_difference is None,
            "first_difference": comparison.first_difference,
            "microseconds_per_sample": replayed.microseconds,
            "longest_frame_ms": 1000 * replayed.longest_frame,
            "clock_mhz": replayed.hertz / 1e6,
        }
    equal = all(record["board"]["equal"] for record in document["records"])
    board = {"name": device.board, "firmware": device.firmware, "port": device.port, "compared_with": engine}
    return document | {"board": board | {"equal": equal}}


def as_text(document: verdicts.Figures) -> str:
    board = document["board"]
    lines = [f"Board: {board['name']} on {board['port']}, firmware {board['firmware']}."]
    for record in document["records"]:
        figures = record["board"]
        likeness = "equal the simulator's, byte for byte" if figures["equal"] else "DIFFER from the simulator's"
        lines.append(f"{record['name']}: the board's blocks {likeness}. {_timing(figures)}.")
    return "\n".join([verdicts.as_text(document), *footnotes(lines)])


def _timing(figures: verdicts.Figures) -> str:
    if not (microseconds := figures["microseconds_per_sample"]):
        return "It measured 0 µs a sample: computing takes no time on a virtual board"
    return (
        f"It took {microseconds:.1f} µs a sample at {figures['clock_mhz']:g} MHz, "
        f"and at most {figures['longest_frame_ms']:.1f} ms for a quarter second"
    )
