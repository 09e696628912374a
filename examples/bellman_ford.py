"""Shortest paths from node 0, in a directed graph whose edges are spread over the parties.

An input lists edges as "FROM TO WEIGHT", with commas or line ends between them. Only distances
travel, and the parties stop as soon as none changes.

party local --parties 2 --exec "python3 examples/bellman_ford.py" \
    --input 1="0 1 4, 2 1 -3" --input 2="0 2 5, 1 3 1" --adversary mixed
"""

import math

import baton

NODES: int = 16


@baton.protocol(sample="0 1 1")
def distances(me: baton.Party) -> dict[int, float]:
    rows = [row.split() for row in me.input.replace(",", "\n").splitlines() if row.strip()]
    edges = [(int(a), int(b), float(weight)) for a, b, weight in rows]
    if not all(0 <= node < NODES for a, b, _ in edges for node in (a, b)):
        raise ValueError(f"nodes are numbered from 0 to {NODES - 1}")
    known = [0.0] + [math.inf] * (NODES - 1)
    for _ in range(NODES):
        mine = list(known)
        for a, b, weight in edges:
            mine[b] = min(mine[b], known[a] + weight)
        before, known = known, shortest(me, mine)
        if known == before and not me.dry_run:
            break
    if known != before:
        raise ValueError("the graph has a cycle of negative weight")
    return {node: distance for node, distance in enumerate(known) if distance < math.inf}


def shortest(me: baton.Party, mine: list[float]) -> list[float]:
    """Return the least of all parties' distances. Sending before receiving takes one round."""
    others = [party for party in range(1, me.parties + 1) if party != me.id]
    for party in others:
        for distance in mine:
            me.send(party, distance, baton.float64)
    theirs = [[me.recv(party, baton.float64) for _ in mine] for party in others]
    return [min(offers) for offers in zip(mine, *theirs, strict=True)]


if __name__ == "__main__":
    distances.serve()
