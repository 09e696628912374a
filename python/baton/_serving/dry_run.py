"""Finds the schedule: runs all parties on their samples, and explains why they cannot finish."""

from __future__ import annotations

import contextlib
from collections import defaultdict, deque
from typing import Any

from .._kinds import MAX_BITS
from .faults import Fault, Overdue
from .handles import Handle, Nursery
from .rehearsal import MOST_BITS, TOO_LONG, Entry
from .streams import STEP_TIMEOUT

# An explanation lists at most this many parties.
_LISTED: int = 16


class _Actor:
    """What one party has done so far."""

    def __init__(self, party: int, runner: Handle) -> None:
        self.party, self.runner = party, runner
        self.entries: list[Entry] = []
        self.mail: list[tuple[int, tuple[Any, ...]]] = []
        """All that was sent to it, with the senders."""
        self.delivered = 0
        self.output: str | None = None
        self.sample = ""
        """What sort its sample is, once it has returned."""

    def state(self) -> str:
        if self.output is None:
            return self.entries[-1].words(self.party)
        last = f" after its call at {self.entries[-1].place}" if self.entries else " with no call"
        return f"Party {self.party} has returned{last}."


class DryRun:
    def __init__(self, nursery: Nursery, parties: int) -> None:
        self._nursery, self._parties = nursery, parties

    def outline(self) -> dict[str, Any]:
        """Return the reply to the request for the schedule, or raise a Fault."""
        try:
            actors = self._rehearse()
            for actor in actors:
                self._check_steadiness(actor)
        except Overdue as overdue:
            raise Fault(
                f"the dry run has not ended within the step timeout of {STEP_TIMEOUT:g} s",
                f"A party stands at {overdue.reason}.\nGive each loop a bound, use a smaller "
                "sample, or raise --step-timeout.",
            ) from None
        schedule, notes, samples = _schedule(actors), _notes(actors), [it.sample for it in actors]
        return {"schedule": schedule, "keeps_state": True, "notes": notes, "samples": samples}

    def _rehearse(self) -> list[_Actor]:
        try:
            return self._together(muted=True)
        except Overdue:
            raise
        except Fault as fault:
            # What the function prints may help, so it runs once more to show that.
            with contextlib.suppress(Fault):
                self._together(muted=False)
            raise Fault(f"the dry run failed: {fault.reason}", fault.details) from None

    def _cast(self, party: int, muted: bool, reseed: bool = False, afresh: bool = False) -> _Actor:
        runner = self._nursery.start(afresh)
        runner.ask("dry", party, self._parties, muted, reseed)
        return _Actor(party, runner)

    def _together(self, muted: bool) -> list[_Actor]:
        try:
            actors = [self._cast(party, muted) for party in range(1, self._parties + 1)]
            ready, queued = deque(actors), set(actors)
            while ready:
                actor = ready.popleft()
                queued.remove(actor)
                for entry in self._advance(actor):
                    receiver = actors[entry.peer - 1]
                    receiver.mail.append((actor.party, tuple(entry)))
                    waits = receiver.output is None and receiver not in queued
                    if waits and receiver.entries[-1].peer == -actor.party:
                        ready.append(receiver)
                        queued.add(receiver)
        finally:
            self._nursery.close()
        _check_ending(actors)
        return actors

    def _advance(self, actor: _Actor) -> list[Entry]:
        """Hand a party its mail, let it run until it waits or returns, and return what it sent."""
        mail = actor.mail[actor.delivered :]
        _, fresh, actor.output, actor.sample = actor.runner.ask("mail", mail)
        actor.delivered = len(actor.mail)
        entries = list(map(Entry._make, fresh))
        actor.entries += entries
        return [entry for entry in entries if entry.peer > 0]

    def _check_steadiness(self, first: _Actor) -> None:
        """Check that a party does the same again on the same input and the same mail."""
        # New seeds are the quick test. Only a fresh start shows whether the script sets them itself.
        changed = self._difference(first, False) and self._difference(first, True)
        if changed:
            raise Fault(
                "the protocol is not deterministic: two dry runs differ",
                f"{changed}\nUse no clock, and seed all randomness, in the sample too, such as "
                "with:\n    rng = random.Random(me.id)",
            )

    def _difference(self, first: _Actor, afresh: bool) -> str | None:
        try:
            second = self._cast(first.party, muted=True, reseed=not afresh, afresh=afresh)
            second.mail = first.mail
            self._advance(second)
        except Overdue:
            raise
        except Fault as fault:
            return f"Only the second failed: {fault.reason}"
        finally:
            self._nursery.close()
        for entry, other in zip(first.entries, second.entries, strict=False):
            if entry != other:
                return entry.words(first.party)
        if len(first.entries) != len(second.entries):
            return f"In one of them: {first.state()}"
        return (
            None if first.output == second.output else f"Party {first.party} returns another value."
        )


