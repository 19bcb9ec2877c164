"""Input far beyond any real file's is refused before it fills the memory."""

import gzip
import subprocess
import sys

import pytest

# The limit is set once the libraries and their threads are there, which differ from machine to machine.
CAPPED = """
import resource, sys
from pathlib import Path
import adaridge as ar
from adaridge._cli import main

Path("small.csv").write_text("pos,a\\n1,2\\n")
ar.read_signal("small.csv")
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (500 << 20), resource.getrlimit(resource.RLIMIT_AS)[1]))
for arguments in [["segment", "large"], ["select", "large", "--response", "a"]]:
    assert main(arguments, standalone_mode=False) == 1
"""
ROWS = b"pos,a\n" + b"1,2\n" * 1000
LARGE = {
    "a long line": (lambda: ROWS + b"7" * (40 << 20), "line 1002: the line is longer than 32 MiB"),
    "a packed line of 2 GiB": (
        lambda: gzip.compress(b"7" * (1 << 24), 1) * 128,
        "line 1: the line is longer",
    ),
    "columns": (lambda: b"a," * 5_000_000 + b"b\n", "line 1: there are 5,000,001 columns"),
    "columns between spaces": (lambda: b"1 " * 5_000_000 + b"\n", "line 1: there are 5,000,000 columns"),
    "columns further down": (lambda: ROWS + b"1," * 5_000_000 + b"1\n", "line 1002: there are 5,000,001"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
@pytest.mark.parametrize("kind", LARGE)
def test_a_clear_refusal_under_a_cap_on_memory(kind, tmp_path):
    content, cause = LARGE[kind]
    (tmp_path / "large").write_bytes(content())
    done = subprocess.run([sys.executable, "-c", CAPPED], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count(cause)) == (0, 2), done.stderr
