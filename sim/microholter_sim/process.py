"""Runs an engine's interpreter to its end."""

import subprocess
from pathlib import Path


def run_captured(arguments: list[str], folder: Path | None) -> subprocess.CompletedProcess[str]:
    """Its errors are merged into `stdout`."""
    return subprocess.run(
        arguments,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
