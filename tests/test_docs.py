"""The manual's examples run, its links lead somewhere, and it covers the public names."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import adaridge as ar
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {name: getattr(ar, name) for name in {*ar.__all__, *ar._LAZY} - {"__version__"}}
for module in (ar.simulate, ar.testing):
    PUBLIC |= {name: getattr(module, name) for name in module.__all__}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    ("page", "language"),
    [
        pytest.param(page, kind, id=f"{page.name}-{kind}")
        for page in PAGES
        for kind in ["python", "sh"]
        if blocks(page, kind)
    ],
)
def test_code_blocks_run(page, language, tmp_path):
    shutil.copytree(ROOT / "docs/examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "page").write_text("\n".join(blocks(page, language)))
    command = [sys.executable, "page"] if language == "python" else ["bash", "-eo", "pipefail", "page"]
    environment = {
        "MPLBACKEND": "Agg",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_public_names_are_documented(name):
    value = PUBLIC[name]
    assert re.search(rf"`{name}[`(]", (ROOT / "docs/api.md").read_text())
    assert value.__doc__
    if inspect.isfunction(value):
        assert [own for own in inspect.signature(value).parameters if own not in value.__doc__] == []
        for example in doctest.DocTestFinder().find(value):
            assert doctest.DocTestRunner().run(example).failed == 0
