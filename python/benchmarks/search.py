"""Counts as the median does, for as many rounds as the script's one argument."""

import sys

import baton

ROUNDS: int = int(sys.argv[1])


@baton.protocol(sample="1 2 3")
def search(me: baton.Party) -> int:
    mine = [int(x) for x in me.input.split()]
    guess = 0
    for _ in range(ROUNDS):
        below = sum(me.allgather(sum(x <= guess for x in mine), baton.uint(32)))
        guess = (guess * 69069 + below + 1) % 2**32
    return guess


if __name__ == "__main__":
    search.serve()
