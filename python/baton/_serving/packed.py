"""A protocol that comes from another Python process, whose inputs and outputs are its own values.

That process names a folder. The protocol and the inputs lie there, and so will the return values.
"""

from __future__ import annotations

import linecache
import os
import pickle
import sys
import zlib
from collections.abc import Callable
from typing import Any

from .._party import Party
from .faults import from_exception
from .work import Work

FOLDER_VARIABLE: str = "BATON_PACKED"
PROTOCOL_FILE: str = "protocol.pickle"


def input_file(folder: str, party: int) -> str:
    return os.path.join(folder, f"input-{party}.pickle")


def value_file(folder: str, party: int, output: str) -> str:
    """Where the value behind an output lies. Noise may make a party return others before it."""
    data = output.encode()
    return os.path.join(folder, f"value-{party}-{len(data)}-{zlib.crc32(data)}.pickle")


class PackedWork(Work):
    def __init__(
        self, function: Callable[[Party], Any], sample: Any, folder: str, pickled: bool
    ) -> None:
        super().__init__(function, sample)
        self._folder, self._pickled = folder, pickled

    def read(self, party: int, text: str) -> Any:
        if not self._pickled:
            return text
        with open(input_file(self._folder, party), "rb") as file:
            return pickle.load(file)

    def keep(self, party: int, value: object, output: str) -> None:
        try:
            data = pickle.dumps(value)
        except (pickle.PicklingError, AttributeError, TypeError):
            # Only cloudpickle can name a class from a notebook's cell.
            import cloudpickle

            data = cloudpickle.dumps(value)
        with open(value_file(self._folder, party, output), "wb") as file:
            file.write(data)


def load() -> Work:
    folder = os.environ.get(FOLDER_VARIABLE) or sys.exit("The command line is `party`.")
    with open(os.path.join(folder, PROTOCOL_FILE), "rb") as file:
        sys.path[:], cells, pickled = pickle.load(file)
        linecache.cache.update(cells)
        try:
            function, sample = pickle.load(file)
        except Exception as error:
            sys.exit(f"cannot load the protocol: {from_exception(error).reason}")
    return PackedWork(function, sample, folder, pickled)
