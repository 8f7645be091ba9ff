"""A recording under review: what is known of it so far, with the edits laid over that."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from microholter.analysis.edits import Edit, Edits, Handover, check_limits
from microholter.analysis.edits.applying import in_words, judged, relabelled, reworked, shaping_rhythms
from microholter.analysis.result import Analysis, Limits
from microholter.core.ecg import Annotations
from microholter.errors import HolterError
from microholter.viewer.background import News, Outline
from microholter.viewer.episodes import EpisodeTable
from microholter.viewer.sketch import Part, Sketch

_PATIENCE_SECONDS = 20


@dataclass(frozen=True)
class Snapshot:
    """It is replaced whole, so any thread may read it."""

    serial: int = 0
    """Counts every change."""
    revision: int = 0
    """Counts the changes to anything but `stage` and `progress`."""
    stage: str = "reading"
    """Then `analysing`, and `ready` or `failed`; `updating` while the episodes catch up with an edit."""
    progress: float = 0.0
    failure: str = ""
    analysis: Analysis | None = None
    table: EpisodeTable = field(default_factory=EpisodeTable)
    marks: list[int] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)
    can_redo: bool = False
    handover: Handover = field(default_factory=Handover)
    limits: Limits = field(default_factory=Limits)


class Review:
    def __init__(
        self,
        name: str,
        edits: Edits,
        *,
        reference: Annotations | None = None,
        remarks: Sequence[str] = (),
        obstacle: str = "",
        limits: Limits | None = None,
        stem: str = "recording",
        doubt: str = "",
    ) -> None:
        """`reference` counts in the recording's samples. `obstacle` is a reason to take no edits.

        `limits` hold until the page sets others. `stem` names the report and the exports. `doubt` is that it is an ECG.
        """
        self.name, self.recording, self.file, self.reference = name, edits.recording, edits.file, reference
        self.remarks, self.sketch = remarks, Sketch(edits.recording)
        self.stem, self.doubt = stem, doubt
        self.now = Snapshot(edits=list(edits), handover=edits.handover(), limits=limits or edits.limits or Limits())
        self._edits, self._obstacle = edits, obstacle
        self._changed = threading.Condition()
        self._unedited: Analysis | None = None
        self._settled: tuple[object, Analysis] | None = None
        """The last analysis whose episodes were worked out, and the edits that went into it."""
        self._is_settling = False

    def obstacle(self) -> str:
        return self._obstacle or self._edits.obstacle()

    def after(self, serial: int) -> Snapshot:
        """Waits a while for something newer."""
        with self._changed:
            self._changed.wait_for(lambda: self.now.serial != serial, _PATIENCE_SECONDS)
            return self.now

    def hear(self, news: News) -> None:
        with self._changed:
            if isinstance(news, Outline):
                self._unedited = news.unclassed
                self.now = replace(self.now, stage="analysing", marks=news.marks, problems=news.problems)
                self._lay_edits()
            elif isinstance(news, Analysis):
                self._unedited, self._settled = news, (_fingerprint([], news.limits), news)
                self._lay_edits()
            elif isinstance(news, Part):
                self.sketch.learn(news)
            elif isinstance(news, str):
                self._publish(replace(self.now, stage="failed", failure=news))
            elif round(100 * news) != round(100 * self.now.progress):
                self._publish(replace(self.now, progress=news))

    def finished(self) -> Analysis:
        """The analysis with every edit, as `apply_edits` gives it."""
        with self._changed:
            self._changed.wait_for(lambda: self.now.stage != "updating")
            now = self.now
        if now.stage != "ready" or now.analysis is None:
            raise HolterError(f"there is no analysis: {now.failure}" if now.failure else "the analysis is not done yet")
        return replace(now.analysis, edits=in_words(now.edits, self.recording))

    def add(self, edit: Edit) -> None:
        with self._editing():
            self._edits.add(edit)

    def undo(self, index: int = -1) -> Edit:
        with self._editing():
            return self._edits.undo(index)

    def redo(self) -> Edit:
        with self._editing():
            return self._edits.redo()

    def set_limits(self, limits: Limits) -> None:
        """Where nothing can be saved they still hold for this view, as the flags do."""
        check_limits(limits)
        with self._changed:
            if not self.obstacle():
                self._edits.set_limits(limits)
            self.now = replace(self.now, limits=limits)
            self._lay_edits()

    def set_field(self, name: str, text: str) -> None:
        """It is saved as it is typed, so it must not make the page fetch everything again."""
        if self._obstacle:
            raise HolterError(self._obstacle)
        with self._changed:
            if self._edits.refresh():
                self._lay_edits()
            self._edits.set_field(name, text)
            self._publish(replace(self.now, handover=self._edits.handover()))

    @contextmanager
    def _editing(self) -> Iterator[None]:
        if self._obstacle:
            raise HolterError(self._obstacle)
        with self._changed:
            try:
                yield
            finally:
                self._lay_edits()

    def _lay_edits(self) -> None:
        edits, analysis, stage = list(self._edits), self._unedited, self.now.stage
        if self._settled and self._settled[0] == _fingerprint(edits, self.now.limits):
            analysis, stage = self._settled[1], "ready"
        elif analysis:
            analysis = relabelled(analysis, edits)
            if self._settled:
                analysis, stage = replace(analysis, episodes=self._settled[1].episodes), "updating"
                self._start_settling(edits, self.now.limits)
        shown = analysis and judged(analysis, edits)
        now = replace(self.now, revision=self.now.revision + 1, stage=stage, analysis=shown, edits=edits)
        now = replace(now, can_redo=self._edits.can_redo, handover=self._edits.handover())
        if shown and shown.episodes is not now.table.episodes:
            now = replace(now, table=EpisodeTable(shown.episodes))
        self._publish(now)

    def _start_settling(self, edits: list[Edit], limits: Limits) -> None:
        """A week's episodes take a moment, and the next edit should not wait for them."""

        def settle(unedited: Analysis) -> None:
            analysis = reworked(unedited, edits, limits)
            with self._changed:
                self._settled, self._is_settling = (_fingerprint(edits, limits), analysis), False
                self._lay_edits()

        if not self._is_settling:
            self._is_settling = True
            threading.Thread(target=settle, args=(self._unedited,), daemon=True).start()

    def _publish(self, snapshot: Snapshot) -> None:
        self.now = replace(snapshot, serial=snapshot.serial + 1)
        self._changed.notify_all()


def _fingerprint(edits: list[Edit], limits: Limits) -> object:
    parts = (part for edit in shaping_rhythms(edits) for part in (edit, edit.instead_of) if part)
    return limits, [(part.action, part.value, part.samples.tobytes()) for part in parts]
