"""The site that `make docs` builds. Its pages are plain Markdown, so what only Sphinx reads is added here."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import adaridge
from sphinx.application import Sphinx

ROOT = Path(__file__).parents[1]

project, release = "adaridge", adaridge.__version__
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md"]
exclude_patterns = [".*", "build", "target"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
default_role = "py:obj"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = f"adaridge {release}"
html_copy_source = html_show_copyright = False


def public_names() -> dict[str, object]:
    names = {name: getattr(adaridge, name) for name in {*adaridge.__all__, *adaridge._LAZY}}
    for module in ("simulate", "testing"):
        names |= {f"{module}.{name}": getattr(names[module], name) for name in names[module].__all__}
    return {
        name: value for name, value in names.items() if inspect.isclass(value) or inspect.isfunction(value)
    }


PUBLIC = public_names()


def own_members(kind: type) -> list[str]:
    """Directives for them. Without scikit-learn's, and without a plugin's repeats of its interface."""
    interfaces = (adaridge.Contrast, adaridge.PenaltyMatrix)
    if issubclass(kind, interfaces) and kind not in interfaces:
        return []
    members = inspect.getmembers_static(kind)
    return [
        f"auto{'property' if isinstance(member, property) else 'method'}:: {name}"
        for name, member in members
        if name[0] != "_"
        and inspect.isfunction(function := getattr(member, "fget", member))
        and function.__module__.startswith("adaridge")
    ]


def reference() -> Iterator[str]:
    for kind, belongs in [("function", inspect.isfunction), ("class", inspect.isclass)]:
        yield f"\n## Each {kind}\n\n```{{eval-rst}}"
        for name in sorted(PUBLIC, key=lambda name: (name.count("."), name.lower())):
            if belongs(value := PUBLIC[name]):
                yield f".. auto{kind}:: adaridge.{name}\n"
                yield from (f"   .. {member}\n" for member in (own_members(value) if kind == "class" else []))
        yield "```"


def navigation(readme: str) -> str:
    """In the order of the README's table of pages."""
    listed = dict(re.findall(r"^\| \[([^]]+)\]\(([\w/-]+)\.md\) \|", readme, re.MULTILINE))
    pages = [
        path.relative_to(ROOT).with_suffix("").as_posix()
        for own in include_patterns
        for path in ROOT.glob(own)
    ]
    entries = [f"{title} <{page}>" for title, page in listed.items()]
    entries += sorted(set(pages) - {root_doc, *listed.values()})
    return "\n```{toctree}\n:hidden:\n\n" + "\n".join(entries) + "\n```\n"


def linked(text: str) -> str:
    """Public names in code spans lead to their entries."""
    targets = {name.rpartition(".")[2]: name for name in PUBLIC}

    def link(span: re.Match[str]) -> str:
        return f"{{py:obj}}`{span[1]} <adaridge.{targets[span[1]]}>`" if span[1] in targets else span[0]

    return re.sub(r"(?<![\[`])`(\w+)`", link, text)


def complete(_: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += navigation(source[0])
    elif page == "docs/api":
        source[0] = linked(source[0]) + "\n".join(reference())


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete)
