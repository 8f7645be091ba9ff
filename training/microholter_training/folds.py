"""Deals the records into folds by subject, so that each can be judged by weights that were not fitted to it."""

import os
from functools import cache
from pathlib import Path

from microholter import HolterError

FOLDS = 3
NEVER_FITTED = ("fieldwiz", "ad8232", "troika")
"""Their terms do not clearly allow it."""

_SAME_SUBJECT = {
    "mitdb/202": "mitdb/201",
    "qtdb/sel821": "svdb/821",
    "qtdb/sel872": "svdb/872",
}


def data_folder() -> Path:
    if not os.environ.get("HOLTER_DATA"):
        raise HolterError("set HOLTER_DATA to the folder that holds the databases")
    return Path(os.environ["HOLTER_DATA"])


@cache
def records(*databases: str) -> list[str]:
    """Each as DATABASE/NAME."""
    found = []
    for database in databases:
        headers = sorted((data_folder() / database).glob("*.hea"))
        if not headers:
            raise HolterError(f"{data_folder() / database} holds no records")
        found += [f"{database}/{header.stem}" for header in headers]
    return found


def fold_of(record: str) -> int:
    database, name = record.split("/")
    subject = f"mitdb/{name[:3]}" if database == "nstdb" else _SAME_SUBJECT.get(record, record)
    beside = records(subject.split("/")[0])
    return beside.index(subject) % FOLDS if subject in beside else 0


def fold_folder(folder: Path, fold: int) -> Path:
    return folder / f"without-fold-{fold}"


def models_without(folder: Path, database: str, name: str) -> Path:
    """The networks, among those that training left in `folder`, that never saw this record's subject."""
    return fold_folder(folder, fold_of(f"{database}/{name}"))
