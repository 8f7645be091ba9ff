"""Made-up patients who beat to the times and classes of real ones, from the databases that have no signals."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.waves.network import AF
from microholter.core.ecg import runs
from microholter_training.databases import reference_of
from microholter_training.folds import fold_of, records
from microholter_training.heart import Heart
from microholter_training.truth import Clip, Random

_LONGEST_SECONDS = 3


def replayed(random: Random, fold: int, seconds: int) -> Clip:
    names = [record for record in records("ltafdb", "nsrdb") if fold_of(record) == fold]
    record = names[random.integers(len(names))]
    reference, heart = reference_of(record), Heart(random, fold)
    start = reference.beats[random.choice(_telling_beats(record))] - seconds * random.random()
    start = np.clip(start, reference.beats[0], reference.beats[-1] - seconds - 8)
    part = slice(*np.searchsorted(reference.beats, [start, start + seconds + 4]))
    times, classes = reference.beats[part], reference.classes[part]
    in_af, intervals = reference.af_at(times) == 1, np.diff(times, prepend=start)
    # A longer interval is most likely noise that was not marked.
    if len(times) < seconds / 2 or intervals.max() > _LONGEST_SECONDS:
        return replayed(random, fold, seconds)
    heart.cycle = float(np.median(intervals))
    pr = heart.pr * min(1, heart.cycle / 0.7) ** 0.45
    for onset, label, is_fibrillating in zip(times - start - 0.5, classes, in_af, strict=True):
        if label == "V":
            if not is_fibrillating and random.random() < 0.7:
                heart.p_waves.append((heart.now + heart.cycle - pr, heart.p))
            heart.beat(onset, heart.foci[random.choice(2, p=[0.9, 0.1])], "V")
        elif is_fibrillating:
            heart.beat(onset)
        elif label == "S":
            heart.early(onset, heart.usual.scaled(random.normal(1, 0.06), random.uniform(1, 1.1)))
        else:
            heart.p_waves.append((onset - pr, heart.p))
            heart.beat(onset)
    heart.spans += [
        (AF, heart.beats[first].onset - 0.3, heart.beats[stop - 1].onset + 0.2) for first, stop in runs(in_af)
    ]
    return heart.drawn(seconds)


@cache
def _telling_beats(record: str) -> NDArray[np.intp]:
    """Ectopic beats and changes of rhythm, and some of any kind."""
    reference = reference_of(record)
    kinds = (
        np.flatnonzero(reference.classes == "S"),
        np.flatnonzero(reference.classes == "V"),
        np.searchsorted(reference.beats, reference.changes).clip(0, len(reference.beats) - 1),
        np.arange(len(reference.beats)),
    )
    return np.concatenate(
        [beats[:: len(beats) // most + 1] for beats, most in zip(kinds, (300, 60, 200, 60), strict=True)]
    )
