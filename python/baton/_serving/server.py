"""Answers the requests of `party`, as a program that keeps its state."""

from __future__ import annotations

import contextlib
import gc
import json
import socket
import sys
import time
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import real_run, rehearsal, streams
from .dry_run import DryRun
from .faults import Fault, Overdue
from .handles import Handle, Nursery
from .runner import Runner
from .showing import valid
from .snapshots import Snapshots
from .work import Work

if TYPE_CHECKING:
    from .sets import Sets


class Server:
    def __init__(self, nursery: Nursery, work: Work) -> None:
        self._nursery, self._work = nursery, work
        self._snapshots = Snapshots()
        self._runner: Handle | None = None
        self._steps = 0

    @cached_property
    def _sets(self) -> Sets:
        # Most processes never need what reads the source.
        from .sets import Sets

        return Sets(self._work)

    def answer(self, request: dict[str, Any], data: bytes) -> tuple[dict[str, Any], bytes]:
        """Return a reply, and the bytes that follow it."""
        began = time.perf_counter()
        try:
            match request["op"]:
                case "schedule":
                    outline = DryRun(self._nursery, request["parties"]).outline()
                    outline["sources"] = self._work.sources()
                    self._sets.remark_on(outline)
                    return outline, b""
                case "rewind":
                    self._stop()
                    self._steps, self._runner = self._snapshots.restore(request["steps"])
                    return {"steps": self._steps}, b""
                case "output":
                    _, output, ending = self._ask("output")
                    return {"output": output, "ending": ending}, b""
                case "start":
                    self._stop()
                    self._snapshots.clear()
                    if "sets" in request["note"]:
                        self._sets.hold_to(request["note"]["sets"])
                    self._steps, self._runner = 0, self._nursery.start()
                    self._ask("real", request)
            heard = [(message["from"], message["bits"]) for message in request["receive"]]
            wanted = [(message["to"], message["bits"]) for message in request["send"]]
            following = max((it.get("round", 0) + 1 for it in request["receive"]), default=0)
            said = self._ask("step", heard, data, wanted, request["again"], following)[1]
        except Fault as fault:
            self._stop()
            return {"error": valid(fault.reason), "details": valid(fault.details)}, b""
        self._steps += 1
        self._snapshots.count(time.perf_counter() - began)
        return {"bytes": len(said)}, said

    def rest(self) -> None:
        """Use the time between two requests."""
        # A runner that has died fails the next request.
        with contextlib.suppress(Fault):
            if self._runner:
                self._snapshots.offer(self._runner, self._steps)

    def _ask(self, *order: Any) -> tuple[Any, ...]:
        if not self._runner:
            raise Fault("the party has not been started")
        try:
            return self._runner.ask(*order)
        except Overdue as overdue:
            raise Fault(
                f"{overdue.reason}: the function has not reached its next call within the step "
                f"timeout of {streams.STEP_TIMEOUT:g} s",
                "If it needs that long, raise --step-timeout.",
            ) from None

    def _stop(self) -> None:
        if self._runner:
            self._runner.close()
        self._runner = None


def serve(work: Work) -> None:
    """Serve until stdin closes. In a process that a server has started, be its runner."""

    def life(runner: Runner) -> None:
        role, *details = runner.order()
        if role == "dry":
            rehearsal.run(runner, work, *details)
        else:
            real_run.run(runner, work, *details)

    if streams.RUNNER is not None:
        Runner(socket.socket(fileno=streams.RUNNER), streams.take()).live(life)
    if streams.STEP_TIMEOUT is None and ("ipykernel" in sys.modules or sys.stdin.isatty()):
        _refuse()
        return
    ours = streams.take()
    # A collection would touch all that has been imported, and so copy it in each runner.
    gc.freeze()
    nursery = Nursery(life, ours)
    server = Server(nursery, work)
    asked, loading = False, time.monotonic() - streams.STARTED
    with open(ours.requests, "rb") as requests, open(ours.replies, "wb") as replies:
        for line in requests:
            # The first request may have been waiting since this process started.
            nursery.asked = time.monotonic() - (0 if asked else loading)
            request, asked = json.loads(line), True
            reply, data = server.answer(request, requests.read(request.get("bytes", 0)))
            replies.write(json.dumps(reply, separators=(",", ":")).encode() + b"\n")
            replies.write(data)
            replies.flush()
            server.rest()
    nursery.close()
    if not asked and streams.STEP_TIMEOUT is None:
        _refuse()


def _refuse() -> None:
    if "ipykernel" in sys.modules:
        print("serve() is for a script; here, call baton.simulate or run_local", file=sys.stderr)
        return
    print(
        "This script is a protocol, which `party` runs:\n"
        f'    party local --parties 2 --exec "python3 {sys.argv[0]}" --input 1=... --input 2=...',
        file=sys.stderr,
    )
    sys.exit(2)
