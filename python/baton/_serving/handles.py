"""The server's side of its runners: it starts them, copies them, and ends them."""

from __future__ import annotations

import contextlib
import os
import resource
import signal
import socket
import sys
import time
from collections.abc import Callable
from typing import Any

from .channel import Channel
from .faults import Fault, Overdue
from .forking import Unfit, fork
from .runner import WHERE, Runner, reap
from .streams import FOLDER, STEP_TIMEOUT, Streams

_PR_SET_CHILD_SUBREAPER: int = 36
# The end of the step timeout, which is kept for saying where a function is stuck.
_RESERVE: float = min(2, (STEP_TIMEOUT or 0) / 10)


class Handle:
    """A runner that is waiting for an order. It ends when its socket closes."""

    def __init__(self, end: socket.socket, pid: int, nursery: Nursery) -> None:
        self.channel = Channel(end)
        self.pid = pid
        self.memory = 0
        """The most bytes that a copy can come to hold alone."""
        self._nursery = nursery
        nursery.handles.add(self)

    def ask(self, *order: Any) -> tuple[Any, ...]:
        """Give an order and return the reply, or raise the runner's Fault."""
        if STEP_TIMEOUT:
            left = self._nursery.asked + STEP_TIMEOUT - _RESERVE - time.monotonic()
            self.channel.socket.settimeout(max(left, 1e-6))
        try:
            return self._exchange(order, None)
        except TimeoutError:
            raise Overdue(self._interrupt()) from None

    def _interrupt(self) -> str:
        """End the runner, and return the line at which it stood."""
        self.channel.socket.settimeout(_RESERVE / 2)
        place = "a line that it could not name"
        with contextlib.suppress(OSError, EOFError, ValueError, TypeError):
            os.kill(self.pid, WHERE)
            while (reply := self.channel.get())[0] != "fault":
                pass
            return str(reply[1])
        with contextlib.suppress(OSError):
            os.kill(self.pid, signal.SIGKILL)
        return place

    def copy(self) -> Handle:
        """Return a runner that stands where this one does, or raise Unfit."""
        self._nursery.adopt_orphans()
        self.channel.socket.settimeout(None)
        near, far = socket.socketpair()
        with near, far:
            reply = self._exchange(("copy",), far)
            if reply[0] == "unfit":
                raise Unfit(reply[1])
            copy = Handle(near.dup(), reply[1], self._nursery)
        copy.memory = reply[2]
        return copy

    def close(self) -> None:
        self.channel.socket.close()
        self._nursery.handles.discard(self)

    def _exchange(self, order: tuple[Any, ...], end: socket.socket | None) -> tuple[Any, ...]:
        try:
            self.channel.put(*order)
            if end:
                self.channel.put_socket(end)
            reply = self.channel.get()
        except (EOFError, ConnectionError):
            raise Fault(
                "the function's process ended without an exception",
                "It crashed, ran out of memory, or called os._exit.",
            ) from None
        if reply[0] == "fault":
            raise Fault(*reply[1:])
        return reply


class Nursery:
    """Starts runners that have not yet run the function, and so know no input."""

    def __init__(self, life: Callable[[Runner], object], streams: Streams) -> None:
        self.handles: set[Handle] = set()
        self.asked = time.monotonic()
        """When `party` made the request that is being answered."""
        self._life, self._streams = life, streams
        self._can_fork = True
        self._adopts = False
        # A dry run has a socket for each party.
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))

    def start(self, afresh: bool = False) -> Handle:
        """With `afresh`, the runner shares nothing that the script has computed."""
        self.sweep()
        near, far = socket.socketpair()
        with far:
            child = None if afresh else self._fork(near, far)
            return Handle(near, child or self._spawn(far), self)

    def _fork(self, near: socket.socket, far: socket.socket) -> int | None:
        if not self._can_fork:
            return None
        sockets = [near, *(handle.channel.socket for handle in self.handles)]
        try:
            child = fork({*self._streams.inherited, far.fileno(), *(s.fileno() for s in sockets)})
        except Unfit:
            self._can_fork = False
            return None
        if child == 0:
            for end in sockets:
                end.close()
            Runner(far, self._streams).live(self._life)
        return child

    def _spawn(self, far: socket.socket) -> int:
        """Run the script again, up to its `serve`."""
        import subprocess
        import warnings

        with warnings.catch_warnings():
            # `sweep` collects the process, so its Popen need not be kept.
            warnings.simplefilter("ignore", ResourceWarning)
            return subprocess.Popen(
                [sys.executable, *sys.orig_argv[1:]],
                cwd=FOLDER,
                env={**os.environ, "BATON_RUNNER": str(far.fileno())},
                pass_fds=[far.fileno()],
            ).pid

    def adopt_orphans(self) -> None:
        """Have a copy whose original has ended pass to this process, which collects it."""
        if not self._adopts and sys.platform == "linux":
            with contextlib.suppress(ImportError, OSError, AttributeError):
                import ctypes

                ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        self._adopts = True
        self.sweep()

    def sweep(self) -> None:
        while reap(-1):
            pass

    def close(self) -> None:
        """End every runner, and wait for those that were started here or have been adopted."""
        handles = list(self.handles)
        for handle in handles:
            handle.close()
        for handle in handles:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(handle.pid, 0)
        self.sweep()
