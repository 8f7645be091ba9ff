"""A person's corrections to the analysis, kept in a file beside the recording. docs/viewer.md describes it."""

from microholter.analysis.edits.applying import apply_edits
from microholter.analysis.edits.edit import Edit
from microholter.analysis.edits.handover import Handover, PickedStrip, check_limits
from microholter.analysis.edits.history import Edits, load_edits

__all__ = ["Edit", "Edits", "Handover", "PickedStrip", "apply_edits", "check_limits", "load_edits"]
