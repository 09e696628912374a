"""A protocol as the server sees it: the function, and how inputs and outputs are written."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from .._party import Party


class Work:
    """On the command line, inputs and outputs are text."""

    is_copy: bool = False
    """Whether it comes from another process."""

    def __init__(self, function: Callable[[Party], Any], sample: Any) -> None:
        self.function = function
        self.given_sample = sample

    def sample(self, party: int) -> Any:
        return self.given_sample(party) if callable(self.given_sample) else self.given_sample

    def sort_of(self, sample: object) -> str:
        """Return what a real input should be, in a word of the reply that gives the schedule."""
        if sample is None or (isinstance(sample, str) and not sample):
            return "empty"
        is_path = isinstance(sample, (str, os.PathLike)) and os.path.isfile(sample)
        return "path" if is_path else "data"

    def sources(self) -> list[str]:
        """Return the author's own files."""
        # Only the process that gives the schedule needs what reads them.
        from .sources import of_script

        return of_script(getattr(self.function, "__module__", None) or "__main__")

    def read(self, party: int, text: str) -> Any:
        """Return the input that `text` stands for."""
        return text

    def keep(self, party: int, value: object, output: str) -> None:
        """Hand on the value behind an output that `party` is asked for, if anybody wants it."""
