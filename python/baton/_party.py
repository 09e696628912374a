"""What a protocol's function is given: its party, and the calls that reach the others."""

from __future__ import annotations

import operator
from _thread import get_ident
from typing import Any, Protocol, SupportsIndex, TypeVar

from ._kinds import Kind

T = TypeVar("T")


class Link(Protocol):
    """Carries one party's values, as bytes."""

    def begin(self, call: str, kind: Kind[Any]) -> None:
        """Announce the method that the author has called, to which the next values belong."""

    def put(self, to: int, data: bytes) -> None: ...

    def take(self, sender: int) -> bytes: ...


class Party:
    """One party of a run. `send` never waits, and values arrive in the order of their sending."""

    id: int
    """Which party this is, from 1."""
    parties: int
    """How many parties take part."""
    input: Any
    """Text from the command line, a value given to `simulate`, or in the dry run the sample."""
    dry_run: bool
    """Whether this run finds the schedule. It must then take the longest way: do not stop early."""

    def __init__(self, link: Link, id: int, parties: int, input: Any, dry_run: bool) -> None:
        self.id, self.parties, self.input, self.dry_run = id, parties, input, dry_run
        self._link = link
        self._me = id
        self._ids = range(1, parties + 1)
        self._thread = get_ident()

    def send(self, to: int, value: T, kind: Kind[T]) -> None:
        """Send `value` to party `to`."""
        self._begin("send", kind)
        self._link.put(self._other(to), kind._pack(value))

    def recv(self, sender: int, kind: Kind[T]) -> T:
        """Wait for the next value from party `sender`."""
        self._begin("recv", kind)
        return kind._unpack(self._link.take(self._other(sender)))

    def bcast(self, root: int, value: T | None, kind: Kind[T]) -> T:
        """Return party `root`'s value at every party. The others' `value` is ignored."""
        self._begin("bcast", kind)
        root = self._party(root)
        if root != self._me:
            return kind._unpack(self._link.take(root))
        return kind._unpack(self._spread(value, kind))

    def gather(self, root: int, value: T, kind: Kind[T]) -> list[T] | None:
        """Return all parties' values in id order at party `root`, and None at the others."""
        self._begin("gather", kind)
        root = self._party(root)
        if root == self._me:
            return self._collect(kind._pack(value), kind)
        self._link.put(root, kind._pack(value))
        return None

    def allgather(self, value: T, kind: Kind[T]) -> list[T]:
        """Return all parties' values in id order, at every party."""
        self._begin("allgather", kind)
        return self._collect(self._spread(value, kind), kind)

    def _spread(self, value: T | None, kind: Kind[T]) -> bytes:
        data = kind._pack(value)
        for peer in self._ids:
            if peer != self._me:
                self._link.put(peer, data)
        return data

    def _collect(self, own: bytes, kind: Kind[T]) -> list[T]:
        # Its own value goes through the kind too, so that all parties see the same.
        take = self._link.take
        return [kind._unpack(own if at == self._me else take(at)) for at in self._ids]

    def _begin(self, call: str, kind: object) -> None:
        if not isinstance(kind, Kind):
            raise TypeError(
                f"{kind!r} is no kind; the last argument is one such as baton.uint(32) or "
                "baton.float64"
            )
        if get_ident() != self._thread:
            raise RuntimeError("only the thread that runs the function may send and receive")
        self._link.begin(call, kind)

    def _party(self, party: object) -> int:
        if not isinstance(party, SupportsIndex) or operator.index(party) not in self._ids:
            raise ValueError(f"there is no party {party!r}; ids run from 1 to {len(self._ids)}")
        return operator.index(party)

    def _other(self, party: object) -> int:
        other = self._party(party)
        if other == self._me:
            raise ValueError(f"party {other} names itself; keep its own value in a variable")
        return other
