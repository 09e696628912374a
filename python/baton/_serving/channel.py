"""The socket between the server and a runner. Each message is a tuple of plain values."""

from __future__ import annotations

import marshal
import socket
from typing import Any


class Channel:
    def __init__(self, end: socket.socket) -> None:
        self.socket = end
        end.settimeout(None)

    def put(self, *message: Any) -> None:
        data = marshal.dumps(message)
        self.socket.sendall(len(data).to_bytes(8, "little") + data)

    def get(self) -> tuple[Any, ...]:
        """Return the next message, or raise EOFError."""
        size = int.from_bytes(self._read(8), "little")
        message: tuple[Any, ...] = marshal.loads(self._read(size))
        return message

    def put_socket(self, other: socket.socket) -> None:
        socket.send_fds(self.socket, [b"s"], [other.fileno()])

    def get_socket(self) -> socket.socket:
        _, numbers, _, _ = socket.recv_fds(self.socket, 1, 1)
        if not numbers:
            raise EOFError
        other = socket.socket(fileno=numbers[0])
        other.set_inheritable(False)
        return other

    def _read(self, size: int) -> bytes:
        parts = []
        while size:
            part = self.socket.recv(size, socket.MSG_WAITALL)
            if not part:
                raise EOFError
            parts.append(part)
            size -= len(part)
        return b"".join(parts)
