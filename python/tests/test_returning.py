"""What is said when parties return before the schedule ends. A script's body starts on line 5."""

import json
import os
import socket
from pathlib import Path

import pytest
from support import cluster, command, party, together

AUCTION = """
    if me.input == "out":
        return "no bid"
    return min(me.allgather(int(me.input), baton.uint(8)))
"""
WARNING = (
    "party 2 returned at mine.py, line 6, and party 1 went on to read a zero in place of its value "
    "at mine.py, line 7"
)
PIPELINE = """
    value = int(me.input)
    for _ in range(4):
        if me.id > 1:
            value = me.recv(me.id - 1, baton.uint(8)) * int(me.input)
        if me.id < 3:
            me.send(me.id + 1, value, baton.uint(8))
        if me.id == 1 and value > 5 and not me.dry_run: return value
    return value
"""
ZEROS = "party 1 returned early, and party 2 went on to read zeros"
LOOP = """
    for turn in range(100):
        if max(me.allgather(int(me.input), baton.uint(8))) == turn and not me.dry_run:
            break
"""


@pytest.mark.parametrize("words", ["check", "sim --adversary mixed", "local"])
def test_a_zero_that_is_read_from_a_party_that_has_returned_earns_a_warning(script, words):
    ended = party(words, script(AUCTION), ["0", "out", "0"])
    assert (ended.stdout if words == "check" else ended.stderr).count(WARNING) == 1


def hosts(peers, count, words=""):
    return [command(f"--id {id} --peers {peers} {words.format(id)}") for id in range(1, count + 1)]


@pytest.mark.parametrize("scheme", ["direct", "rotating", "plain"])
def test_every_host_learns_of_a_zero_and_its_journal_says_so_again(script, tmp_path, scheme):
    peers = cluster(tmp_path / "cluster", f"--scheme {scheme}", script(PIPELINE), "911")
    commands = hosts(peers, 3, f"--json --journal {tmp_path}/{{}}.journal")
    for _ in range(2):
        rows, logs = together(*commands)
        rows = [json.loads(row) for row in rows]
        assert [row["output"] for row in rows] == ["9", "0", "0"]
        assert "party 1 returned at mine.py, line 11, and party 2 went on" in logs[0]
        assert all(ZEROS in log for log in logs[1:])
        for row, log in zip(rows, logs, strict=True):
            assert len(row["warnings"]) == log.count("WARN") == 1


@pytest.mark.parametrize("adversary", ["control", "stall"])
def test_no_flips_within_the_budget_hide_a_zero(script, tmp_path, adversary):
    peers = cluster(tmp_path / "cluster", "--scheme direct", script(PIPELINE), "911")
    with socket.create_server(("127.0.0.1", 0)) as free:
        text = peers.read_text().replace('frame = "30s"', 'frame = "500ms"')
        peers.write_text(f'{text}[proxy]\naddress = "127.0.0.1:{free.getsockname()[1]}"\n')
    proxy = Path(os.environ["BATON_PARTY"]).with_name("noisy-proxy")
    outputs, logs = together(*hosts(peers, 3), [proxy, "--peers", peers, "--adversary", adversary])
    assert outputs[:3] == ["9", "0", "0"]
    assert all(ZEROS in log and "without saying" not in log for log in logs[1:3])


@pytest.mark.parametrize("scheme", ["direct", "rotating"])
def test_real_hosts_that_return_together_do_not_warn(script, tmp_path, scheme):
    # Party 1 stops on the value that it sends, and the others stop on it too.
    body = PIPELINE.replace("me.id == 1 and ", "")
    peers = cluster(tmp_path / "cluster", f"--scheme {scheme}", script(body), "911")
    outputs, logs = together(*hosts(peers, 3))
    assert outputs == ["9", "9", "9"]
    assert "WARN" not in "".join(logs)


@pytest.mark.parametrize("words", ["sim", "local"])
def test_a_run_in_which_a_zero_was_read_is_not_called_right(script, tmp_path, words):
    page = tmp_path / "run.html"
    table = party(f"{words} --report {page}", script(PIPELINE), "911").stdout
    assert "right" not in table and table.count("doubt  0") == 2
    assert 'class="right"' not in page.read_text() and "verdict right" not in page.read_text()
    summary = json.loads(party(f"{words} --json", script(PIPELINE), "911").stdout)
    assert "party 2 went on to read a zero" in summary["warnings"][0]


def test_zeros_that_only_wrong_bits_cause_earn_none(script):
    ended = party("sim --adversary launder", script(LOOP.replace("== turn", "!= 9")), "99")
    assert "WARN" not in ended.stderr


@pytest.mark.parametrize("words", ["check", "sim", "sim --json"])
def test_the_summary_says_when_most_was_sent_after_all_had_returned(script, words):
    # Of 25 rounds 3 are used, and the next could have held last words.
    path = script(LOOP.replace("100", "25"))
    ended = party(words, path, "12")
    assert "84% of the schedule was sent after all" in ended.stdout + ended.stderr
    assert "returned at" not in ended.stdout + ended.stderr
    ended = party(words, path, ["1", "15"])
    assert "had returned" not in ended.stdout + ended.stderr
