"""What hosts compare of a function that `run_party` is given."""

from __future__ import annotations

import contextlib
import inspect
import sys
from pathlib import Path
from types import FunctionType, ModuleType

from .._protocol import Protocol
from .._serving.modules import can_import, names_in
from .._serving.sources import own_files

# `party` knows this name, and compares such a text only with another.
_FUNCTION: str = "<function>"


def sources(function: object, folder: Path) -> list[str]:
    """Return the files that stand for `function`. One may be written into `folder`."""
    home = getattr(function, "__module__", None) or "__main__"
    if home in sys.modules and can_import(sys.modules[home]):
        return own_files([], roots=[home])
    # The script or the notebook also holds this host's id and input, so only its code counts.
    texts, modules = set(), set()
    todo, seen = [function], set()
    while todo:
        value = todo.pop()
        value = value.function if isinstance(value, Protocol) else value
        if isinstance(value, ModuleType):
            modules.add(value.__name__)
        elif isinstance(value, (FunctionType, type)) and value.__module__ != home:
            modules.add(value.__module__)
        elif isinstance(value, (FunctionType, type)) and value not in seen:
            seen.add(value)
            if isinstance(value, type):
                todo += vars(value).values()
                continue
            with contextlib.suppress(OSError):
                texts.add(inspect.getsource(value).strip())
            names = names_in(value.__code__)
            modules |= names.imported
            todo += [value.__globals__.get(name) for name in names.globals]
    if not texts:
        return []
    (folder / _FUNCTION).write_text("\n".join(sorted(texts)), encoding="utf-8")
    return [str(folder / _FUNCTION), *own_files(modules - {home, "__main__"})]
