"""The interpreters that contestants run in. Each peer has a virtual environment of its own."""

import functools
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FOLDER = Path(os.environ.get("BENCH_FOLDER", ROOT / ".bench"))
DATA = ROOT.parent / "shared" / "data"
REQUIREMENTS = {
    "fastcpd": ["fastcpd==1.3.1"],
    "skchange": ["skchange==0.18.0", "numba"],
    "ruptures": ["ruptures==1.1.10"],
    "abess": ["abess==0.4.11"],
    "fastsparsegams": ["fastsparsegams==0.2.0"],
    "adelie": ["adelie==1.1.52"],
    # adaridge 0.1.0, built from this repository.
    "release": [f"git+{ROOT.as_uri()}@00063c6"],
}


@functools.cache
def interpreter(package):
    """A Python that has the package. BENCH_PYTHON_ABESS and its like name one of your own."""
    if package not in REQUIREMENTS:
        return sys.executable
    if given := os.environ.get(f"BENCH_PYTHON_{package.upper()}"):
        return given
    home, wanted = FOLDER / package, " ".join(REQUIREMENTS[package])
    python, installed = home / "bin" / "python", home / "installed"
    if not installed.exists() or installed.read_text() != wanted:
        print(f"installing {wanted} in {home}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS[package]], check=True)
        installed.write_text(wanted)
    return str(python)
