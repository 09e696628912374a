"""What the commands return and raise."""

from __future__ import annotations

import os
from typing import Any, Generic, TypeVar

R = TypeVar("R")


class Error(Exception):
    """`party` refused the job or could not finish it. The message names the cause and the fix."""

    def __init__(self, message: str, exit_code: int = 2) -> None:
        super().__init__(message)
        self.exit_code = exit_code
        """2 for a bad protocol, input or option; 3 if the noise won; 4 for the network."""


class Plan:
    """A job's cost and guarantee. Each key of the JSON summary is an attribute."""

    scheme: str
    protocol_bits: int
    plain_bytes: int
    quiet_wire_bytes: int
    guaranteed_flips: int
    epsilon: float

    _SHOWN: tuple[str, ...] = ("scheme", "plain_bytes", "quiet_wire_bytes", "guaranteed_flips")

    def __init__(self, figures: dict[str, Any]) -> None:
        self.figures = figures
        """All of them, as `--json` prints them."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["figures"][name]
        except KeyError:
            raise AttributeError(f"there is no figure {name!r}; `figures` has them all") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.figures]

    def __repr__(self) -> str:
        import reprlib

        shown = (f"{name}={reprlib.repr(getattr(self, name))}" for name in self._SHOWN)
        return f"{type(self).__name__}({', '.join(shown)})"


class Result(Plan, Generic[R]):
    """A finished run: its outputs, and its figures beside those of its plan."""

    correct: bool
    """Whether every party gave the output of a run without noise."""
    warnings: list[str]
    """The reasons to doubt that run too, such as a zero that was read in place of a value."""
    flips: int
    repairs: int | None
    """The iterations that went into running damaged chunks again, if the scheme has any."""
    rewinds: int
    payload_bits: int
    wire_bytes: int
    overhead: float
    seconds: float

    _SHOWN: tuple[str, ...] = ("outputs", "correct", "warnings", "scheme", "flips", "repairs")

    def __init__(self, figures: dict[str, Any], outputs: list[R | None], report: str) -> None:
        super().__init__(figures)
        self.outputs = outputs
        """What each party's function returned, in id order; None where the noise won."""
        self.warnings = figures.get("warnings", [])
        self._report = report

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the run as one self-contained HTML page, whole or not at all."""
        target = os.path.realpath(path)
        draft = f"{target}.{os.getpid()}.part"
        try:
            with open(draft, "w", encoding="utf-8") as file:
                file.write(self._report)
            os.replace(draft, target)
        except OSError as error:
            if os.path.exists(draft):
                os.remove(draft)
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None

    def _repr_html_(self) -> str:
        """A notebook shows the report, in a frame that keeps its styles to itself."""
        import html

        style = "width:100%;height:48em;border:0"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self._report)}"></iframe>'
