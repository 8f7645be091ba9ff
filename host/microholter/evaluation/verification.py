"""Verifies one input: records it, or takes a file made from it, and measures accuracy and fidelity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from microholter.core.ecg import Digitized, Signal
from microholter.core.recording import Recording
from microholter.decoder import decode, read_recording
from microholter.detectors import DEVICE
from microholter.detectors.annotation_files import read_beats
from microholter.detectors.beats import Beats, recorded_beats
from microholter.errors import HolterError, naming
from microholter.evaluation.accuracy import Accuracy, Window, assess, scoring_start
from microholter.evaluation.fidelity import Fidelity, measure
from microholter.inputs import Source
from microholter.simulation import engine_name, labelled_job
from microholter.simulation.frontend import clipping, digitize
from microholter_sim import engines
from microholter_sim.job import Job
from microholter_sim.options import Options


@dataclass(frozen=True)
class Plan:
    """What is to be verified, and how."""

    options: Options = field(default_factory=Options)
    detector: str = DEVICE
    factor: float | None = None
    test: Path | None = None
    """A `.hlt` file, an annotation file, or a folder with one for each input. It replaces the simulation."""
    window: Window = field(default_factory=Window)
    start: float | None = None
    """Seconds; None goes by the input's length."""


@dataclass
class Verdict:
    """What was measured on one input."""

    name: str
    seconds: float
    rate: float
    start: float
    synthetic: bool
    note: str
    beats: int = 0
    mode: str | None = None
    accuracy: Accuracy | None = None
    fidelity: Fidelity | None = None
    problems: list[str] = field(default_factory=list)
    """What the user should know that is not a figure, such as damage."""
    failure: str | None = None
    """A promise that the recording broke."""


def verify(
    source: Source, read: Callable[[Source], Signal], plan: Plan, record: Callable[[Job, str], bytes] = engines.record
) -> Verdict:
    """`record` runs the firmware, given the job and an engine's name."""
    signal = read(source)
    reference, seconds = signal.reference, len(signal.millivolts) / signal.rate
    verdict = Verdict(
        signal.name, seconds, signal.rate, scoring_start(plan.start, seconds), signal.synthetic, signal.note
    )
    if plan.test:
        beats = _test_file(file_for(source, plan.test), signal, plan, verdict)
    elif plan.detector == DEVICE:
        digitized = digitize(signal, front_end=plan.options.front_end)
        # A day's millivolts are the largest array there is, and are needed no more.
        signal = replace(signal, millivolts=np.empty(0, np.float32))
        with naming(signal.name):
            job = labelled_job(digitized, plan.options, signal.start_time, signal.synthetic)
            data = record(job, engine_name(plan.options))
        beats = _recording(decode(data), data, lambda _: digitized, plan, verdict)
    else:
        from microholter.detectors.runner import find_beats

        with naming(signal.name):
            beats = find_beats(signal, plan.detector, plan.options, plan.factor)

    if source.path and source.path.suffix.lower() == ".hlt" and not plan.test:
        verdict.problems.append("its decoded signal was the input; to check the file itself, give it to --test")
    verdict.beats = len(beats.samples)
    if reference is not None:
        verdict.accuracy = assess(reference, beats, verdict.rate, plan.window, verdict.start)
        if verdict.start >= seconds:
            verdict.problems.append(f"it ends at {seconds:g} s, before scoring starts; lower --from")
    return verdict


def file_for(source: Source, test: Path, suffixes: Sequence[str] = (".hlt", ".qrs")) -> Path:
    """The file that `--test` names for an input."""
    if not test.is_dir():
        return test
    candidates = [test / f"{source.name}{suffix}" for suffix in suffixes]
    found = next(filter(Path.is_file, candidates), None)
    if found is None:
        raise HolterError(f"{test} holds neither {' nor '.join(path.name for path in candidates)}")
    return found


def _test_file(path: Path, signal: Signal, plan: Plan, verdict: Verdict) -> Beats:
    with naming(path):
        if path.suffix.lower() == ".hlt":
            return _recording(
                read_recording(path),
                path.read_bytes(),
                lambda rate: digitize(signal, rate, plan.options.front_end),
                plan,
                verdict,
            )
        if plan.detector != DEVICE:
            raise HolterError("--detector needs samples, and an annotation file has none; leave one of them out")
        if signal.reference is None:
            raise HolterError(
                f"{signal.name} has no annotations to score it against; put an .atr file beside the input"
            )
        return read_beats(path, signal.rate)


def _recording(
    recording: Recording, data: bytes, digitize_at: Callable[[int], Digitized], plan: Plan, verdict: Verdict
) -> Beats:
    """Enters a recording's figures in the verdict, and gives its beats at the input's rate."""
    digitized = digitize_at(recording.rate)
    verdict.fidelity = fidelity = measure(recording, digitized)
    verdict.mode = recording.mode
    verdict.synthetic |= recording.synthetic
    verdict.problems += recording.problems
    if digitized.clipped:
        verdict.problems.append(clipping(digitized, plan.options.front_end))
    if fidelity.lost:
        loss = f"{fidelity.lost} samples ({fidelity.lost / recording.rate:.1f} s) of the input are not in the recording"
        if plan.test or recording.ending == "full":
            verdict.problems.append(loss + (", as the flash was full" if recording.ending == "full" else ""))
        else:
            verdict.failure = loss
    if fidelity.violations:
        remedy = "; check that the file was made from this input and lead" if plan.test else ""
        verdict.failure = f"the error bound is broken on {fidelity.violations} samples{remedy}"

    beats = recorded_beats(recording)
    if plan.detector != DEVICE:
        from microholter.detectors.runner import find_recorded_beats

        beats = find_recorded_beats(recording, data, plan.detector, plan.factor)
    return beats.moved(recording.first_sample, verdict.rate / recording.rate)
