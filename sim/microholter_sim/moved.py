"""Keeps every released module path and name of both packages importable after it has moved."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

MODULES = {
    "microholter.analysis.intervals": "microholter.analysis.pace",
    "microholter.analysis.network": "microholter.analysis.layers",
    "microholter.averaging": "microholter.analysis.averaging",
    "microholter.blocks": "microholter.decoder.blocks",
    "microholter.boards": "microholter_sim.toolchain.boards",
    "microholter.ecg": "microholter.core.ecg",
    "microholter.export": "microholter.outputs.export",
    "microholter.figures": "microholter.core.figures",
    "microholter.frontend": "microholter.simulation.frontend",
    "microholter.labels": "microholter.core.labels",
    "microholter.mpy": "microholter_sim.toolchain.mpy",
    "microholter.options": "microholter_sim.options",
    "microholter.parallel": "microholter.core.parallel",
    "microholter.paths": "microholter_sim.paths",
    "microholter.plots": "microholter.outputs.plots",
    "microholter.recording": "microholter.core.recording",
    "microholter.report": "microholter.outputs.report",
    "microholter.scoring": "microholter.evaluation.scoring",
    "microholter.simulation_files": "microholter.simulation.files",
    "microholter.stages": "microholter.simulation.stages",
    "microholter.synthetic": "microholter.inputs.synthetic",
    "microholter.tables": "microholter.core.tables",
    "microholter.wording": "microholter.core.wording",
    "microholter_sim.day": "microholter.evaluation.day",
    "microholter_sim.serve": "microholter.simulation.serve",
}
"""A package takes its modules along."""

NAMES = {
    "microholter.analysis.annotations": {"microholter.core.annotation_format": "annotation_file"},
    "microholter.analysis.edits.applying": {
        "microholter.analysis.edits.on_beats": "SAME_BEAT_SECONDS",
        "microholter.analysis.spans": "nearest",
        "microholter.released": "changes_rhythms corrected",
    },
    "microholter.analysis.edits.edit": {"microholter.released": "VERDICTS"},
    "microholter.analysis.edits.file_format": {"microholter.released": "decode encode"},
    "microholter.commands._analysed": {"microholter.released": "analysed"},
    "microholter.commands._analysis_job": {"microholter.released": "sources_of"},
    "microholter.commands._scoring_flags": {"microholter.commands._console": "Result successes tell tell_notes"},
    "microholter.decoder.notes": {"microholter.decoder.prediction": "prediction"},
    "microholter.device.client": {
        "microholter.device.transfer": "CHECKSUM_BYTES",
        "microholter.device.status": "Progress",
    },
    "microholter.evaluation.scoring": {"microholter.core.ecg": "BEAT_SYMBOLS"},
    "microholter.outputs.report.findings": {
        "microholter.outputs.report.presses": "AFTER_PRESS_SECONDS BEFORE_PRESS_SECONDS rhythm_at",
        "microholter.outputs.report.summary": "longest_first name presses",
    },
    "microholter.outputs.report.rhythm": {"microholter.outputs.report.recorder_flags": "analyse saturated_spans"},
    "microholter.outputs.report.strips": {
        "microholter.outputs.report.selection": "MAX_MARKS button_strips notable_strips"
    },
    "microholter.viewer.findings": {"microholter.released": "Row episode_words page"},
    "microholter.viewer.live": {"microholter.released": "Live"},
    "microholter.viewer.server": {"microholter.released": "Server"},
    "microholter_sim.wire": {"microholter.device.cable": "Cable"},
}
"""For a module, by its present path: the modules that some of its names went to."""


def install() -> None:
    sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith("microholter"):
            return None
        for old, new in MODULES.items():
            if f"{name}.".startswith(f"{old}.") and (spec := find_spec(new + name.removeprefix(old))):
                return ModuleSpec(name, _Alias(spec.name, str(spec.origin)), origin=spec.origin)
        if name in NAMES and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _WithMovedNames(name, str(spec.origin))
            return spec
        return None


class _Alias(SourceFileLoader):
    """Gives the very module under its old path, so that both share their classes and state."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.name)

    def get_code(self, fullname: str) -> CodeType | None:
        """For `python -m`."""
        return super().get_code(self.name)


class _WithMovedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = self._fetch

    def _fetch(self, name: str) -> Any:
        for home, names in NAMES[self.name].items():
            if name in names.split():
                return getattr(import_module(home), name)
        raise AttributeError(f"module '{self.name}' has no attribute '{name}'")
