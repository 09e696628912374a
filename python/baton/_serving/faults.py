"""Errors that name the author's own lines."""

from __future__ import annotations

import os
import sys
from types import FrameType

_PACKAGE: str = os.path.dirname(os.path.dirname(__file__)) + os.sep
# The end of a traceback says most, and `party` shows only so many lines.
_TRACEBACK_LINES: int = 150


class Fault(Exception):
    """Why a request fails: one line, and then any details."""

    def __init__(self, reason: str, details: str = "") -> None:
        super().__init__(reason, details)
        self.reason, self.details = reason, details


def _place(file: str, line: int | None) -> str:
    return f"{os.path.basename(file)}, line {line}"


def here() -> str:
    """Return the author's line that has called into the package."""
    frame: FrameType = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
    return _place(frame.f_code.co_filename, frame.f_lineno)


def from_exception(error: BaseException) -> Fault:
    """Explain what the function raised, with a traceback that leaves the package out."""
    import traceback

    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [it for it in report.stack if not it.filename.startswith(_PACKAGE)]
    said = str(error).strip().partition("\n")[0]
    reason = type(error).__name__ + (f": {said}" if said else "")
    if report.stack:
        last = [it for it in report.stack if it.filename == report.stack[0].filename][-1]
        reason = f"{_place(last.filename, last.lineno)}: {reason}"
    return Fault(reason, "\n".join("".join(report.format()).splitlines()[-_TRACEBACK_LINES:]))


def describe(call: str, peer: int, kind: str) -> str:
    """Put one half of a call into words. `peer` is negative for a value that comes in."""
    action = f"sends {kind} to" if peer > 0 else f"waits for {kind} from"
    return f"{action} party {abs(peer)}" + ("" if call in ("send", "recv") else f" in {call}")
