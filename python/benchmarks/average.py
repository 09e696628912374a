"""Rounds of averaging 10,000 floats, whose number is the script's one argument."""

import sys

import numpy as np

import baton

FLOATS: int = 10_000
ROUNDS: int = int(sys.argv[1])


@baton.protocol(sample="0")
def average(me: baton.Party) -> float:
    own = np.sin(np.arange(FLOATS) + int(me.input))
    model = own
    for _ in range(ROUNDS):
        model = np.mean(me.allgather((model + own) / 2, baton.array(float, FLOATS)), axis=0)
    return float(model.sum())


if __name__ == "__main__":
    average.serve()
