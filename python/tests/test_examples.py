"""The examples as real processes under attack, against numpy and networkx on the pooled data."""

import json
import os
import random
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from auction import auction
from bellman_ford import NODES, distances
from logistic import train
from support import EXAMPLES, PATIENCE, SPARE, cluster, command, party, wait_until

import baton

both_schemes = pytest.mark.parametrize("scheme", ["rotating", "direct"])


def attacked(protocol, inputs, scheme):
    run = baton.run_local(
        protocol, inputs, scheme=scheme, adversary="mixed", budget="1x", seed=1, **SPARE
    )
    assert run.correct and 0 < run.flips <= run.guaranteed_flips
    return run.outputs


def lists(folder, length):
    numbers = np.random.default_rng(1).integers(0, 2**32, (3, length))
    for at, row in enumerate(numbers):
        np.savetxt(folder / f"{at}.txt", row, "%d")
    return [f"@{folder}/{at}.txt" for at in range(3)], str(int(np.median(numbers)))


@both_schemes
def test_the_median(scheme, tmp_path):
    inputs, expected = lists(tmp_path, 1001)
    words = f"local --json --scheme {scheme} --adversary mixed --budget 1x --seed 1"
    summary = json.loads(party(words, EXAMPLES / "median.py", inputs).stdout)
    assert [row["output"] for row in summary["parties"]] == [expected] * 3
    assert summary["rewinds"] > 0


@both_schemes
def test_bellman_ford(scheme):
    rng = random.Random(1)
    # Heights make some weights negative, and no cycle. The last node cannot be reached.
    heights = [rng.randrange(20) for _ in range(NODES)]
    pairs = [rng.sample(range(NODES - 1), 2) for _ in range(45)]
    edges = [(a, b, rng.randrange(1, 9) / 4 + heights[a] - heights[b]) for a, b in pairs]
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(edges)
    expected = nx.single_source_bellman_ford_path_length(graph, 0)
    inputs = ["\n".join(f"{a} {b} {w}" for a, b, w in edges[at::3]) for at in range(3)]
    assert len(expected) > 10
    assert attacked(distances, inputs, scheme) == [expected] * 3


def test_bellman_ford_refuses_a_negative_cycle():
    with pytest.raises(baton.Error, match="cycle of negative weight"):
        baton.simulate(distances, ["0 1 1", "1 0 -2"])


@both_schemes
def test_logistic_regression(scheme):
    from sklearn.datasets import load_breast_cancer

    rows, labels = load_breast_cancer(return_X_y=True)
    pooled = np.column_stack([(rows - rows.mean(axis=0)) / rows.std(axis=0), np.ones(len(rows))])
    weights = np.zeros(31)
    for _ in range(100):
        weights -= pooled.T @ (1 / (1 + np.exp(-pooled @ weights)) - labels) / len(rows)
    assert np.mean((pooled @ weights > 0) == labels) > 0.98

    clinics = [(rows[part], labels[part]) for part in np.split(np.arange(len(rows)), [50, 300])]
    for output in attacked(train, clinics, scheme):
        np.testing.assert_allclose(output, weights, rtol=1e-9)


@both_schemes
def test_the_auction(scheme):
    bids = ["120", "310 correct horse", "250"]
    assert attacked(auction, bids, scheme) == ["party 2 wins and pays 250"] * 3


@both_schemes
def test_the_median_survives_a_kill_with_a_journal(scheme, tmp_path, script):
    inputs, expected = lists(tmp_path, 1001)
    held, killed = tmp_path / "held", tmp_path / "killed"
    # Party 2 waits in mid-run for the kill, which so cannot come too late.
    body = f"""
        calls = itertools.count()
        def allgather(*arguments):
            if next(calls) == 20 and me.id == 2 and not me.dry_run:
                open({str(held)!r}, "w").close()
                while not os.path.exists({str(killed)!r}):
                    time.sleep(0.01)
            return me.allgather(*arguments)
        return median(types.SimpleNamespace(input=me.input, allgather=allgather))
    """
    top = f"import itertools, os, sys, time, types\nsys.path.append({str(EXAMPLES)!r})"
    path = script(body, top=top + "\nfrom median import median")
    peers = cluster(tmp_path / "cluster", f"--scheme {scheme} --step-timeout 1h", path, inputs)
    journals = [tmp_path / f"{at}.journal" for at in range(3)]

    def start(at):
        argv = command(f"--id {at + 1} --peers {peers} --journal {journals[at]}")
        return subprocess.Popen(argv, stdout=subprocess.PIPE, text=True)

    parties = [start(at) for at in range(3)]
    try:
        wait_until(held.exists)
        parties[1].kill()
        assert (parties[1].communicate()[0], parties[1].returncode) == ("", -9)
        killed.touch()
        parties[1] = start(1)
        outputs = [process.communicate(timeout=PATIENCE)[0] for process in parties]
        assert outputs == [expected + "\n"] * 3
    finally:
        for process in parties:
            process.kill()


def shell(page, folder, block):
    """Run one of a page's shell blocks, with this `party` and this Python."""
    commands = (EXAMPLES.parent / page).read_text().split("```sh\n")[block].split("```")[0]
    folders = [os.path.dirname(it) for it in (os.environ["BATON_PARTY"], sys.executable)]
    environment = {**os.environ, "PATH": os.pathsep.join([*folders, *os.get_exec_path()])}
    return subprocess.check_output(["bash", "-c", commands], cwd=folder, env=environment, text=True)


def test_the_readmes_protocol_runs_with_the_readmes_command(tmp_path):
    readme = (EXAMPLES.parent / "README.md").read_text()
    (tmp_path / "median.py").write_text(readme.split("```python\n")[1].split("```")[0])
    table = shell("README.md", tmp_path, 2)
    assert table.count("right  12\n") == 3 and "without repairs, 1." in table


def test_the_flipped_bit_of_the_manual_defeats_plain_and_not_direct(tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    plain, direct = shell("docs/internals/how-it-works.md", tmp_path, 1).split("scheme direct")
    assert "WRONG" in plain and direct.count("right  12\n") == 3
