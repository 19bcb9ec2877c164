"""The rules of docs/architecture.md that a search of the source can check."""

import ast
import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A part may import from itself, and from the rows below its own.
PYTHON_LAYERS = [
    "__main__ __init__",
    "_cli",
    "_genome _estimators",
    "_api _files testing simulate",
    "_plugins _plots",
    "_tables",
    "_core _checks _extras _warnings",
]
RUST_LAYERS = [
    "lib",
    "selection segmentation",
    "ar",
    "ridge",
    "contrasts penalties",
    "designs",
    "linalg",
    "runtime",
    "error testing",
]


def upward(imports, layers):
    depth = {part: row for row, parts in enumerate(layers) for part in parts.split()}
    assert len(imports) > 100
    return {(user, used) for user, used in imports if user != used and depth[used] <= depth[user]}


def python_imports():
    """Each module with those that it imports, inside functions too."""
    package = ROOT / "python"
    paths = {
        ".".join(path.relative_to(package).with_suffix("").parts): path for path in package.rglob("*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (prefix + alias.name for alias in node.names):
                    options = [name, name.rpartition(".")[0], f"{name}.__init__"]
                    options.append(f"{options[1]}.__init__")
                    graph[module].update([one for one in options if one in {*paths, "adaridge._core"}][:1])
    return graph


def test_python_imports_point_one_way():
    graph = python_imports()
    graphlib.TopologicalSorter(graph).prepare()
    imports = [(user.split(".")[1], used.split(".")[1]) for user in graph for used in graph[user]]
    assert upward(imports, PYTHON_LAYERS) == set()


def test_rust_imports_point_one_way():
    source = ROOT / "rust/core/src"
    imports = [
        (path.relative_to(source).parts[0].removesuffix(".rs"), used)
        for path in source.rglob("*.rs")
        for used in re.findall(r"crate::([a-z]+)::", path.read_text("utf-8"))
    ]
    assert upward(imports, RUST_LAYERS) == set()


def test_only_one_loop_updates_the_weights():
    sources = {
        path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in ROOT.glob("rust/*/src/**/*.rs")
    }
    callers = [name for name, text in sources.items() if ".update(" in text.partition("#[cfg(test)]")[0]]
    assert callers == ["rust/core/src/ar/mod.rs"]
