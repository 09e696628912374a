"""Finds the author's own files behind a protocol, of which hosts compare a digest.

Imports are read from the text, so that one inside a function or a branch counts on every host.
"""

from __future__ import annotations

import ast
import contextlib
import os
import sys
from collections.abc import Iterable, Iterator
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from typing import Any

from .modules import contents, is_own


def of_script(home: str) -> list[str]:
    """Return the files of the running script, whose function comes from the module `home`."""
    # What Python loads before the script, such as sitecustomize, belongs to the host.
    names = list(sys.modules)
    loaded = names[names.index("site") + 1 :] if "site" in names else []
    return own_files(loaded, roots=["__main__", home])


def own_files(names: Iterable[str], roots: Iterable[str] = ()) -> list[str]:
    """Return the files of `roots`, of the own modules among `names`, and of all that those import."""
    roots, files, seen = set(roots), set(), set()
    packages = {root.partition(".")[0] for root in roots}
    todo = [*roots, *names]
    while todo:
        if not (name := todo.pop()) or name in seen:
            continue
        seen.add(name)
        file = _locate(name)[0] or ""
        if (name.partition(".")[0] in packages or is_own(name, file)) and os.path.isfile(file):
            files.add(os.path.realpath(file))
            parent = name.rpartition(".")[0]
            package = contents(sys.modules.get(name)).get("__package__")
            package = package or (name if file.endswith("__init__.py") else parent)
            with open(file, "rb") as text:
                todo += [parent, *imports(text.read(), package)]
    return sorted(files)


def imports(text: str | bytes, package: str) -> Iterator[str]:
    """Yield each name that may be a module which `text` imports."""
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with contextlib.suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (module, *(f"{module}.{alias.name}" for alias in node.names))


def _locate(name: str) -> tuple[str | None, list[str] | None]:
    """Return a module's file and the folders of its submodules, and import nothing."""
    if name in sys.modules:
        module = contents(sys.modules[name])
        return module.get("__file__"), module.get("__path__")
    parent, _, last = name.rpartition(".")
    folders = _locate(parent)[1] if parent else None
    if parent and folders is None:
        return None, None
    # A finder takes a dotted name for that of a package which has been imported.
    finders: list[Any] = [PathFinder] if parent else sys.meta_path
    specs = (it.find_spec(last, folders) for it in finders if hasattr(it, "find_spec"))
    spec = next(filter(None, specs), None)
    return (spec.origin, spec.submodule_search_locations) if spec else (None, None)
