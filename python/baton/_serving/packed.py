"""A protocol that comes from another Python process, whose inputs and outputs are its own values.

That process names a folder. The protocol and the inputs lie there.
"""

from __future__ import annotations

import linecache
import os
import pickle
import sys
from collections.abc import Callable
from typing import Any

from .._party import Party
from .faults import from_exception
from .work import Work

FOLDER_VARIABLE: str = "BATON_PACKED"
PROTOCOL_FILE: str = "protocol.pickle"
_PRIVATE: int = os.O_WRONLY | os.O_CREAT | os.O_TRUNC


def input_file(folder: str, party: int) -> str:
    return os.path.join(folder, f"input-{party}.pickle")


def value_file(stem: str, party: int) -> str:
    """Holds the last output that a party gave, and then the value behind it."""
    return f"{stem}.value-{party}"


class PackedWork(Work):
    def __init__(
        self, function: Callable[[Party], Any], sample: Any, inputs: str | None, stem: str
    ) -> None:
        super().__init__(function, sample)
        self._inputs, self._stem = inputs, stem

    def read(self, party: int, text: str) -> Any:
        if not self._inputs:
            return text
        with open(input_file(self._inputs, party), "rb") as file:
            return pickle.load(file)

    def keep(self, party: int, value: object, output: str) -> None:
        try:
            data = pickle.dumps(value)
        except (pickle.PicklingError, AttributeError, TypeError):
            # Only cloudpickle can name a class from a notebook's cell.
            import cloudpickle

            data = cloudpickle.dumps(value)
        path = value_file(self._stem, party)
        with open(os.open(f"{path}.part", _PRIVATE, 0o600), "wb") as file:
            file.write(pickle.dumps(output) + data)
        os.replace(f"{path}.part", path)


def load() -> Work:
    folder = os.environ.get(FOLDER_VARIABLE) or sys.exit("The command line is `party`.")
    with open(os.path.join(folder, PROTOCOL_FILE), "rb") as file:
        sys.path[:], cells, pickled, stem = pickle.load(file)
        linecache.cache.update(cells)
        try:
            function, sample = pickle.load(file)
        except Exception as error:
            sys.exit(f"cannot load the protocol: {from_exception(error).reason}")
    return PackedWork(function, sample, folder if pickled else None, stem)
