"""Finds the schedule: runs all parties on their samples, and explains why they cannot finish."""

from __future__ import annotations

import contextlib
import os
import time
from collections import defaultdict, deque
from typing import Any

from .faults import Fault
from .handles import Handle, Nursery
from .rehearsal import Entry
from .streams import STEP_TIMEOUT

# An explanation lists at most this many parties.
_LISTED: int = 16


class _Overdue(Fault):
    """The dry run has taken nearly all the time that `party` allows."""


class _Actor:
    """What one party has done so far."""

    def __init__(self, party: int, runner: Handle) -> None:
        self.party, self.runner = party, runner
        self.entries: list[Entry] = []
        self.mail: list[tuple[int, tuple[Any, ...]]] = []
        """All that was sent to it, with the senders."""
        self.delivered = 0
        self.output: str | None = None

    def state(self) -> str:
        if self.output is None and self.entries:
            return self.entries[-1].words(self.party)
        verb = "has begun" if self.output is None else "has returned"
        last = f" after its call at {self.entries[-1].place}" if self.entries else ""
        return f"Party {self.party} {verb}{last or ', and made no call'}."


class DryRun:
    def __init__(self, nursery: Nursery, parties: int) -> None:
        self._nursery, self._parties = nursery, parties
        self._deadline = time.monotonic() + 0.9 * STEP_TIMEOUT if STEP_TIMEOUT else None

    def outline(self) -> dict[str, Any]:
        """Return the reply to the request for the schedule, or raise a Fault."""
        try:
            actors = self._together(muted=True)
        except Fault as fault:
            if not isinstance(fault, _Overdue):
                # What the function prints may help, so it runs once more to show that.
                with contextlib.suppress(Fault):
                    self._together(muted=False)
            raise Fault(f"the dry run failed: {fault.reason}", fault.details) from None
        for actor in actors:
            self._again(actor)
        notes = [_note(actor.entries) for actor in actors]
        return {"schedule": _schedule(actors), "keeps_state": True, "notes": notes}

    def _cast(self, party: int, muted: bool) -> _Actor:
        runner = self._nursery.start()
        runner.ask("dry", party, self._parties, muted)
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
        if self._deadline:
            actor.runner.channel.socket.settimeout(max(self._deadline - time.monotonic(), 1e-6))
        try:
            _, fresh, actor.output = actor.runner.ask("mail", actor.mail[actor.delivered :])
        except TimeoutError:
            os.kill(actor.runner.pid, 9)
            raise _Overdue(
                f"it has not ended within the step timeout of {STEP_TIMEOUT:g} s",
                f"{actor.state()}\nGive each loop a bound, use a smaller sample, or raise "
                "--step-timeout.",
            ) from None
        actor.delivered = len(actor.mail)
        entries = [Entry(*entry) for entry in fresh]
        actor.entries += entries
        return [entry for entry in entries if entry.peer > 0]

    def _again(self, first: _Actor) -> None:
        """Check that a party does the same on the same input and the same mail."""
        second = self._cast(first.party, muted=True)
        second.mail = first.mail
        try:
            self._advance(second)
            pairs = zip(first.entries, second.entries, strict=False)
            changed = next((a.words(first.party) for a, b in pairs if a != b), None)
        except _Overdue as fault:
            raise Fault(f"the dry run failed: {fault.reason}", fault.details) from None
        except Fault as fault:
            changed = f"Only the second failed: {fault.reason}"
        finally:
            self._nursery.close()
        if not changed and len(first.entries) != len(second.entries):
            changed = f"In one of them: {first.state()}"
        if not changed and first.output != second.output:
            changed = f"Party {first.party} returns another value."
        if changed:
            raise Fault(
                "the protocol is not deterministic: two dry runs on the same sample differ",
                f"{changed}\nUse no clock, and seed randomness inside the function, from the "
                "input or the id:\n    rng = random.Random(me.id)",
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
    return [
        [{"from": a, "to": b, "bits": bits} for (a, b), bits in sorted(rounds[number].items())]
        for number in range(len(rounds))
    ]


def _note(entries: list[Entry]) -> dict[str, Any]:
    """What a party's real run is held to."""
    calls: dict[tuple[str, str, str], int] = {}
    order = [calls.setdefault((it.call, it.kind, it.place), len(calls)) for it in entries]
    return {"calls": list(calls), "peers": [entry.peer for entry in entries], "order": order}
