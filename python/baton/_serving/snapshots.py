"""Frozen copies of a runner, thinned with age, so that a rewind costs about what it undoes."""

from __future__ import annotations

import math
import sys
import time
from typing import NamedTuple

from .faults import Fault
from .forking import Unfit
from .handles import Handle

MOST: int = 12
MOST_BYTES: int = 1 << 30
# A function that is too large for MOST_BYTES still gets a new snapshot and an old one.
FEWEST: int = 2
# The work between two snapshots, over the time that one takes: just after a rewind, and at most.
DENSEST: float = 3
SPARSEST: float = 30


class Snapshot(NamedTuple):
    steps: int
    work: float
    """The seconds that those steps took."""
    runner: Handle


class Snapshots:
    def __init__(self) -> None:
        self._kept: list[Snapshot] = []
        self._work = 0.0
        self._tried = 0.0
        self._rewound = -math.inf
        self._cost = 0.002
        self._refused: str | None = None
        self._warned = False

    def count(self, seconds: float) -> None:
        """Add the time of a step."""
        self._work += seconds

    def offer(self, runner: Handle, steps: int) -> None:
        """Take a snapshot, if enough work has been done since the last."""
        calm = (self._work - self._rewound) / 4
        if self._work - self._tried < min(SPARSEST * self._cost, max(DENSEST * self._cost, calm)):
            return
        self._tried, began = self._work, time.perf_counter()
        try:
            copy = runner.copy()
        except Unfit as unfit:
            self._refused = str(unfit)
        else:
            self._kept.append(Snapshot(steps, self._work, copy))
            self._thin(min(MOST, max(FEWEST, MOST_BYTES // max(copy.memory, 1))))
            self._refused = None
        # One slow fork on a busy machine says little.
        self._cost = min(2 * self._cost, time.perf_counter() - began)

    def _thin(self, most: int) -> None:
        """Drop the snapshots that leave the smallest gaps for their age. The newest stays."""
        while len(self._kept) > most:
            works = [0.0, *(snapshot.work for snapshot in self._kept)]
            gaps = [
                (after - before) / (self._work - after + self._cost)
                for before, after in zip(works, works[2:], strict=False)
            ]
            self._kept.pop(gaps.index(min(gaps))).runner.close()

    def restore(self, steps: int) -> tuple[int, Handle | None]:
        """Return how many of the first `steps` a snapshot holds, and a runner that is there."""
        if self._refused and not self._warned:
            self._warned = True
            print(
                f"rewinds are slow: the function has no new snapshots, since {self._refused}",
                file=sys.stderr,
            )
        while self._kept:
            last = self._kept[-1]
            if last.steps <= steps:
                try:
                    runner = last.runner.copy()
                except (Unfit, Fault):
                    pass
                else:
                    self._work = self._tried = self._rewound = last.work
                    return last.steps, runner
            self._kept.pop().runner.close()
        self._work = self._tried = self._rewound = 0.0
        return 0, None

    def clear(self) -> None:
        """Forget the run."""
        while self._kept:
            self._kept.pop().runner.close()
        self._work = self._tried = 0.0
