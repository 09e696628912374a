"""What a protocol's function is given: its party, and the calls that reach the others."""

from __future__ import annotations

import operator
from _thread import get_ident
from typing import Any, Protocol, SupportsIndex, TypeVar

from ._kinds import Kind

T = TypeVar("T")


class Link(Protocol):
    """Carries one party's values, as bytes. `call` is the method that the author wrote."""

    def put(self, call: str, to: int, kind: Kind[Any], data: bytes) -> None: ...

    def take(self, call: str, sender: int, kind: Kind[Any]) -> bytes: ...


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
        self._check(kind)
        self._link.put("send", self._other(to), kind, kind._pack(value))

    def recv(self, sender: int, kind: Kind[T]) -> T:
        """Wait for the next value from party `sender`."""
        self._check(kind)
        return kind._unpack(self._link.take("recv", self._other(sender), kind))

    def bcast(self, root: int, value: T | None, kind: Kind[T]) -> T:
        """Return party `root`'s value at every party. The others' `value` is ignored."""
        self._check(kind)
        root = self._party(root)
        if root != self._me:
            return kind._unpack(self._link.take("bcast", root, kind))
        return kind._unpack(self._spread("bcast", value, kind))

    def gather(self, root: int, value: T, kind: Kind[T]) -> list[T] | None:
        """Return all parties' values in id order at party `root`, and None at the others."""
        self._check(kind)
        root = self._party(root)
        if root == self._me:
            return self._collect("gather", kind._pack(value), kind)
        self._link.put("gather", root, kind, kind._pack(value))
        return None

    def allgather(self, value: T, kind: Kind[T]) -> list[T]:
        """Return all parties' values in id order, at every party."""
        self._check(kind)
        return self._collect("allgather", self._spread("allgather", value, kind), kind)

    def _spread(self, call: str, value: T | None, kind: Kind[T]) -> bytes:
        data = kind._pack(value)
        for peer in self._ids:
            if peer != self._me:
                self._link.put(call, peer, kind, data)
        return data

    def _collect(self, call: str, own: bytes, kind: Kind[T]) -> list[T]:
        # Its own value goes through the kind too, so that all parties see the same.
        take = self._link.take
        return [kind._unpack(own if at == self._me else take(call, at, kind)) for at in self._ids]

    def _check(self, kind: object) -> None:
        if not isinstance(kind, Kind):
            raise TypeError(
                f"{kind!r} is no kind; the last argument is one such as baton.uint(32) or "
                "baton.float64"
            )
        if get_ident() != self._thread:
            raise RuntimeError("only the thread that runs the function may send and receive")

    def _party(self, party: object) -> int:
        if not isinstance(party, SupportsIndex) or operator.index(party) not in self._ids:
            raise ValueError(f"there is no party {party!r}; ids run from 1 to {len(self._ids)}")
        return operator.index(party)

    def _other(self, party: object) -> int:
        other = self._party(party)
        if other == self._me:
            raise ValueError(f"party {other} names itself; keep its own value in a variable")
        return other
