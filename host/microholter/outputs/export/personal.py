"""What identifies a person or tells of their health. An export holds it only when asked."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Personal:
    subject: str = ""
    reviewer: str = ""
    conclusion: str = ""
    diary: Sequence[tuple[int, str]] = ()
    """Each entry's sample and text."""