def _check_ending(actors: list[_Actor]) -> None:
    stuck = [actor for actor in actors if actor.output is None]
    if stuck:
        awaited = {actors[-actor.entries[-1].peer - 1] for actor in stuck[:_LISTED]}
        gone = [actor for actor in actors if actor in awaited and actor.output is not None]
        fix = "Each recv needs a send, and every party must join a bcast, gather or allgather."
        if gone:
            fix += "\nIn the dry run no party may stop early: `if done and not me.dry_run: return`."
        lines = [actor.state() for actor in stuck[:_LISTED] + gone]
        raise Fault("the parties are in a deadlock", "\n".join([*lines, fix]))
    for actor in actors:
        taken: defaultdict[int, int] = defaultdict(int)
        for entry in actor.entries:
            taken[-entry.peer] += 1
        for sender, sent in actor.mail:
            taken[sender] -= 1
            if taken[sender] < 0:
                lines = [Entry(*sent).words(sender), actor.state(), "Each send needs a recv."]
                raise Fault("a value is never received", "\n".join(lines))


def _schedule(actors: list[_Actor]) -> list[list[dict[str, int]]]:
    """Join all that one party sends to another in a round into one message."""
    rounds: defaultdict[int, defaultdict[tuple[int, int], int]]
    rounds = defaultdict(lambda: defaultdict(int))
    for actor in actors:
        for entry in actor.entries:
            if entry.peer > 0:
                rounds[entry.round][actor.party, entry.peer] += entry.bits
                if rounds[entry.round][actor.party, entry.peer] > MAX_BITS:
                    raise Fault(
                        "a party sends another over 16 MiB without waiting in between",
                        f"{entry.words(actor.party)}\nHave the receiver reply to each part.",
                    )
    if (total := sum(sum(messages.values()) for messages in rounds.values())) > MOST_BITS:
        raise Fault(f"the schedule passes 256 MiB, with {total / (8 << 20):,.1f}", TOO_LONG)
    return [
        [{"from": a, "to": b, "bits": bits} for (a, b), bits in sorted(rounds[number].items())]
        for number in range(len(rounds))
    ]


def _notes(actors: list[_Actor]) -> list[dict[str, Any]]:
    """What each party's real run is held to, and what it needs to tell who reads its zeros."""
    readings: defaultdict[tuple[int, int], deque[Entry]] = defaultdict(deque)
    counts: defaultdict[tuple[int, int], deque[int]] = defaultdict(deque)
    for actor in actors:
        read: defaultdict[int, int] = defaultdict(int)
        for entry in actor.entries:
            if entry.peer < 0:
                readings[-entry.peer, actor.party].append(entry)
                read[-entry.peer] += 1
            else:
                counts[actor.party, entry.peer].append(
                    read[entry.peer] + (entry.call == "allgather")
                )
    notes = []
    for actor in actors:
        calls: dict[tuple[str, str, str, int], int] = {}
        order, far = [], []
        for entry in actor.entries:
            order.append(
                calls.setdefault((entry.call, entry.kind, entry.place, entry.bits), len(calls))
            )
            if entry.peer > 0:
                it = readings[actor.party, entry.peer].popleft()
                far.append(calls.setdefault((it.call, it.kind, it.place, it.bits), len(calls)))
            else:
                far.append(counts[-entry.peer, actor.party].popleft())
        peers = [entry.peer for entry in actor.entries]
        notes.append({"calls": list(calls), "peers": peers, "order": order, "far": far})
    return notes
