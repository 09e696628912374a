"""The guide's commands, run as a reader would, and the links of the whole manual."""

import contextlib
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from support import PATIENCE, SPARE

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
TIMEOUTS = " ".join(f"--{key.replace('_', '-')}={time}" for key, time in SPARE.items())

# A machine is a folder that has the reader's data files. Python stands in for a missing curl.
PRELUDE = f"""
set -ex
party() {{
    case $1 in
        local | init) command party "$@" {TIMEOUTS} ;;
        *) command party "$@" ;;
    esac
}}
scp() {{ mkdir "${{3%:*}}"; cp *.csv "${{3%:*}}"; cp "$1" "$2" "${{3/://}}"; }}
FETCH='import sys, urllib.request as web; web.urlretrieve(sys.argv[-1], sys.argv[-2])'
command -v curl || curl() {{ until python3 -c "$FETCH" "$@"; do sleep 1; done; }}
"""


def on_loopback(text):
    """Put free loopback ports in place of the guide's hosts and ports."""
    with contextlib.ExitStack() as held:
        ends = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(5)]
        server, bridge, *parties = [str(end.getsockname()[1]) for end in ends]
    text = re.sub(r"\b80[08]0\b", lambda port: server if port[0] == "8000" else bridge, text)
    return text.replace("alpha,beta,gamma", ",".join(f"127.0.0.1:{port}" for port in parties))


def checked(block):
    """A shell block, in which each comment has become a check of what it says."""
    lines, waits = [], []
    for line in block.replace("\\\n", "").splitlines():
        command, _, claim = line.partition("  # ")
        match shlex.split(claim):
            case []:
                # `kill` must reach the program itself, and not a shell around the function.
                lines.append(f"exec {line}" if line.endswith("&") else line)
            case ["prints", text]:
                lines += [f"({command}) > said", f"grep -F {shlex.quote(text)} said"]
            case ["exits", "with", code]:
                lines += [f"code=0; {command} || code=$?", f"[ $code = {code} ]"]
            case ["on", host]:
                lines.append(f"(cd {host}; {command} > said) & {host}=$!")
                waits += [f"wait ${host}", f"grep -Fx 3.0 {host}/said"]
            case _:
                raise AssertionError(f"cannot check the comment of: {line}")
    return lines + waits


@pytest.mark.long
def test_every_command_of_the_guide_does_what_it_says(tmp_path):
    script = [PRELUDE]
    for page in sorted((ROOT / "docs/guide").glob("*.md")):
        for language, block in BLOCK.findall(page.read_text()):
            if language == "sh":
                script += checked(block)
            elif name := re.match(r"# (\w+\.py)\n", block):
                (tmp_path / name[1]).write_text(block)
            else:
                assert language == "python", f"{page} has a block that nothing runs"
                script.append(f"python3 -c {shlex.quote(block)}")

    folders = [os.path.dirname(it) for it in (os.environ["BATON_PARTY"], sys.executable)]
    path = os.pathsep.join([*folders, *os.get_exec_path()])
    with (tmp_path / "log").open("w") as log:
        shell = subprocess.Popen(
            ["bash", "-c", on_loopback("\n".join(script))],
            cwd=tmp_path,
            env={**os.environ, "PATH": path, "no_proxy": "*"},
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    with contextlib.suppress(subprocess.TimeoutExpired):
        shell.wait(3 * PATIENCE)
    with contextlib.suppress(ProcessLookupError):
        os.killpg(shell.pid, signal.SIGKILL)
    assert shell.wait() == 0, (tmp_path / "log").read_text()[-4000:]
    assert (tmp_path / "copy.txt").read_text().split() == [str(n) for n in range(1, 5001)]


def prose(page):
    return BLOCK.sub("", page.read_text())


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_no_link_of_the_manual_is_dead_and_every_page_has_one():
    pages = {ROOT / "README.md", *(ROOT / "docs").rglob("*.md")}
    dead, reached = [], set()
    for page in pages:
        for link in re.findall(r"\]\(([^)]*)\)", prose(page)):
            path, _, anchor = link.partition("#")
            target = Path(os.path.normpath(page.parent / path)) if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                dead.append(f"{page.relative_to(ROOT)}: {link}")
            if target != page:
                reached.add(target)
    assert dead == []
    assert pages - reached == set()


def test_every_page_that_the_code_names_is_there():
    folders = ["crates", "deploy", "examples", "python", "src", "tests"]
    files = [*ROOT.iterdir(), *(it for name in folders for it in (ROOT / name).rglob("*"))]
    named = {
        page
        for file in files
        if file.suffix in (".rs", ".py", ".toml", ".yml", ".yaml")
        for page in re.findall(rb"docs/[\w/-]+\.md", file.read_bytes())
    }
    assert named and [page for page in named if not (ROOT / page.decode()).exists()] == []
