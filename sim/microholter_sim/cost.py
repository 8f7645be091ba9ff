"""Counts what the firmware costs on a Cortex-M0+: instructions, heap and code."""

import ast
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from microholter_sim import engines, qemu
from microholter_sim.codes import MISSING
from microholter_sim.errors import HolterError
from microholter_sim.job import Job, steps_for
from microholter_sim.toolchain.joining import joined
from microholter_sim.toolchain.modules import sources

BYTECODE_SECONDS = 60

# A module that is not named here is one of the detector's.
_STAGES = {
    "filters": ("filters",),
    "prediction": ("predictor", "waves", "placing"),
    "compression": ("aztec", "classic", "lossless", "strips", "triggers", "novelty", "budget", "height"),
    "coding": ("entropy", "adaptive", "notes"),
    "framing": ("recorder", "track", "framing", "buffers"),
}
_STAGE_ORDER = ("filters", "decision", "prediction", "compression", "coding", "framing")

Function = tuple[str, str, str]
"""Module, class or '', and name."""


@dataclass(frozen=True)
class Run:
    instructions: list[int]
    """Outside any metered function, then inside each."""
    samples: int
    worst_call: int
    allocated_bytes: int
    modules: list[str]

    @property
    def per_sample(self) -> float:
        return sum(self.instructions) / self.samples


def run(
    job: Job,
    functions: list[Function] | None = None,
    as_bytecode: bool = False,
    heap: int | None = None,
    lock: bool = False,
) -> Run:
    """Feed the job a quarter second at a time. With `lock` the heap is locked, so an allocation fails the run."""
    samples = int((job.codes != MISSING).sum())
    if not samples:
        raise HolterError("the input has no samples to measure")
    statement = f"import bench; bench.measure({dict(job.settings)!r}, {_frame(job)}, {functions or []!r}, {lock})"
    with engines.job_folder(job) as folder:
        qemu.install_firmware(folder, as_bytecode)
        process = qemu.run(folder, statement, heap)
        engines.check(process, "qemu")
        engines.raise_refusal(folder)
    found = ast.literal_eval(process.stdout.splitlines()[-1])
    return Run(
        [ticks * qemu.INSTRUCTIONS_PER_TICK for ticks in found["ticks"]],
        samples,
        found["worst"] * qemu.INSTRUCTIONS_PER_TICK,
        found["allocated"],
        found["modules"],
    )


def measure(job: Job) -> dict[str, Any]:
    """Every figure of `holter bench`."""
    from microholter_sim.toolchain.mpy import compile_module

    whole = run(job)
    rate = _rate(job)
    by_function = _split(job, whole)
    by_stage: Counter[str] = Counter()
    for (module, _, _), instructions in by_function.items():
        by_stage[_stage(module)] += instructions  # type: ignore[assignment]
    opening = _first_seconds(job, BYTECODE_SECONDS)
    bytecode = run(opening, as_bytecode=True).per_sample
    return {
        "samples": whole.samples,
        "instructions_per_sample": round(whole.per_sample, 1),
        "stages": {stage: round(by_stage[stage], 1) for stage in _STAGE_ORDER},
        "functions": {
            ".".join(filter(None, function)).removeprefix("holter."): round(instructions, 1)
            for function, instructions in sorted(by_function.items(), key=lambda item: -item[1])
            if instructions >= 0.05
        },
        "block_samples": _frame(job),
        "worst_block_instructions": whole.worst_call,
        "bytes_allocated_per_second": whole.allocated_bytes * rate / whole.samples,
        "peak_heap_bytes": _smallest_heap(opening),
        "code_bytes": sum(len(compile_module(sources()[module], "armv6m")) for module in whole.modules),
        "bytecode_instructions_per_sample": round(bytecode, 1),
        "bytecode_ratio": round(bytecode / run(opening).per_sample, 1),
    }


def _split(job: Job, whole: Run) -> dict[Function, float]:
    """Instructions a sample by function. Metering each one adds a little, so the shares are scaled to the whole."""
    functions = [function for module in whole.modules for function in _functions(module)]
    metered = run(job, functions, heap=2 * qemu.DEFAULT_HEAP).instructions[1:]
    return {
        function: whole.per_sample * count / sum(metered) for function, count in zip(functions, metered, strict=True)
    }


def _smallest_heap(job: Job) -> int:
    """The least heap, to 1 KiB, that the recorder loads and runs in, with next to nothing else beside it."""
    statement = f"""
from holter.recorder import Recorder
from holter.buffers import halves
recorder = Recorder(lambda block, length: None, **{dict(job.settings)!r})
frame = halves({_frame(job)})
with open("samples", "rb") as file:
    while size := file.readinto(frame):
        recorder.feed(frame, size // 2)
recorder.close()
"""
    fails, works = 16, qemu.DEFAULT_HEAP // 1024
    with engines.job_folder(job) as folder:
        qemu.install_firmware(folder)
        engines.check(qemu.run(folder, statement, works * 1024), "qemu")
        while works - fails > 1:
            trial = (works + fails) // 2
            if qemu.run(folder, statement, trial * 1024).returncode:
                fails = trial
            else:
                works = trial
    return works * 1024


def _functions(module: str) -> list[Function]:
    found = []
    for node in ast.parse(joined(sources()[module])).body:
        owner, members = (node.name, node.body) if isinstance(node, ast.ClassDef) else ("", [node])
        for member in members:
            if isinstance(member, ast.FunctionDef) and member.name != "__init__":
                found.append((module, owner, member.name))
    return found


def _stage(module: str) -> str:
    return next((stage for stage, names in _STAGES.items() if module.partition(".")[2] in names), "decision")


def _first_seconds(job: Job, seconds: int) -> Job:
    codes = job.codes[job.codes != MISSING][: seconds * _rate(job)]
    return replace(job, codes=codes, steps=steps_for(codes))


def _rate(job: Job) -> int:
    return int(job.settings["rate"] or 0)


def _frame(job: Job) -> int:
    return _rate(job) // 4
