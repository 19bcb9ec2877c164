"""The manual's examples run, its links lead somewhere, and it covers the public names."""

import doctest
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import adaridge as ar
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {name: getattr(ar, name) for name in {*ar.__all__, *ar._LAZY} - {"__version__"}}
for module in (ar.simulate, ar.testing):
    PUBLIC |= {name: getattr(module, name) for name in module.__all__}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run(command, folder):
    environment = {
        "MPLBACKEND": "Agg",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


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
    run(command, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_blocks_that_are_no_python_or_shell_hold_too(tmp_path):
    """Make's targets would call these tests or take minutes, so they are only looked up."""
    texts = [text for page in PAGES for text in blocks(page, "text")]
    targets = set(re.findall(r"^make (\w+)", "\n".join(texts), re.MULTILINE))
    assert (
        {"demo", "test"}
        <= targets
        <= set(re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    )
    (entry_point,) = (text for text in texts if "entry-points" in text)
    assert entry_point in (ROOT / "docs/examples/plugin/pyproject.toml").read_text()
    (shown,) = (text for text in texts if text.startswith("rule "))
    assert shown in (ROOT / "docs/examples/Snakefile").read_text()
    (rule,) = re.findall(r'shell: "(.*)"', "\n".join(texts))
    files = {
        "input": ROOT / "docs/examples/tumour.cnr",
        "output.cns": "a.cns",
        "output.png": "a.png",
        "log": "a.log",
    }
    command = re.sub(r"{([\w.]+):q}", lambda field: shlex.quote(str(files[field[1]])), rule).format(threads=2)
    run(["bash", "-c", command], tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.cns", "a.log", "a.png"]


@pytest.mark.skipif(not shutil.which("snakemake"), reason="Snakemake is not installed")
def test_the_snakefile_runs(tmp_path):
    shutil.copytree(ROOT / "docs/examples", tmp_path, dirs_exist_ok=True)
    run(["snakemake", "--cores", "2"], tmp_path)
    assert (tmp_path / "segments/tumour.cns").read_text().startswith("chromosome")


def own_functions(value):
    """A function, or a class's constructor and public methods, each with the text that must cover it."""
    if not inspect.isclass(value):
        return [(value, value.__doc__)] if inspect.isfunction(value) else []
    found = []
    for name, function in inspect.getmembers(value, inspect.isfunction):
        if function.__module__.startswith("adaridge") and (name == "__init__" or name[0] != "_"):
            # An override may leave its parameters to the interface.
            texts = [getattr(base, name).__doc__ or "" for base in value.__mro__ if hasattr(base, name)]
            found.append((function, value.__doc__ if name == "__init__" else "\n".join(texts)))
    return found


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_public_names_are_documented(name):
    value = PUBLIC[name]
    assert re.search(rf"`{name}[`(]", (ROOT / "docs/api.md").read_text())
    assert value.__doc__
    for function, text in own_functions(value):
        assert text.strip(), function
        parameters = [
            own for own in inspect.signature(function).parameters if own != "self" and own[0] != "_"
        ]
        section = re.search(r"(Parameters|Attributes)\n *-+\n(.*)", text, re.DOTALL)
        assert [own for own in parameters if not (section and re.search(rf"\b{own}\b", section[2]))] == [], (
            function
        )
        for example in doctest.DocTestFinder().find(function):
            assert doctest.DocTestRunner().run(example).failed == 0
