"""Copies a protocol and its inputs, by pickle, for the processes that run it."""

from __future__ import annotations

import io
import linecache
import marshal
import os
import pickle
import sys
import threading
from types import CodeType
from typing import Any

import cloudpickle

from .._protocol import Protocol
from .._results import Error

# cloudpickle has one list, for all threads, of the modules that it copies.
_REGISTRY: threading.Lock = threading.Lock()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> Any:
        """Keep the names of files in code, which cloudpickle drops and a traceback needs."""
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def pack(protocol: Protocol[Any], value: object, what: str) -> bytes:
    """Pickle `value`. All of the protocol's own module is copied, so that it has one set of globals."""
    home = sys.modules.get(getattr(protocol.function, "__module__", ""))
    file = io.BytesIO()
    with _REGISTRY:
        if home and home.__name__ in cloudpickle.list_registry_pickle_by_value():
            home = None
        if home:
            cloudpickle.register_pickle_by_value(home)
        try:
            _Pickler(file).dump(value)
        except (pickle.PicklingError, TypeError) as error:
            raise Error(
                f"{what} cannot be handed to another process ({error}); make open files, locks "
                "and connections inside the function"
            ) from None
        finally:
            if home:
                cloudpickle.unregister_pickle_by_value(home)
    return file.getvalue()


def pack_protocol(protocol: Protocol[Any], pickled_inputs: bool, stem: str) -> bytes:
    """Return two pickles: what the second needs in order to load, and the protocol."""
    # A traceback needs the text of a notebook's cells, which lies in no file.
    cells = {key: it for key, it in list(linecache.cache.items()) if len(it) > 1 and it[1] is None}
    first = pickle.dumps(([os.path.abspath(it) for it in sys.path], cells, pickled_inputs, stem))
    return first + pack(protocol, (protocol.function, protocol.sample), "the protocol")
