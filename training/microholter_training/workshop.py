"""The steps of a training. Each keeps its result in the work folder, and is not done again if that is there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from microholter.analysis.beats.network import PANEL
from microholter_training.examples import examples, made
from microholter_training.fit_beats import SHARES as BEAT_SHARES
from microholter_training.fit_beats import Lessons, fit_beats, fit_plain, joined, lessons_of
from microholter_training.fit_pace import DATABASES, fit_pace
from microholter_training.fit_waves import HARDER_SHARES, SHARES, Tape, fit_waves, harden, tape_of
from microholter_training.fitting import Learner
from microholter_training.folds import FOLDS, fold_folder, fold_of, records

STEPS = {"pace": 3000, "waves": 16000, "hardened": 8000, "plain": 120, **dict.fromkeys(PANEL, 1000)}
TAPES = {"tape": SHARES, "harder-tape": HARDER_SHARES}


@dataclass(frozen=True)
class Workshop:
    folder: Path

    def make_examples(self, source: str, fold: int) -> None:
        made(self.folder / "examples", source, fold)

    def make_tape(self, name: str, fold: int) -> None:
        shares = TAPES[name]
        self._keep(f"{name}-{fold}", lambda: tape_of(examples(self.folder / "examples", fold, shares), shares))

    def make_lessons(self, fold: int) -> None:
        """It needs the first two networks, as fitted without the fold."""
        taught = examples(self.folder / "examples", fold, BEAT_SHARES)
        self._keep(f"lessons-{fold}", lambda: lessons_of(taught, self.models(fold)))

    def models(self, left_out: int | None) -> Path:
        return self.folder / "all" if left_out is None else fold_folder(self.folder, left_out)

    def fit(self, network: str, left_out: int | None) -> None:
        path, steps = self.models(left_out) / f"{network}.npz", STEPS[network]
        if path.is_file():
            return
        print(path, flush=True)
        torch.set_num_threads(1)
        folds = [fold for fold in range(FOLDS) if fold != left_out]
        if network == "pace":
            learner = fit_pace([name for name in records(*DATABASES) if fold_of(name) in folds], steps)
        elif network == "waves":
            learner = fit_waves([Tape(*self._kept(f"tape-{fold}")) for fold in folds], steps)
        elif network == "hardened":
            tapes = [Tape(*self._kept(f"{name}-{fold}")) for name in TAPES for fold in folds]
            learner = harden(Learner.load(path.with_name("waves.npz")), tapes, steps)
        else:
            lessons = joined([Lessons(*self._kept(f"lessons-{fold}")) for fold in folds])
            learner = fit_beats(lessons, steps, PANEL.index(network)) if network in PANEL else fit_plain(lessons, steps)
        learner.save(path)

    def _keep(self, name: str, make: Callable[[], Sequence[NDArray[Any]]]) -> None:
        if not (self.folder / name).is_dir():
            unfinished = self.folder / f"{name}.part"
            unfinished.mkdir(exist_ok=True)
            for index, array in enumerate(make()):
                np.save(unfinished / f"{index}.npy", array)
            unfinished.rename(self.folder / name)

    def _kept(self, name: str) -> list[NDArray[Any]]:
        """The arrays are mapped from their files, so that fits which run side by side share them."""
        return [np.asarray(np.load(path, mmap_mode="r")) for path in sorted((self.folder / name).iterdir())]
