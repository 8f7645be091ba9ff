"""Fits the networks, once without each fold of subjects and once to all of them.

    pip install -e '.[training]'
    HOLTER_DATA=... PYTHONPATH=training python -m microholter_training --work build/models

The last go into the package. The others stay in the work folder, for tools/analysis_figures.py. What is already
in that folder is not made again, so a run can be resumed; empty it when the firmware or the training changes.
"""

import argparse
import os
import shutil
from collections.abc import Callable, Iterable
from itertools import product
from multiprocessing import get_context
from pathlib import Path

from microholter.analysis.beats.network import PANEL
from microholter.analysis.layers import MODEL_FOLDER
from microholter_training.examples import SOURCES
from microholter_training.folds import FOLDS
from microholter_training.workshop import TAPES, Workshop


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--work", type=Path, default=Path("build/models"))
    parser.add_argument("--jobs", type=int, default=2, help="steps that run side by side, in about 6 GiB each")
    args = parser.parse_args()
    shop, folds = Workshop(args.work), range(FOLDS)
    left_out = (*folds, None)
    # The steps share the cores among themselves.
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with get_context("spawn").Pool(args.jobs, maxtasksperchild=1) as pool:

        def do(step: Callable[..., None], *choices: Iterable[object]) -> None:
            pool.starmap(step, product(*choices), chunksize=1)

        do(shop.make_examples, SOURCES, folds)
        do(shop.make_tape, TAPES, folds)
        do(shop.fit, ("waves", "pace"), left_out)
        do(shop.fit, ("hardened",), left_out)
        do(shop.make_lessons, folds)
        do(shop.fit, ("plain", *PANEL), left_out)
    shutil.copytree(shop.models(None), MODEL_FOLDER, dirs_exist_ok=True)


if __name__ == "__main__":
    main()
