"""Write a multi-party protocol as an ordinary function, and run it over links that flip bits.

import baton

@baton.protocol(sample=0)
def total(me: baton.Party) -> int:
    return sum(me.allgather(me.input, baton.uint(32)))

print(baton.simulate(total, [1, 20, 300], adversary="mixed").outputs)
"""

from ._commands import check, plan, run_local, run_party, simulate
from ._kinds import Kind, array, bit, blob, float64, sint, text, uint
from ._party import Party
from ._protocol import Protocol, protocol
from ._results import Error, Plan, Result

__all__ = [
    "Error",
    "Kind",
    "Party",
    "Plan",
    "Protocol",
    "Result",
    "array",
    "bit",
    "blob",
    "check",
    "float64",
    "plan",
    "protocol",
    "run_local",
    "run_party",
    "simulate",
    "sint",
    "text",
    "uint",
]
