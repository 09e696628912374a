"""A protocol that comes from another Python process, whose inputs and outputs are its own values.

That process names a folder. The protocol and the inputs lie there.
"""

from __future__ import annotations

import linecache
import os
import pickle
import sys
from typing import IO, Any

from . import rebuilding, settings, streams
from .faults import from_exception
from .work import Work

FOLDER_VARIABLE: str = "BATON_PACKED"
PROTOCOL_FILE: str = "protocol.pickle"


def input_file(folder: str, party: int) -> str:
    return os.path.join(folder, f"input-{party}.pickle")


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, stand_in: object) -> object:
        return stand_in


class _Source:
    """Lets one unpickler read several files, so that an input can refer to the protocol's objects."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file

    def read(self, size: int, /) -> bytes:
        return self.file.read(size)

    def readline(self) -> bytes:
        return self.file.readline()


class PackedWork(Work):
    is_copy: bool = True

    def __init__(self, folder: str, file: IO[bytes]) -> None:
        self._folder, self._source = folder, _Source(file)
        self._has_inputs, self._store, self._sources = pickle.load(file)
        sys.path[:], sys.argv[:], cells, kept = pickle.load(file)
        linecache.cache.update(cells)
        self._unpickler = _Unpickler(self._source)
        with settings.restoring(kept):
            function, sample, self._classes, copied, imported = self._unpickler.load()
            rebuilding.overlay(copied, imported)
        super().__init__(function, sample)

    def sort_of(self, sample: object) -> str:
        return "empty" if self._has_inputs else super().sort_of(sample)

    def sources(self) -> list[str]:
        return list(self._sources)

    def read(self, party: int, text: str) -> Any:
        if not self._has_inputs:
            return text
        with open(input_file(self._folder, party), "rb") as self._source.file:
            return self._unpickler.load()

    def keep(self, party: int, value: object, output: str) -> None:
        self._store.keep(party, output, value, self._classes)


def load() -> Work:
    folder = os.environ.get(FOLDER_VARIABLE) or sys.exit("The command line is `party`.")
    with open(os.path.join(folder, PROTOCOL_FILE), "rb") as file:
        try:
            return PackedWork(folder, file)
        except Exception as error:
            streams.take()
            sys.exit(f"cannot load the protocol: {from_exception(error).reason}")
