"""Fits the three networks, once without each fold of subjects and once to all of them.

    pip install -e '.[training]'
    HOLTER_DATA=... PYTHONPATH=training python -m microholter_training --work build/models

The last go into the package. The others stay in the work folder, for tools/analysis_figures.py. What is already
in that folder is not made again, so a run can be resumed; empty it when the firmware or the training changes.
"""

import argparse
import shutil
from functools import cache
from pathlib import Path

import torch

from microholter.analysis.layers import MODEL_FOLDER
from microholter_training.examples import examples
from microholter_training.fit_beats import Lessons, fit_beats, joined, lessons_of
from microholter_training.fit_pace import DATABASES, fit_pace
from microholter_training.fit_waves import Tape, fit_waves, tape_of
from microholter_training.folds import FOLDS, fold_folder, fold_of, records

STEPS = {"pace": 3000, "waves": 5000, "beats": 2000}
"""In the order of fitting: the last learns from what the first two say."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--work", type=Path, default=Path("build/models"))
    work: Path = parser.parse_args().work
    torch.set_num_threads(1)

    @cache
    def tape(fold: int) -> Tape:
        return tape_of(examples(work / "examples", fold))

    @cache
    def lessons(fold: int) -> Lessons:
        return lessons_of(examples(work / "examples", fold), fold_folder(work, fold))

    fits = {
        "pace": lambda folds, steps: fit_pace([name for name in records(*DATABASES) if fold_of(name) in folds], steps),
        "waves": lambda folds, steps: fit_waves([tape(fold) for fold in folds], steps),
        "beats": lambda folds, steps: fit_beats(joined([lessons(fold) for fold in folds]), steps),
    }
    for name, steps in STEPS.items():
        for left_out in (*range(FOLDS), None):
            path = (work / "all" if left_out is None else fold_folder(work, left_out)) / f"{name}.npz"
            if not path.is_file():
                print(path, flush=True)
                fits[name]([fold for fold in range(FOLDS) if fold != left_out], steps).save(path)
    shutil.copytree(work / "all", MODEL_FOLDER, dirs_exist_ok=True)


if __name__ == "__main__":
    main()
