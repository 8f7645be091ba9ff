"""What identifies a person or tells of their health. An export holds it only when asked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from microholter.analysis.edits import Handover


@dataclass(frozen=True)
class Personal:
    subject: str = ""
    reviewer: str = ""
    conclusion: str = ""
    diary: Sequence[tuple[int, str]] = ()
    """Each entry's sample and text."""

    @classmethod
    def of(cls, handover: "Handover") -> "Personal":
        return cls(handover.subject, handover.reviewer, handover.conclusion, tuple(handover.diary))
