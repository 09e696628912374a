"""A return value as text: whole, and the same in every process, since runs are judged by it."""

from __future__ import annotations

import sys
from typing import Any


def show(value: object) -> str:
    """Return a string as it is, and anything else much as `repr` would."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    return _part(value, ())


def _part(value: Any, within: tuple[int, ...]) -> str:
    if type(value) in (int, float, bool, str, bytes, type(None)) or isinstance(value, type):
        return repr(value)
    if id(value) in within:
        return "..."
    within = (*within, id(value))
    name = type(value).__name__
    fields = _fields(value)
    if fields is not None:
        return f"{name}({', '.join(f'{key}={_part(it, within)}' for key, it in fields.items())})"
    if isinstance(value, dict):
        pairs = (f"{_part(key, within)}: {_part(it, within)}" for key, it in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, (list, tuple, set, frozenset)):
        parts = [_part(it, within) for it in value]
        if isinstance(value, list):
            return f"[{', '.join(parts)}]"
        if isinstance(value, tuple):
            return f"({', '.join(parts)}{',' * (len(parts) == 1)})"
        return f"{{{', '.join(sorted(parts))}}}" if parts else "set()"
    # pandas and numpy leave out the middle of what they print, and round the rest.
    for method in ("to_dict", "tolist"):
        if callable(getattr(value, method, None)):
            plain = getattr(value, method)()
            if type(plain) is not type(value):
                return _part(plain, within)
    if hasattr(value, "__next__") or callable(value):
        raise TypeError(f"a {name} cannot be an output; return plain data, such as a list")
    return repr(value)


def _fields(value: Any) -> dict[str, Any] | None:
    """The fields of a record, or of an object whose `repr` would only give its address."""
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    if hasattr(value, "__dataclass_fields__"):
        names = value.__dataclass_fields__
    elif type(value).__repr__ is object.__repr__ and not callable(value):  # type: ignore[comparison-overlap]
        names = [*getattr(value, "__slots__", ()), *getattr(value, "__dict__", ())]
    else:
        return None
    return {name: getattr(value, name) for name in names if hasattr(value, name)}
