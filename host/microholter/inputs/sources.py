"""Expands the names on a command line into single records and files."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from microholter.errors import HolterError

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".log")
_ARRAY_SUFFIXES = (".mat", ".npy", ".npz", ".wav")
_NOT_SIGNALS = re.compile(r"readme|licen[cs]e|sha256sums", re.IGNORECASE)
# Only names like mitdb and qtdb/sel100 are looked for online, so that a mistyped file name never is.
_PHYSIONET_NAME = re.compile(r"([a-z0-9-]+db)(?:/([\w-]+(?:/[\w-]+)*))?/?", re.ASCII)


@dataclass(frozen=True)
class Source:
    """One record or file, not yet read."""

    name: str
    path: Path | None = None
    """The file, or a WFDB record's header; None for `demo`."""

    @property
    def files(self) -> list[Path]:
        """Every file that reading it may open, which no output may replace."""
        if self.path is None:
            return []
        files = [self.path, Path(f"{self.path}.atr"), self.path.with_name(f"{bare_name(self.path)}.atr")]
        if self.path.suffix.lower() == ".hea":
            for header in filter(Path.is_file, [self.path, *_segments_of(self.path)]):
                files += [header, *(header.parent / name for name in _first_fields(header)[1:])]
        return files


def resolve(names: Sequence[str]) -> list[Source]:
    """The records and files that `names` stand for, in order, each under a name of its own."""
    sources: list[Source] = []
    for name in map(os.fspath, names):
        if name == "demo":
            sources.append(Source("demo"))
        else:
            sources += [Source(bare_name(path), path) for path in _find(name)]
    return _with_distinct_names(sources)


def bare_name(path: Path) -> str:
    """`ecg` for both `ecg.csv` and `ecg.csv.gz`."""
    return _unzipped(path).stem


def _unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _find(name: str) -> list[Path]:
    if not name:
        raise HolterError("an INPUT is empty; give a record, a file, a folder or 'demo'")
    path = Path(os.path.expanduser(name))
    data = os.environ.get("HOLTER_DATA")
    places = [path, Path(data).expanduser() / path] if data else [path]
    for place in places:
        if found := _find_at(place):
            return found
    if online := _PHYSIONET_NAME.fullmatch(name):
        from microholter.inputs import physionet

        return physionet.fetch(online[1], online[2])
    for place in places:
        if place.is_dir():
            raise HolterError(
                f"{place}: the folder holds no WFDB record and no EDF, CSV, text or other file that is read"
            )
    raise HolterError(f"{name}: there is no such file, folder or record; give one, a name like mitdb/208, or 'demo'")


def _find_at(path: Path) -> list[Path]:
    header = Path(f"{path}.hea")
    if header.is_file():
        return [header]
    if path.is_dir():
        return _list_folder(path)
    if not path.exists():
        return []
    if path.suffix in (".dat", ".atr", ".mat") and path.with_suffix(".hea").is_file():
        return [path.with_suffix(".hea")]
    return [path]


def _list_folder(folder: Path) -> list[Path]:
    """Records if there are any, since a database's text files are notes; else other signals or .hlt files."""
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    headers = [path for path in files if path.suffix == ".hea"]
    stems = {header.stem for header in headers}
    edf = [path for path in files if path.stem not in stems and _is_record(path)]
    if not headers and not edf:
        headers = list(folder.glob("*/[!.]*.hea"))
    segments = {segment for header in headers for segment in _segments_of(header)}
    found = [header for header in headers if header not in segments] + edf
    if not found:
        found = [p for p in files if _unzipped(p).suffix.lower() in _TEXT_SUFFIXES and not _NOT_SIGNALS.match(p.name)]
        stems = set(map(bare_name, found))
        found += [path for path in files if path.suffix.lower() in _ARRAY_SUFFIXES and path.stem not in stems]
    if not found:
        from microholter.decoder.files import recordings_in

        return recordings_in(folder)
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path)))


def _is_record(path: Path) -> bool:
    """Many programs name their files .ecg, so ISHNE's mark must be there too."""
    if path.suffix.lower() in (".ecg", ".ishne"):
        with path.open("rb") as file:
            return file.read(5) == b"ISHNE"
    return path.suffix.lower() in (".edf", ".bdf")


def _first_fields(header: Path) -> list[str]:
    """The record's name, then the file of each signal or the name of each segment."""
    lines = (line.split() for line in header.read_text("latin-1").replace("\0", "").splitlines())
    return [fields[0] for fields in lines if fields and not fields[0].startswith("#")]


def _segments_of(header: Path) -> list[Path]:
    names = _first_fields(header)
    return [header.parent / f"{name}.hea" for name in names[1:]] if names and "/" in names[0] else []


def _with_distinct_names(sources: list[Source]) -> list[Source]:
    """Outputs are named after inputs, so two inputs of one name would overwrite each other."""
    uses = Counter(source.name.lower() for source in sources)
    taken = {name for name, count in uses.items() if count == 1}
    distinct = []
    for source in sources:
        name = source.name
        if uses[name.lower()] > 1:
            copy = 1
            while name.lower() in taken:
                copy += 1
                name = f"{source.name}-{copy}"
            taken.add(name.lower())
        distinct.append(replace(source, name=name))
    return distinct
