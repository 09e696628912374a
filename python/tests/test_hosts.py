"""Hosts that lack an input, or whose copies of the program differ, do not go on in silence."""

import json
import os
import re
import shlex
import shutil
import socket
import sys
from pathlib import Path

import pytest
from support import EXAMPLES, cluster, command, party, together

SUM = "return sum(me.allgather(len(me.input.split()), baton.uint(8)))"
LACKS = "there is no input for party 2, though the protocol's sample has one"
SCALED = """
    from parts import scale
    return sum(me.allgather(scale.FACTOR * int(me.input), baton.uint(8)))
"""
DIFFERS = "the program's source at party 2 differs from that at parties 1 and 3"


def test_the_commands_of_init_have_the_inputs_and_none_runs_without(script, tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        ends = ",".join(f"127.0.0.1:{it.getsockname()[1]}" for it in (one, two))
    words = f"init --no-tls --dir @here --hosts {ends} --input 1=a"
    printed = party(words, script(SUM), cwd=tmp_path).stdout
    first, second = (
        [os.environ["BATON_PARTY"], *shlex.split(line)]
        for line in re.findall(r"(?m)^  party (--id .*)", printed)
    )
    assert first[-2:] == ["--input", "@./@here/inputs/1.txt"]
    assert "YOUR-FILE" in together(second, code=2, cwd=tmp_path)[1][0]
    (tmp_path / "YOUR-FILE").write_text("b c")
    outputs, logs = together(first, second, cwd=tmp_path)
    assert outputs == ["3", "3"] and "WARN" not in "".join(logs)


@pytest.mark.parametrize(
    ("sample", "given", "warns"), [("x", "", True), ("x", "--input=", False), ("", "", False)]
)
def test_every_host_warns_of_a_forgotten_input(script, tmp_path, sample, given, warns):
    peers = cluster(tmp_path / "cluster", "--scheme direct", script(SUM, sample), "abc")
    peers.write_text(peers.read_text().replace('input_file = "inputs/2.txt"', ""))
    flags = {1: "", 2: given, 3: ""}
    outputs, logs = together(*(command(f"--id {id} --peers {peers} {flags[id]}") for id in flags))
    assert outputs == ["2"] * 3
    assert [(LACKS in log, "WARN" in log) for log in logs] == [(warns, warns)] * 3


def test_a_trial_without_any_input_is_not_called_right(script):
    ended = party("sim --json --parties 2", script(SUM))
    (warning,) = json.loads(ended.stdout)["warnings"]
    assert "no input for parties 1 and 2" in warning and warning in ended.stderr


def test_a_file_that_is_named_without_the_at_sign_earns_a_warning(script, tmp_path):
    (tmp_path / "south.csv").write_text("1 2 3")
    peers = cluster(tmp_path / "cluster", "", script(SUM), "ab")
    text = peers.read_text().replace('input_file = "inputs/1.txt"', 'input = "south.csv"')
    peers.write_text(text)
    second = command(f"--id 2 --peers {peers} --input south.csv")
    _, logs = together(command(f"--id 1 --peers {peers}"), second, cwd=tmp_path)
    assert 'write `input_file = "south.csv"`' in logs[0]
    assert "write `--input @south.csv`" in logs[1]
    log = party("sim", script(SUM), ["a", "south.csv"], cwd=tmp_path).stderr
    assert "write `--input 2=@south.csv`" in log
    # A sample that is a path shows that paths are meant.
    log = party("sim", script(SUM, "south.csv"), ["a", "south.csv"], cwd=tmp_path).stderr
    assert "WARN" not in log


class Hosts:
    """Three folders that `init` has written for the program in `tmp_path`."""

    def __init__(self, tmp_path, name, scheme="direct"):
        self._root = tmp_path / "cluster"
        cluster(self._root, f"--per-host --scheme {scheme}", name, "123")
        for id in (1, 2, 3) if (tmp_path / "parts").exists() else ():
            shutil.copytree(tmp_path / "parts", self.file(id, "parts"))

    def file(self, id, name):
        return self._root / f"party-{id}" / name

    def edit(self, id, name, old, new):
        text = self.file(id, name).read_bytes()
        assert old.encode() in text
        self.file(id, name).write_bytes(text.replace(old.encode(), new.encode()))

    def set_key(self, line, ids=(1, 2, 3)):
        for id in ids:
            self.edit(id, "peers.toml", "same_source = true", line)

    def command(self, id, journal=False):
        words = f"--journal {self.file(id, 'journal')}" if journal else ""
        return command(f"--id {id} --peers {self.file(id, 'peers.toml')} {words}")

    def run(self, code=0, journal=False):
        return together(*(self.command(id, journal) for id in (1, 2, 3)), code=code)


@pytest.fixture
def hosts(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # An edit within the second would leave Python with the old bytecode.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/scale.py").write_text("from .base import FACTOR\n")
    (tmp_path / "parts/base.py").write_text("FACTOR = 2\n")
    return Hosts(tmp_path, script(SCALED).name)


@pytest.mark.parametrize(
    ("name", "old", "new"), [("mine.py", "* int", "* 2 * int"), ("parts/base.py", "2", "4")]
)
def test_new_folders_refuse_an_edited_script_or_module(hosts, name, old, new):
    hosts.edit(2, name, old, new)
    outputs, logs = hosts.run(code=2, journal=True)
    assert outputs == [""] * 3
    assert all(DIFFERS in log and "same_source = false" in log for log in logs)
    hosts.edit(2, name, new, old)
    assert hosts.run(journal=True)[0] == ["12"] * 3


@pytest.mark.parametrize("line", ["", "same_source = false"])
def test_without_the_key_every_host_warns(hosts, line):
    hosts.set_key(line)
    hosts.edit(2, "parts/base.py", "2", "4")
    outputs, logs = hosts.run()
    assert outputs == ["16"] * 3
    assert all(DIFFERS in log and log.count("WARN") == 1 for log in logs)


@pytest.mark.parametrize("lenient", [(1, 2), (2, 3)])
def test_one_host_that_refuses_stops_all(hosts, lenient):
    hosts.set_key("same_source = false", lenient)
    hosts.edit(2, "parts/base.py", "2", "4")
    assert all(DIFFERS in log for log in hosts.run(code=2)[1])


def test_a_wrong_value_of_the_key_is_named(hosts):
    hosts.set_key('same_source = "warn"', [1])
    assert "`same_source` is true or false" in together(hosts.command(1), code=2)[1][0]


def test_line_ends_are_no_edit_and_a_journal_notices_one(hosts):
    hosts.edit(2, "mine.py", "\n", "\r\n")
    outputs, logs = hosts.run(journal=True)
    assert outputs == ["12"] * 3 and "WARN" not in "".join(logs)
    hosts.edit(1, "parts/base.py", "2", "4")
    edited = "was written before the program was edited"
    outputs, logs = together(hosts.command(1, journal=True), code=2)
    assert outputs == [""] and edited in logs[0]
    hosts.set_key("", [1])
    outputs, logs = together(hosts.command(1, journal=True))
    assert outputs == ["12"] and "WARN" in logs[0] and edited in logs[0]


def test_a_program_without_the_package_is_compared_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "largest.py", tmp_path)
    hosts = Hosts(tmp_path, "largest.py", "rotating")
    hosts.edit(2, "largest.py", "import json", "import json  # edited")
    assert all(DIFFERS in log for log in hosts.run(code=2)[1])


def test_run_party_compares_the_function_and_not_the_call(tmp_path, script):
    peers = cluster(tmp_path / "cluster", "", script(SUM), "123")

    def host(id, factor):
        path = Path(tmp_path, f"host-{id}.py")
        path.write_text(
            f"import baton\ndef scaled(x): return {factor} * x\n"
            "@baton.protocol(sample=0)\n"
            "def mine(me): return sum(me.allgather(scaled(me.input), baton.uint(8)))\n"
            f"print(baton.run_party(mine, {id}, {str(peers)!r}, input={id}))\n"
        )
        return [sys.executable, path]

    assert together(host(1, 2), host(2, 2), host(3, 2))[0] == ["12"] * 3
    assert all(DIFFERS in log for log in together(host(1, 2), host(2, 3), host(3, 2), code=1)[1])
