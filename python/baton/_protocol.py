"""The decorator that makes a function a protocol."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar, overload

from ._party import Party
from ._serving import server
from ._serving.work import Work

R = TypeVar("R")

# The flags of a generator's, a coroutine's and an async generator's code.
_SUSPENDS: int = 0x20 | 0x80 | 0x200


class Protocol(Generic[R]):
    """A function that every party runs. Make one with `@baton.protocol`."""

    def __init__(self, function: Callable[[Party], R], sample: Any) -> None:
        if not callable(function):
            raise TypeError("name the sample, as in @baton.protocol(sample=...)")
        if getattr(getattr(function, "__code__", None), "co_flags", 0) & _SUSPENDS:
            raise TypeError("a protocol is an ordinary function; remove `async` or `yield`")
        self.function = function
        self.sample = sample
        self.__name__: str = getattr(function, "__name__", "protocol")
        self.__doc__ = function.__doc__

    def __call__(self, me: Party) -> R:
        """Run it as a part of another protocol."""
        return self.function(me)

    def __repr__(self) -> str:
        return f"<baton.Protocol {self.__name__}>"

    def serve(self) -> None:
        """Answer the requests of `party --exec`, until it ends."""
        server.serve(Work(self.function, self.sample))


@overload
def protocol(function: Callable[[Party], R], /, *, sample: Any = "") -> Protocol[R]: ...


@overload
def protocol(*, sample: Any = "") -> Callable[[Callable[[Party], R]], Protocol[R]]: ...


def protocol(
    function: Callable[[Party], R] | None = None, /, *, sample: Any = ""
) -> Protocol[R] | Callable[[Callable[[Party], R]], Protocol[R]]:
    """Make a deterministic function of a `Party` a protocol.

    The schedule comes from a dry run in which each party's input is `sample`, or `sample(id)` if
    that is a function. Who sends what kind to whom must not depend on the inputs.
    """
    if function is None:
        return lambda function: Protocol(function, sample)
    return Protocol(function, sample)
