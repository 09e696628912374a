"""The five calls, the schedule that is found for them, and stopping early."""

import dataclasses
import json
import random
from collections import deque
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from support import party

import baton
from baton._serving.showing import show


@pytest.mark.parametrize("scheme", ["rotating", "direct"])
def test_each_call_delivers_what_was_sent(scheme):
    @baton.protocol(sample=lambda id: id)
    def talk(me):
        right, left = me.id % me.parties + 1, (me.id - 2) % me.parties + 1
        me.send(right, -me.input, baton.sint(13))
        me.send(right, "é" * me.id, baton.text(6))
        return (
            me.recv(left, baton.sint(13)),
            me.recv(left, baton.text(6)),
            me.bcast(2, me.input / 8 if me.id == 2 else None, baton.float64),
            me.gather(3, bytes([me.input]), baton.blob(2)),
            me.allgather(me.input > 15, baton.bit),
            sum(me.allgather(np.full((2, 1), 0.1), baton.array("float32", (2, 1)))).tolist(),
        )

    run = baton.simulate(talk, [10, 20, 30], scheme=scheme, adversary="mixed")
    same = ([0, 1, 1], [[float(np.float32(0.1) + np.float32(0.1) + np.float32(0.1))]] * 2)
    assert run.outputs == [
        (-30, "ééé", 2.5, None, *same),
        (-10, "é", 2.5, None, *same),
        (-20, "éé", 2.5, [b"\x0a", b"\x14", b"\x1e"], *same),
    ]
    assert run.correct and run.flips > 0


def test_messages_that_do_not_depend_on_each_other_share_a_round(script):
    path = script("""
        byte = baton.uint(8)
        if me.id in (1, 3):
            me.send(me.id + 1, 1, byte)
            me.send(me.id + 1, 1, baton.bit)
        else:
            me.recv(me.id - 1, byte)
            me.recv(me.id - 1, baton.bit)
        if me.id == 2:
            me.send(3, 1, byte)
        if me.id == 3:
            me.recv(2, byte)
    """)
    assert "rounds 2, messages 3, bits 26" in party("check", path, "abcd").stdout


def test_a_local_run_finds_the_schedule_once(script, tmp_path):
    log = tmp_path / "dry runs"
    path = script(f"""
        with open({str(log)!r}, "a") as file:
            file.write(str(me.id) * me.dry_run)
        me.allgather(1, baton.bit)
    """)
    party("local", path, "abc")
    assert sorted(log.read_text()) == list("112233")


def test_a_party_that_has_returned_says_zeros():
    @baton.protocol(sample=9)
    def leave(me):
        heard = []
        for turn in range(4):
            if turn == me.input:
                break
            heard.append(me.allgather("hi", baton.text(2)) + me.allgather(7, baton.uint(3)))
        return heard

    run = baton.simulate(leave, [1, 3], adversary="mixed")
    both, alone = ["hi", "hi", 7, 7], ["", "hi", 0, 7]
    assert run.outputs == [[both], [both, alone, alone]]
    assert "party 2 went on to read a zero" in run.warnings[0] and "party 1 ret" in repr(run)


def test_either_branch_may_make_a_call_and_a_script_may_set_the_seed(script):
    path = script(
        """
        if me.input == "a":
            return me.allgather(random.random(), baton.float64)
        return me.allgather(-random.random(), baton.float64)
        """,
        top="import random\nrandom.seed(7)",
    )
    drawn = random.Random(7).random()
    rows = json.loads(party("local --json", path, "ab").stdout)["parties"]
    assert [row["output"] for row in rows] == [str([drawn, -drawn])] * 2


def test_a_protocol_can_be_part_of_another():
    @baton.protocol
    def total(me):
        return sum(me.allgather(me.id, baton.uint(4)))

    twice = baton.protocol(lambda me: total(me) + total(me))
    assert baton.simulate(twice, {2: "", 1: ""}).outputs == [6, 6]


@pytest.mark.parametrize("words", ["sim", "local"])
def test_prints_show_once_but_those_on_wrong_bits_are_added(script, words):
    path = script(
        """
        for _ in range(3):
            print("tick of", me.id)
        heard = me.allgather(0, baton.uint(64))
        print("party", me.id, "heard", "noise" if any(heard) else "zeros")
        """
    )
    noise = "--scheme plain --adversary random --rate 0.3 --budget unlimited"
    log = party(f"{words} {noise}", path, "ab").stderr
    for who in (1, 2):
        assert log.count(f"tick of {who}") == 3
        assert log.count(f"party {who} heard zeros") == log.count(f"party {who} heard noise") == 1


def test_prints_go_to_the_log_and_not_those_of_the_dry_run(script):
    path = script(
        """
        print("my input is", me.input)
        __import__("os").system("echo from a child")
        return me.allgather(1, baton.bit)
        """,
        sample="the sample",
        top="print('at the top')",
    )
    ended = party("sim --json", path, ["apples", "pears"])
    assert json.loads(ended.stdout)["parties"][1]["output"] == "[1, 1]"
    for words in ["my input is apples", "my input is pears", "at the top", "from a child"]:
        assert words in ended.stderr
    assert "the sample" not in ended.stderr


def test_an_output_is_shown_whole_and_without_addresses():
    @dataclasses.dataclass
    class Model:
        weights: object

    class Plain:
        def __init__(self):
            self.me = [self]

    assert show("as it is") == "as it is"
    assert show({1: ("a",), 2: {"y", "x"}}) == "{1: ('a',), 2: {'x', 'y'}}"
    assert show(np.arange(2000)) == str(list(range(2000)))
    assert show(Model(np.array([1 / 3]))) == "Model(weights=[0.3333333333333333])"
    assert show([np.int8(3), Plain()]) == "[3, Plain(me=[...])]"
    with pytest.raises(TypeError, match="generator cannot be an output"):
        show(x for x in "ab")


def regression(slope):
    # This takes a second, which at the top every worker of pytest would spend.
    from sklearn.linear_model import LinearRegression

    return LinearRegression().fit([[0], [1]], [0, slope])


def graph(weight):
    made = nx.Graph([(1, 2, {"weight": weight})])
    assert made.edges
    return made


@pytest.mark.parametrize(
    "wrap",
    [
        lambda x: SimpleNamespace(x=np.r_[np.zeros(999), x, np.zeros(999)]),
        lambda x: deque([np.array([1 + x * 1e-12])]),
        regression,
        graph,
    ],
)
def test_values_that_print_alike_are_told_apart(wrap):
    assert show(wrap(1)) == show(wrap(1)) != show(wrap(2))
