"""Joins values into a message and takes them out again, least significant bit first."""

from __future__ import annotations

from collections import deque


class Outbox:
    """The values for one peer that have not left yet."""

    def __init__(self) -> None:
        self.values: deque[tuple[bytes, int]] = deque()

    def message(self, bits: int) -> bytes:
        """Return the next `bits` bits, with zeros for the values that were never sent."""
        if self.values and self.values[0][1] == bits:
            return self.values.popleft()[0]
        message, done = bytearray(), 0
        while self.values and done < bits:
            data, width = self.values.popleft()
            if shift := done % 8:
                joined = int.from_bytes(data, "little") << shift | message.pop()
                data = joined.to_bytes((shift + width + 7) // 8, "little")
            message += data
            done += width
        return bytes(message).ljust((bits + 7) // 8, b"\0")


class Inbox:
    """The messages from one peer that have not been read to their end."""

    def __init__(self) -> None:
        self.messages: deque[tuple[bytes, int]] = deque()
        self._read = 0

    def value(self, bits: int) -> bytes:
        message, length = self.messages[0]
        start, end = self._read, self._read + bits
        self._read = end % length
        if end == length:
            self.messages.popleft()
        data = message[start // 8 : (end + 7) // 8]
        if start % 8 or end % 8:
            number = int.from_bytes(data, "little") >> start % 8 & ((1 << bits) - 1)
            data = number.to_bytes((bits + 7) // 8, "little")
        return data
