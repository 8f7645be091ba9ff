"""The report and the exports, made for the page as `holter report` and `holter export` would make them."""

import tempfile
import threading
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from microholter.core.files import explaining
from microholter.outputs.export import Personal, export
from microholter.viewer.review import Review

# Matplotlib's settings and fonts are shared by all threads.
_DRAWING = threading.Lock()


@contextmanager
def report_of(review: Review) -> Iterator[Path]:
    from microholter.outputs.report import render

    with _scratch() as folder:
        page = folder / f"{review.stem}.html"
        with _DRAWING:
            text = render(review.recording, review.name, review.finished(), review.now.handover, doubt=review.doubt)
        with explaining(page):
            page.write_bytes(text.encode())
        yield page


@contextmanager
def export_of(review: Review, asked: Mapping[str, Any]) -> Iterator[Path]:
    """A format of several files comes as one ZIP file."""
    to = str(asked.get("to"))
    personal = Personal.of(review.now.handover) if asked.get("personal") == "1" else None
    with _scratch() as folder:
        files = export(review.recording, review.stem, to, folder, review.finished(), personal=personal)
        if len(files) > 1:
            archive = folder / f"{review.stem}-{to}.zip"
            with explaining(archive), zipfile.ZipFile(archive, "w") as packing:
                for file in files:
                    packing.write(file, file.name)
            files = [archive]
        yield files[0]


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="holter") as folder:
        yield Path(folder)
