"""A protocol and its inputs as files in a private folder, and the commands that take them."""

from __future__ import annotations

import json
import os
import pickle
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._protocol import Protocol
from .._results import Error, Plan, Result
from .._serving import streams
from .._serving.packed import FOLDER_VARIABLE, PROTOCOL_FILE, input_file
from .._serving.showing import digest, show
from .._serving.values import Store
from . import command
from .packing import pack
from .source import sources

# Removes the inputs if this process is killed, which closes its stdin.
_JANITOR: str = 'read -r line; rm -rf -- "$1"'


@contextmanager
def staged(protocol: Protocol[Any]) -> Iterator[Job]:
    if not isinstance(protocol, Protocol):
        raise TypeError(f"{protocol!r} is no protocol; put @baton.protocol above its definition")
    if streams.STEP_TIMEOUT or streams.RUNNER:
        raise Error(
            "a protocol's own process is starting another run; put that call under "
            '`if __name__ == "__main__":`, and give --exec only a script that calls serve()'
        )
    with tempfile.TemporaryDirectory(prefix="baton-") as folder:
        janitor = ["/bin/sh", "-c", _JANITOR, "sh", folder]
        with subprocess.Popen(janitor, stdin=subprocess.PIPE, start_new_session=True) as waiting:
            try:
                yield Job(protocol, Path(folder))
            finally:
                waiting.kill()


class Job:
    def __init__(self, protocol: Protocol[Any], folder: Path) -> None:
        self._protocol, self._folder = protocol, folder
        self._store = Store(str(folder / "run"), sync=False)
        self._given: dict[int, object] = {}
        self._classes: list[type] = []
        self._sources: list[str] = []
        self._program = [sys.executable, "-m", "baton", protocol.__name__]
        self._exec = f"--exec={shlex.join(self._program)}"

    def trial(self, name: str, inputs: Iterable[Any], options: Mapping[str, Any]) -> Result[Any]:
        report = self._folder / "report.html"
        if "report" in options:
            raise TypeError("call save_report(path) on the result, in place of report=")
        words = [name, self._exec, "--json", f"--report={report}", *self._inputs(inputs, options)]
        ending = self._run(words, {**options, "parties": None})
        if not ending.stdout or not report.exists():
            raise Error(ending.complaint, ending.code)
        if ending.code:
            print(f"baton | {ending.complaint}", file=sys.stderr)
        figures = json.loads(ending.stdout)
        outputs = [self._value(row) for row in figures["parties"]]
        return Result(figures, outputs, report.read_text(encoding="utf-8"))

    def plan(self, parties: int, options: Mapping[str, Any]) -> Plan:
        ending = self._run(["plan", self._exec, "--json", f"--parties={parties}"], options)
        return Plan(json.loads(_printed(ending)))

    def check(self, inputs: Iterable[Any], options: Mapping[str, Any]) -> str:
        words = ["check", self._exec, *self._inputs(inputs, options)]
        return _printed(self._run(words, {**options, "parties": None}))

    def party(self, party: int, given: Any, options: Mapping[str, Any]) -> Any:
        words = [f"--id={party}", "--json", *(f"--stand-in={word}" for word in self._program)]
        self._sources = sources(self._protocol.function, self._folder)
        if options.get("journal"):
            # A journal of a finished run gives only the output's text again.
            self._store = Store(
                os.path.abspath(options["journal"]), bool(options.get("journal_sync"))
            )
        if given is not None:
            self._given[party] = given
            # A journal knows its input by this text, since pickles differ from process to process.
            words.append(f"--input={digest(show([given])) if options.get('journal') else ''}")
        return self._value(json.loads(_printed(self._run(words, options))))

    def _run(self, words: list[str], options: Mapping[str, Any]) -> command.Ending:
        protocol, inputs, self._classes = pack(self._protocol, self._given)
        (self._folder / PROTOCOL_FILE).write_bytes(
            pickle.dumps((bool(inputs), self._store, self._sources)) + protocol
        )
        for party, data in inputs.items():
            Path(input_file(str(self._folder), party)).write_bytes(data)
        # The package may have been found through sys.path, which a new process lacks.
        path = [*filter(None, [os.environ.get("PYTHONPATH")])]
        root = str(Path(__file__).parents[2])
        if not root.endswith("-packages"):
            path.append(root)
        environment = {FOLDER_VARIABLE: str(self._folder), "PYTHONPATH": os.pathsep.join(path)}
        ending = command.run([*words, *command.flags(options)], environment)
        complaint = command.in_keywords(ending.complaint, words[0], options)
        return ending._replace(complaint=complaint or f"party ended with {ending.code}")

    def _inputs(self, inputs: Iterable[Any], options: Mapping[str, Any]) -> list[str]:
        if isinstance(inputs, (str, bytes, set, frozenset)) or not isinstance(inputs, Iterable):
            raise TypeError("give a list of inputs, with one for each party")
        if isinstance(inputs, Mapping):
            if set(inputs) != set(range(1, len(inputs) + 1)):
                raise ValueError("the keys of the inputs must be the parties' ids: 1, 2 and so on")
            inputs = [inputs[party] for party in range(1, len(inputs) + 1)]
        inputs = list(inputs)
        if options.get("parties") not in (None, len(inputs)):
            raise ValueError(f"{options['parties']} parties need as many inputs, not {len(inputs)}")
        self._given = dict(enumerate(inputs, 1))
        return [f"--parties={len(inputs)}"]

    def _value(self, row: Mapping[str, Any]) -> Any:
        if row["output"] is None:
            return None
        return self._store.fetch(row["id"], row["output"], self._classes)


def _printed(ending: command.Ending) -> str:
    if ending.code:
        raise Error(ending.complaint, ending.code)
    return ending.stdout
