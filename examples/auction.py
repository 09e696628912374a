"""A sealed-bid, second-price auction. All commit to their bids, and then all open them.

An input is a bid, and may go on with a secret phrase: "310 correct horse". Without one, the others
can find a bid by trying every number. The lower id wins a tie.

party local --parties 3 --exec "python3 examples/auction.py" \
    --input 1=120 --input 2=310 --input 3=250 --adversary mixed
"""

from hashlib import sha256

import baton


def seal(bidder: int, bid: int, salt: bytes) -> bytes:
    return sha256(f"{bidder} {bid} ".encode() + salt).digest()


@baton.protocol(sample="0")
def auction(me: baton.Party) -> str:
    words = me.input.split()
    if not words or not words[0].isdecimal() or int(words[0]) >= 2**32:
        raise ValueError(f"give a whole number below 2**32 as the bid, not {me.input!r}")
    # The salt comes from the input, since a protocol must be deterministic.
    bid, salt = int(words[0]), sha256(" ".join(words).encode()).digest()[:16]
    seals = me.allgather(seal(me.id, bid, salt), baton.blob(32))
    bids = me.allgather(bid, baton.uint(32))
    salts = me.allgather(salt, baton.blob(16))
    for at, sealed in enumerate(seals):
        if seal(at + 1, bids[at], salts[at]) != sealed:
            raise ValueError(f"party {at + 1} opened a bid that it had not committed to")
    return f"party {bids.index(max(bids)) + 1} wins and pays {sorted(bids)[-2]}"


if __name__ == "__main__":
    auction.serve()
