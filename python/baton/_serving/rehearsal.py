"""Inside a runner: one party of the dry run, whose calls are written down."""

from __future__ import annotations

import sys
from collections import defaultdict, deque
from typing import Any, NamedTuple

from .._kinds import Kind
from .._party import Party
from .faults import Fault, describe, enter, from_exception, here
from .runner import Runner
from .showing import show
from .work import Work

# The limits of one party's share, which stop a loop without an end before memory does.
MOST_VALUES: int = 1 << 22
MOST_BITS: int = 1 << 31
TOO_LONG: str = (
    "That is the limit for all values of a run together, and each counts once for every receiver.\n"
    "Send less: take fewer turns or a narrower dtype, gather at one party and bcast the result in "
    "place of allgather, or split the work into several runs. Each loop needs a bound."
)


class Entry(NamedTuple):
    """One value that a party sent, or waited for. Between processes it is a plain tuple."""

    peer: int
    """Negative for a value that comes in."""
    call: str
    kind: str
    place: str
    bits: int
    round: int
    data: bytes

    def words(self, party: int) -> str:
        return f"At {self.place}, party {party} {describe(self.call, self.peer, self.kind)}."


class DryLink:
    def __init__(self, runner: Runner, me: int) -> None:
        self._runner, self._me = runner, me
        self._inboxes: defaultdict[int, deque[tuple[Any, ...]]] = defaultdict(deque)
        self._call, self._kind, self._width, self._place = "", "", 0, ""
        self._values = self._bits = 0
        # A value leaves in the round after the last of those that came before it.
        self._round = 0
        self.entries: list[tuple[Any, ...]] = []
        """Those that the server has not yet been told."""

    def begin(self, call: str, kind: Kind[Any]) -> None:
        self._call, self._kind, self._width, self._place = call, kind._name, kind.bits, here()

    def put(self, to: int, data: bytes) -> None:
        self._values += 1
        self._bits += self._width
        if self._bits > MOST_BITS:
            self._runner.fail(Fault(f"{self._place}: the schedule passes 256 MiB", TOO_LONG))
        if self._values > MOST_VALUES:
            reason = f"{self._place}: party {self._me} has passed {MOST_VALUES:,} values"
            fix = "Give each loop a bound, and send many small values as one array."
            self._runner.fail(Fault(reason, fix))
        entry = (to, self._call, self._kind, self._place, self._width, self._round, data)
        self.entries.append(entry)

    def take(self, sender: int) -> bytes:
        self.put(-sender, b"")
        entry, inbox = self.entries[-1], self._inboxes[sender]
        while not inbox:
            self._runner.reply("waiting", self.entries, None, "")
            self.entries = []
            self.listen()
        _, _, kind, _, _, round, data = sent = inbox.popleft()
        if kind != self._kind:
            details = [
                Entry(*sent).words(sender),
                Entry(*entry).words(self._me),
                "Give both ends the same kind, and make their calls in the same order.",
            ]
            reason = f"parties {sender} and {self._me} disagree about a kind"
            self._runner.fail(Fault(reason, "\n".join(details)))
        self._round = max(self._round, round + 1)
        return bytes(data)

    def listen(self) -> None:
        for sender, entry in self._runner.order()[1]:
            self._inboxes[sender].append(entry)


def run(runner: Runner, work: Work, me: int, parties: int, muted: bool, reseed: bool) -> None:
    """Run party `me` on its sample. With `reseed`, the shared generators forget their seeds."""
    link = DryLink(runner, me)
    runner.streams.mute(muted)
    for name in ("random", "numpy.random") if reseed else ():
        if name in sys.modules:
            sys.modules[name].seed()
    runner.reply("ready")
    link.listen()
    try:
        sample = work.sample(me)
        output = show(enter(work.function, Party(link, me, parties, sample, dry_run=True)))
    except BaseException as error:
        fault = from_exception(error)
        hint = "In the dry run, `me.input` is the `sample` that @baton.protocol was given."
        raise Fault(f"party {me}: {fault.reason}", f"{fault.details}\n{hint}") from None
    runner.reply("returned", link.entries, output, work.sort_of(sample))
