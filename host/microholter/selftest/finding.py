"""What a check finds."""

from dataclasses import dataclass

PASSED, FAILED, NOT_TRIED = "passed", "failed", "not tried"
REPORT_IT = "Please report it, with this output."


@dataclass(frozen=True)
class Finding:
    result: str
    measured: str
    advice: str = ""


class NotTriedError(Exception):
    """Ends a check early. Its arguments are those of `not_tried`."""


def passed(measured: str) -> Finding:
    return Finding(PASSED, measured)


def failed(measured: str, advice: str) -> Finding:
    return Finding(FAILED, measured, advice)


def not_tried(reason: str, advice: str = "") -> Finding:
    return Finding(NOT_TRIED, reason, advice)


def judged(is_good: bool, measured: str, advice: str) -> Finding:
    return passed(measured) if is_good else failed(measured, advice)
