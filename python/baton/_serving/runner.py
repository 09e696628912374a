"""Inside a runner: the process that runs the function once, and waits for orders between steps."""

from __future__ import annotations

import os
import resource
import signal
import socket
from collections.abc import Callable
from typing import Any, NoReturn

from .channel import Channel
from .faults import Fault, here
from .forking import Unfit, fork
from .streams import Streams, flush

# Has a runner that is overdue say where it stands, and end.
WHERE: signal.Signals = signal.SIGUSR2


class Runner:
    def __init__(self, end: socket.socket, streams: Streams) -> None:
        self.streams = streams
        self._channel = Channel(end)
        self._copies: list[int] = []

    def live(self, life: Callable[[Runner], object]) -> NoReturn:
        """Spend the rest of this process on `life`. The script's own end belongs to the server."""
        try:
            self.streams.leave_to_server()
            signal.signal(WHERE, lambda _, frame: self.fail(Fault(here(frame))))
            life(self)
        except Fault as fault:
            self.fail(fault)
        finally:
            os._exit(0)

    def reply(self, *message: Any) -> None:
        flush()
        try:
            self._channel.put(*message)
        except OSError:
            os._exit(0)

    def fail(self, fault: Fault) -> NoReturn:
        """End here and now, since the function could catch an exception."""
        self.reply("fault", fault.reason, fault.details)
        os._exit(0)

    def order(self) -> tuple[Any, ...]:
        """Wait for the next order. A copy that is made meanwhile waits here too."""
        try:
            while (order := self._channel.get())[0] == "copy":
                self._copy(self._channel.get_socket())
        except (EOFError, OSError):
            os._exit(0)
        return order

    def _copy(self, end: socket.socket) -> None:
        self._copies = [copy for copy in self._copies if not reap(copy)]
        own = self._channel.socket
        try:
            copy = fork({*self.streams.inherited, own.fileno(), end.fileno()})
        except Unfit as unfit:
            end.close()
            self.reply("unfit", str(unfit))
            return
        if copy == 0:
            own.close()
            self._channel, self._copies = Channel(end), []
        else:
            end.close()
            self._copies.append(copy)
            self.reply("copied", copy, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def reap(child: int) -> bool:
    """Collect a child, or with -1 any, if it has ended. Return whether there was one."""
    try:
        return os.waitpid(child, os.WNOHANG)[0] != 0
    except ChildProcessError:
        return child != -1
