"""A value as text: whole, and the same in every process, since runs are judged by it."""

from __future__ import annotations

import sys
from enum import Enum
from types import BuiltinFunctionType, FunctionType
from typing import Any

_PLAIN: tuple[type, ...] = (int, float, bool, str, bytes, type(None), complex, bytearray, range)
# The modules whose values say all in their `repr`.
_FAITHFUL: tuple[str, ...] = ("datetime", "decimal", "fractions", "pathlib", "uuid")


def show(value: object) -> str:
    """Return a string as it is, and anything else much as `repr` would."""
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    return valid(value if isinstance(value, str) else _Writer().write(value))


def valid(text: str) -> str:
    """Escape the lone surrogates that UTF-8 cannot hold."""
    return text.encode(errors="backslashreplace").decode()


def digest(text: str) -> str:
    import hashlib

    return hashlib.sha256(valid(text).encode()).hexdigest()[:32]


class _Writer:
    def __init__(self) -> None:
        # Holding each value keeps its id from passing to another.
        self._seen: dict[int, tuple[object, str]] = {}

    def write(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = (value, "...")
            self._seen[id(value)] = (value, self._compound(value))
        return self._seen[id(value)][1]

    def _compound(self, value: Any) -> str:
        module = type(value).__module__.partition(".")[0]
        if isinstance(value, (type, FunctionType, BuiltinFunctionType)):
            return value.__qualname__
        if isinstance(value, Enum) or module in _FAITHFUL:
            return repr(value)
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return self._record(value, dict(zip(value._fields, value, strict=True)))
        if isinstance(value, dict):
            pairs = (f"{self.write(key)}: {self.write(it)}" for key, it in value.items())
            return f"{{{', '.join(pairs)}}}"
        if isinstance(value, list):
            return f"[{', '.join(map(self.write, value))}]"
        if isinstance(value, tuple):
            return f"({', '.join(map(self.write, value))}{',' * (len(value) == 1)})"
        if isinstance(value, (set, frozenset)):
            return f"{{{', '.join(sorted(map(self.write, value)))}}}" if value else "set()"
        # numpy leaves out the middle of what it prints, and rounds the rest.
        if module == "numpy" and hasattr(value, "tolist"):
            plain = value.tolist()
            return repr(value) if type(plain) is type(value) else self.write(plain)
        return self._object(value)

    def _object(self, value: Any) -> str:
        """Write an object by what pickle would keep of it, which its `repr` may hide."""
        name = type(value).__name__
        try:
            parts = value.__reduce_ex__(4)
        except TypeError:
            raise TypeError(f"a {name} cannot be an output; return plain data") from None
        if isinstance(parts, str):
            return parts
        arguments = parts[1]
        state, items, pairs = (*parts[2:], None, None, None)[:3]
        own = "" if type(value).__repr__ is object.__repr__ else repr(value)  # type: ignore[comparison-overlap]
        is_record = hasattr(value, "__dataclass_fields__") or not own
        if is_record and isinstance(state, dict) and len(arguments) == 1:
            return self._record(value, state)
        whole = self.write([arguments, state, list(items or ()), list(pairs or ())])
        return f"{own if own and ' at 0x' not in own else name} #{digest(whole)}"

    def _record(self, value: object, fields: dict[str, Any]) -> str:
        pairs = (f"{key}={self.write(it)}" for key, it in fields.items())
        return f"{type(value).__name__}({', '.join(pairs)})"
