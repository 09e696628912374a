"""The baseline: a protocol's own function, with a thread for each party and a queue for each link.

python3 queues.py SCRIPT ARGUMENT INPUT_FILE...

It prints the outputs and the seconds that the threads took, as JSON.
"""

import json
import runpy
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import baton


class Member:
    """As much of a party as the benchmark's protocols use. Values travel by reference."""

    def __init__(self, at: int, text: str, queues: list[list[SimpleQueue[Any]]]) -> None:
        self.input = text
        self._at, self._queues = at, queues

    def allgather(self, value: Any, _kind: object) -> list[Any]:
        for queue in self._queues[self._at]:
            queue.put(value)
        return [row[self._at].get() for row in self._queues]


def main() -> None:
    texts = [Path(name).read_text() for name in sys.argv[3:]]
    sys.argv = sys.argv[1:3]
    names = runpy.run_path(sys.argv[0])
    protocol: Any = next(it for it in names.values() if isinstance(it, baton.Protocol))
    queues: list[list[SimpleQueue[Any]]] = [[SimpleQueue() for _ in texts] for _ in texts]
    members = [Member(at, text, queues) for at, text in enumerate(texts)]
    began = time.perf_counter()
    with ThreadPoolExecutor(len(members)) as pool:
        outputs = [str(output) for output in pool.map(protocol.function, members)]
    print(json.dumps({"outputs": outputs, "seconds": time.perf_counter() - began}))


if __name__ == "__main__":
    main()
