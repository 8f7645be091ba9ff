"""Says what the beats and rhythms of a recording were. docs/analysis-method.md has the method."""

from microholter.analysis.pipeline import analyse, analyse_times
from microholter.analysis.result import Analysis, Episode
from microholter.analysis.rhythms import with_rhythms

__all__ = ["Analysis", "Episode", "analyse", "analyse_times", "with_rhythms"]
