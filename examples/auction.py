"""A sealed-bid, second-price auction, as a protocol for `party --exec`.

    party local --parties 3 --exec "python3 examples/auction.py" \
        --input 1=120 --input 2=310 --input 3=250 --adversary mixed

In round 0 every bidder sends a commitment to its bid, and in round 1 it opens it.
The highest bidder wins and pays the second-highest bid; the lower id wins a tie.

An input is a bid, and may go on with a secret phrase: "310 correct horse". Without
one, the others can find a bid by trying every number.
"""

import hashlib
import json
import sys
from typing import Any, TypedDict

BID_BITS: int = 32
SALT_BITS: int = 128
ROUND_BITS: list[int] = [256, BID_BITS + SALT_BITS]


class State(TypedDict):
    """All that a bidder knows. Lists are in id order."""

    opening: str
    own_commitment: str
    commitments: list[str]
    bids: list[int]


def digest(text: str) -> str:
    """Return the SHA-256 of a text, as bits."""
    return f"{int(hashlib.sha256(text.encode()).hexdigest(), 16):0256b}"


def schedule(parties: int) -> list[list[dict[str, int]]]:
    """Let everyone tell everyone, twice."""
    ids: range = range(1, parties + 1)
    return [
        [{"from": a, "to": b, "bits": bits} for a in ids for b in ids if a != b]
        for bits in ROUND_BITS
    ]


def start(parties: int, me: int, text: str) -> State:
    """Seal a bid. The salt comes from the input, since steps must be deterministic."""
    words: list[str] = text.split()
    if not words or not words[0].isdecimal() or int(words[0]) >= 2**BID_BITS:
        raise ValueError(f"give a whole number below 2^{BID_BITS} as the bid: {text!r}")
    bid: int = int(words[0])
    opening: str = f"{bid:0{BID_BITS}b}" + digest(" ".join(words))[:SALT_BITS]
    return State(
        opening=opening,
        own_commitment=digest(f"{me} {opening}"),
        commitments=[""] * parties,
        bids=[bid if bidder == me else 0 for bidder in range(1, parties + 1)],
    )


def receive(state: State, number: int, sender: int, bits: str) -> State:
    """Keep a commitment, or check the opening against it."""
    if number == 0:
        state["commitments"][sender - 1] = bits
    elif digest(f"{sender} {bits}") == state["commitments"][sender - 1]:
        state["bids"][sender - 1] = int(bits[:BID_BITS], 2)
    else:
        raise ValueError(f"party {sender} opened a bid that it had not committed to")
    return state


def outcome(bids: list[int]) -> str:
    """Name the winner and the price."""
    return f"party {bids.index(max(bids)) + 1} wins and pays {sorted(bids)[-2]}"


def answer(request: dict[str, Any]) -> dict[str, object]:
    """Answer one request, from that request alone."""
    op: str = request["op"]
    if op == "schedule":
        return {"schedule": schedule(request["parties"])}
    if op == "start":
        return {"state": start(request["parties"], request["id"], request["input"])}
    state: State = request["state"]
    if op == "output":
        return {"output": outcome(state["bids"])}
    number: int = request["round"]
    if op == "send":
        return {"bits": state["own_commitment"] if number == 0 else state["opening"]}
    return {"state": receive(state, number, request["from"], request["bits"])}


def main() -> None:
    """Serve requests until stdin is closed."""
    for line in sys.stdin:
        try:
            reply: dict[str, object] = answer(json.loads(line))
        except ValueError as error:
            reply = {"error": str(error)}
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()
