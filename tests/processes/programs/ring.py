"""A protocol for tests: `ring.py SHAPE FLAW [SECONDS]`.

Each party outputs the sum of what it heard.
A message is its sender's input in 4 bits, repeated, so a flipped bit leaves it ill formed.
"""

import json
import os
import sys
import time
from typing import Any

SHAPE: str = sys.argv[1]
FLAW: str = sys.argv[2]
SLOW_SECONDS: float = float(sys.argv[3]) if len(sys.argv) > 3 else 1.5
remembered: list[str] = []


def hops(parties: int) -> list[tuple[int, int, int]]:
    """Return the sender, the receiver and the length of each round's message."""
    return {
        "ring": [(r % parties + 1, (r + 1) % parties + 1, 8) for r in range(20 * parties)],
        "star": [(r % (parties - 1) + 2, 1, 64) for r in range(10 * (parties - 1))],
        "pair": [(r % 2 + 1, 2 - r % 2, 8) for r in range(20)],
        "bit": [(1, 2, 1)],
        "megabyte": [(1, 2, 8 << 20)],
        "loop": [(1, 1, 8)],
    }[SHAPE]


def message(value: int, length: int) -> str:
    """Repeat a value to fill a message."""
    return (f"{value:04b}" * (length // 4 + 1))[-length:]


def receive(total: int, number: int, bits: str) -> int:
    """Add a message to the total, in the manner of FLAW."""
    value: int = int(bits[-4:], 2)
    if bits != message(value, len(bits)):
        print("ill-formed message", file=sys.stderr, flush=True)
        if FLAW == "hang":
            time.sleep(3600)
        if FLAW == "babble":
            print("what?")
        else:
            raise ValueError("ill-formed message")
    if FLAW == "slow" and number == 7:
        time.sleep(SLOW_SECONDS)
    if FLAW == "broken" and number == 7:
        raise KeyError("a bug")
    if FLAW == "stuck" and number == 7:
        with open("pid", "w") as file:
            print(os.getpid(), file=file)
        time.sleep(3600)
    if FLAW == "random":
        return total + os.getpid()
    if FLAW == "memory":
        remembered.append(bits)
        return total + len(remembered)
    return total + value


def answer(request: dict[str, Any]) -> dict[str, object]:
    """Answer one request."""
    if request["op"] == "schedule":
        rounds: list[tuple[int, int, int]] = hops(request["parties"])
        return {"schedule": [[{"from": a, "to": b, "bits": n}] for a, b, n in rounds]}
    if request["op"] == "start":
        return {"state": [request["parties"], int(request["input"]), 0]}
    parties: int = request["state"][0]
    value: int = request["state"][1]
    total: int = request["state"][2]
    if request["op"] == "send":
        return {"bits": message(value, hops(parties)[request["round"]][2] - (FLAW == "short"))}
    if request["op"] == "receive":
        return {"state": [parties, value, receive(total, request["round"], request["bits"])]}
    return {"output": str(total)}


for line in sys.stdin:
    print(json.dumps(answer(json.loads(line))), flush=True)
