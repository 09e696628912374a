"""A fork whose child is a true copy, or no fork at all.

A child has none of its parent's other threads, shares its pipes and its places in files, and gets a
new seed in `random`. Each of those would make a snapshot go on differently from its original.
"""

from __future__ import annotations

import fcntl
import os
import stat
import sys
import time
import warnings
from collections.abc import Collection

from .streams import flush, open_files


class Unfit(Exception):
    """Why this process cannot be copied."""


def fork(ours: Collection[int]) -> int:
    """As `os.fork`, or raise Unfit. The descriptors in `ours` may be shared."""
    if not os.path.isdir("/proc/self/task"):
        raise Unfit("this system has no /proc")
    if "threading" in sys.modules and sys.modules["threading"].active_count() > 1:
        raise Unfit("it has other threads running")
    places = _places(ours)
    random = sys.modules.get("random")
    generator = random.getstate() if random else None
    flush()
    try:
        with warnings.catch_warnings():
            # Python warns of threads, which are looked for below.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
    except OSError as error:
        raise Unfit(f"it cannot fork ({error.strerror})") from None
    if child == 0:
        if random:
            random.setstate(generator)
        _reopen(places)
    elif not _is_alone():
        os.kill(child, 9)
        os.waitpid(child, 0)
        raise Unfit("a library keeps threads running (OMP_NUM_THREADS=1 may stop them)")
    return child


def _is_alone() -> bool:
    """Asked after the fork, since numpy's BLAS ends its threads for one, and starts them anew."""
    for pause in (0, 0.001, 0.005, 0.02):
        # A thread that has been joined stays in the list for a moment.
        time.sleep(pause)
        if len(os.listdir("/proc/self/task")) == 1:
            return True
    return False


def _places(ours: Collection[int]) -> dict[int, int]:
    places = {}
    for number in open_files():
        if number not in ours:
            mode = os.fstat(number).st_mode
            if stat.S_ISREG(mode):
                places[number] = os.lseek(number, 0, os.SEEK_CUR)
            elif not (stat.S_ISCHR(mode) or stat.S_ISDIR(mode)):
                raise Unfit("it holds a pipe or a socket open")
    return places


def _reopen(places: dict[int, int]) -> None:
    try:
        for number, place in places.items():
            flags = fcntl.fcntl(number, fcntl.F_GETFL) & (os.O_ACCMODE | os.O_APPEND)
            own = os.open(f"/proc/self/fd/{number}", flags)
            os.lseek(own, place, os.SEEK_SET)
            os.dup2(own, number, inheritable=os.get_inheritable(number))
            os.close(own)
    except OSError:
        os._exit(1)
