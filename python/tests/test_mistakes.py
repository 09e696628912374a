"""Each mistake is explained with the parties and the lines. A script's body starts on line 5."""

import subprocess
import sys

import pytest
from support import PATIENCE, cluster, command, party

MISTAKES = {
    "deadlock": (
        """
        me.recv(3 - me.id, baton.bit)
        me.send(3 - me.id, 1, baton.bit)
        """,
        "deadlock",
        "At mine.py, line 5, party 1 waits for bit from party 2.",
        "At mine.py, line 5, party 2 waits for bit from party 1.",
    ),
    "one party leaves a collective out": (
        """
        me.allgather(1, baton.bit)
        if me.id == 1:
            me.bcast(2, None, baton.bit)
        """,
        "deadlock",
        "At mine.py, line 7, party 1 waits for bit from party 2 in bcast.",
        "Party 2 has returned after its call at mine.py, line 5.",
    ),
    "kinds of one width": (
        """
        if me.id == 1:
            me.send(2, 1, baton.uint(64))
        else:
            me.recv(1, baton.float64)
        """,
        "parties 1 and 2 disagree about a kind",
        "At mine.py, line 6, party 1 sends uint(64) to party 2.",
        "At mine.py, line 8, party 2 waits for float64 from party 1.",
    ),
    "a send without a recv": (
        "me.id == 2 and me.send(1, 1, baton.bit)",
        "never received",
        "At mine.py, line 5, party 2 sends bit to party 1.",
    ),
    "an order that depends on the data": (
        """
        if me.input == "300":
            me.gather(1, 1, baton.bit)
        me.allgather(1, baton.uint(2))
        """,
        "party 2: mine.py, line 6: the order of the calls depends on the data",
        "At mine.py, line 6, it sends bit to party 1 in gather.",
        "at mine.py, line 7, it sends uint(2) to party 1 in allgather.",
    ),
    "a call that is skipped, before one like it": (
        """
        def tell(number):
            me.allgather(number, baton.uint(9))
        if me.input != "300":
            tell(1)
        tell(2)
        """,
        "the order of the calls depends on the data",
        "At mine.py, line 6 via mine.py, line 9, it sends",
        "at mine.py, line 6 via mine.py, line 8, it sends",
    ),
    "too much in one round": (
        "[me.bcast(1, b'', baton.blob(9 << 20)) for _ in 'ab']",
        "over 16 MiB",
        "At mine.py, line 5, party 1 sends",
    ),
    "a sample that is narrower than the input": (
        """
        row = [0] * len(me.input)
        me.allgather(row, baton.array(int, len(row)))
        """,
        "line 6: the kind differs from the dry run's",
        "it sends array(int64, (3,))",
        "the shape and the dtype of a real input",
    ),
    "a run past the end": (
        """
        while max(me.allgather(int(me.input), baton.uint(9))) > 0:
            pass
        """,
        "mine.py, line 5: the run goes past the end of the schedule",
        "not me.dry_run",
    ),
    "a value that does not fit": (
        """
        me.allgather(1, baton.bit)
        me.allgather(int(me.input), baton.uint(8))
        """,
        "party 2, round 0",
        "mine.py, line 6: ValueError: 300 does not fit uint(8)",
    ),
    "an exception on the right bits": (
        """
        def share(total):
            return 1 / (total - 301)
        return share(sum(me.allgather(int(me.input), baton.uint(9))))
        """,
        "mine.py, line 6: ZeroDivisionError",
        'mine.py", line 7, in mine\n',
        "return 1 / (total - 301)\n",
    ),
    "an exception on the sample": (
        """
        print("so far so good")
        me.input.split()[1]
        """,
        "the dry run failed: party 1: mine.py, line 6: IndexError",
        "`sample`",
        "so far so good",
    ),
    "a party 0": ("me.bcast(0, 1, baton.bit)", "line 5", "ids run from 1 to 2"),
    "a send to itself": ("me.send(me.id, 1, baton.bit)", "line 5", "names itself"),
    "no kind": ("me.allgather(1, baton.uint)", "line 5", "is no kind"),
    "no message": ("return 1", "no message"),
    "an exit": ("raise SystemExit(0)", "line 5: SystemExit"),
    "a crash": ("__import__('os')._exit(0)", "ended without an exception"),
    "a clock": (
        "me.allgather(__import__('time').time(), baton.float64)",
        "not deterministic",
        "At mine.py, line 5, party 1 sends float64",
    ),
    "a clock in the output": (
        "return me.allgather(1, baton.bit), __import__('time').time()",
        "not deterministic",
        "Party 1 returns another value",
    ),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_explained(script, name):
    body, *expected = MISTAKES[name]
    stderr = party("sim", script(body), ["1", "300"], code=2).stderr
    for words in expected:
        assert words in stderr
    assert "_serving" not in stderr


@pytest.mark.parametrize("parties", [2, 5], ids=["at one party", "in all"])
def test_a_schedule_that_is_too_long_is_told_what_saves_bits(script, parties):
    top = "serving = baton._serving\nserving.dry_run.MOST_BITS = 999\n"
    top += "serving.rehearsal.MOST_BITS = 999" * (parties == 2)
    path = script("me.allgather([0] * 100, baton.array('u1', 100))", top=top)
    stderr = party(f"plan --parties {parties}", path, code=2).stderr
    assert "the schedule passes 256 MiB" in stderr and "several runs" in stderr
    assert "as one array" not in stderr


@pytest.mark.parametrize("module", ["random", "numpy.random"])
def test_unseeded_randomness_is_found_though_its_module_was_loaded_first(script, module):
    path = script(f"me.allgather({module}.random(), baton.float64)", top=f"import {module}")
    assert "not deterministic" in party("plan", path, code=2).stderr


def test_randomness_that_the_sample_does_not_reach_is_found_by_check(script):
    path = script(
        "me.allgather(random.random() * int(me.input), baton.float64)", top="import random"
    )
    assert "not deterministic" in party("check", path, ["1", "1"], code=2).stderr


# The timeouts are long enough for a loaded machine, and a function sleeps before it starts to spin.
WAKE = "import time; WAKE = time.monotonic() + {}"
NAP = "time.sleep(max(0, WAKE - time.monotonic()))"


@pytest.mark.long
@pytest.mark.parametrize("body", ["me.allgather(1, baton.bit)", "pass"])
def test_a_dry_run_without_an_end_is_stopped(script, body):
    path = script(f"{NAP}\nwhile True: {body}", top=WAKE.format(15))
    stderr = party("plan --parties 2 --step-timeout 20s", path, code=2).stderr
    assert "has not ended within the step timeout of 20 s" in stderr
    assert "stands at mine.py, line 6" in stderr


@pytest.mark.long
def test_a_step_without_an_end_is_stopped(script):
    body = f"me.allgather(1, baton.bit)\nme.dry_run or {NAP}\nwhile not me.dry_run: pass"
    path = script(body, top=WAKE.format(5))
    stderr = party("sim --step-timeout 8s", path, "ab", code=2).stderr
    assert "mine.py, line 7: the function has not reached its next call" in stderr


def test_a_real_party_shows_the_traceback_of_an_exception_on_the_right_bits(script, tmp_path):
    path = script("return 1 / (3 - sum(me.allgather(int(me.input), baton.uint(9))))")
    peers = cluster(tmp_path / "cluster", "--scheme direct", path, ["1", "2"])
    with subprocess.Popen(command(f"--id 2 --peers {peers}")):
        ended = party(f"--id 1 --peers {peers}", code=3)
    assert "Traceback (most recent call last):\n" in ended.stderr
    assert "line 5: ZeroDivisionError" in ended.stderr
    assert "the noise won" not in ended.stderr


def test_a_script_that_never_serves_is_told_to(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("import baton\n")
    assert "NAME.serve()" in party("plan", path, code=2).stderr.split("error:")[1]


def test_a_script_that_is_run_by_hand_says_how_to_run_it(script):
    ended = subprocess.run(
        [sys.executable, script("pass")],
        input=b"",
        capture_output=True,
        timeout=PATIENCE,
        check=False,
    )
    assert ended.returncode == 2 and b"party local" in ended.stderr


def test_a_forgotten_input_earns_a_warning(script):
    path = script("me.allgather(1, baton.bit)")
    assert "3 of the 5 parties have no --input" in party("sim --input 1=a --input 3=", path).stderr
    assert "WARN" not in party("sim", path, ["a", ""]).stderr
