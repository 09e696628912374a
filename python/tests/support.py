"""Runs `party`, talks to a served protocol as `party` would, and finds processes."""

import contextlib
import json
import os
import shlex
import socket
import subprocess
import sys
import time
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
# Far longer than any test takes on a loaded machine: it only turns a hang into a failure.
PATIENCE = 240
# So long that a loaded machine causes no timeout, which would cost a run one of its faults.
SPARE = {"connect_timeout": "200s", "frame_timeout": "30s", "peer_timeout": "120s"}


def command(words, path=None, inputs=()):
    argv = [os.environ["BATON_PARTY"], *words.split()]
    if argv[1] in ("local", "init"):
        flags = {"--" + key.replace("_", "-"): time for key, time in SPARE.items()}
        argv += [f"{flag}={time}" for flag, time in flags.items() if flag not in words]
    if path:
        argv.append("--exec=" + shlex.join([sys.executable, str(path)]))
    if inputs:
        argv.append(f"--parties={len(inputs)}")
    return argv + [f"--input={at}={text}" for at, text in enumerate(inputs, 1)]


def party(words, path=None, inputs=(), code=0, **how):
    ended = subprocess.run(
        command(words, path, inputs),
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
        **how,
    )
    assert ended.returncode == code, ended
    return ended


def cluster(folder, words, path=None, inputs=()):
    """Write a cluster on free loopback ports, and return its peers.toml."""
    with contextlib.ExitStack() as held:
        ends = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in inputs]
        hosts = ",".join(f"127.0.0.1:{end.getsockname()[1]}" for end in ends)
    party(f"init --quiet --no-tls --dir {folder} --hosts {hosts} {words}", path, inputs)
    return folder / "peers.toml"


def together(*commands, code=0, **how):
    """Run these commands side by side, and return the stdout and the stderr of each."""
    with contextlib.ExitStack() as running:
        how |= {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        hosts = [running.enter_context(subprocess.Popen(argv, **how)) for argv in commands]
        for host in hosts:
            running.callback(host.kill)
        said = [host.communicate(timeout=PATIENCE) for host in hosts]
    assert [host.returncode for host in hosts] == [code] * len(hosts), said
    return [out.strip() for out, _ in said], [log for _, log in said]


def wait_until(probe):
    deadline = time.monotonic() + PATIENCE
    while not (answer := probe()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return answer


def processes(mark):
    """The live processes that have `mark` in their command line or their environment."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            text = (folder / "cmdline").read_bytes() + (folder / "environ").read_bytes()
            if os.fsencode(mark) in text and int(folder.name) != os.getpid():
                found.append(int(folder.name))
    return found


class Served:
    """Party 1 of two, in a protocol whose rounds each swap one byte."""

    def __init__(self, path):
        self.log = path.with_suffix(".log")
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, "BATON_STEP_TIMEOUT": str(PATIENCE)},
            )
        self.note = self.ask({"op": "schedule", "parties": 2})["notes"][0]
        self.heard = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.communicate(timeout=PATIENCE)

    def ask(self, request, data=b""):
        self.process.stdin.write(json.dumps(request).encode() + b"\n" + data)
        self.process.stdin.flush()
        reply = json.loads(self.process.stdout.readline())
        assert "error" not in reply, reply
        return reply

    def step(self, byte):
        """Start if `byte` is None, or else deliver it. Return the byte that the party says."""
        request = {"op": "step", "receive": [{"from": 2, "bits": 8}], "bytes": 1}
        if byte is None:
            request = {"op": "start", "parties": 2, "id": 1, "input": "real", "note": self.note}
            request |= {"receive": [], "bytes": 0}
        request |= {"send": [{"to": 2, "bits": 8}], "again": False}
        assert self.ask(request, bytes([] if byte is None else [byte])) == {"bytes": 1}
        self.heard.append(byte)
        return self.process.stdout.read(1)[0]

    def rewind(self, steps):
        """Go back to `steps` steps, and return how many of them had to be taken again."""
        kept = self.ask({"op": "rewind", "steps": steps})["steps"]
        self.heard, again = self.heard[:kept], self.heard[kept:steps]
        for byte in again:
            self.step(byte)
        return len(again)
