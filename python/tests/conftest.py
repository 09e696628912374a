"""Points the tests at the checkout's package and at a `party` that cargo has built."""

import os
import textwrap
from pathlib import Path

import pytest

ROOT: Path = Path(__file__).parents[2]

os.environ.setdefault("BATON_PARTY", str(ROOT / "target/debug/party"))
os.environ["PYTHONPATH"] = str(ROOT / "python")
os.environ.pop("RUST_LOG", None)


def pytest_collection_modifyitems(items):
    """Start the long tests first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


@pytest.fixture
def script(tmp_path):
    """Write a protocol with this body to a file, and return the file's path."""

    def write(body, sample="0", top=""):
        path = tmp_path / "mine.py"
        path.write_text(
            f"import baton\n{textwrap.dedent(top)}\n@baton.protocol(sample={sample!r})\n"
            f"def mine(me):\n{textwrap.indent(textwrap.dedent(body).strip(), '    ')}\n"
            "mine.serve()\n"
        )
        return path

    return write
