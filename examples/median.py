"""The median of all parties' numbers, by a binary search in which only counts travel.

party local --parties 3 --exec "python3 examples/median.py" \
    --input 1="5 80 3" --input 2="41 7" --input 3="12 99" --adversary drain
"""

import baton


@baton.protocol(sample="1 2 3")
def median(me: baton.Party) -> int:
    mine = [int(x) for x in me.input.split()]
    if not all(0 <= x < 2**32 for x in mine):
        raise ValueError("the numbers must lie from 0 to 2**32 - 1")
    total = sum(me.allgather(len(mine), baton.uint(32)))
    low, high = 0, 2**32 - 1
    for _ in range(32):
        middle = (low + high) // 2
        below = sum(me.allgather(sum(x <= middle for x in mine), baton.uint(32)))
        low, high = (low, middle) if 2 * below >= total else (middle + 1, high)
    return low


if __name__ == "__main__":
    median.serve()
