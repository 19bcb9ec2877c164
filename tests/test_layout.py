"""The rules of docs/architecture.md that a search of the source can check."""

from pathlib import Path

import adaridge as ar
import pytest
from layout import graphs, python_source, rust_source

ROOT = Path(__file__).parents[1]
# A part may import from itself, and from the rows below its own.
PYTHON_LAYERS = [
    "__main__ __init__",
    "_cli simulate",
    "_genome _estimators",
    "_selection _segmentation _files testing",
    "_ridge",
    "_designs _models _plots",
    "_plugins _tables",
    "_cluster _threads _warnings",
    "_core _checks _extras _html _pickles",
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
    "error",
]


def sources(folder, pattern):
    paths = (ROOT / folder).rglob(pattern)
    return {path.relative_to(ROOT / folder).as_posix(): path.read_text("utf-8") for path in paths}


def python_sources():
    # The extension imports nothing; its stub is never run.
    return sources("python/adaridge", "*.py") | {"_core.pyi": ""}


def imports_of(code):
    if code == "python":
        graph = python_source.imports(python_sources())
    else:
        graph = rust_source.imports(sources(f"rust/{code}/src", "*.rs"))
    assert sum(map(len, graph.values())) > len(graph), "the imports were not understood"
    return graph


def refuse(offenders):
    if offenders:
        pytest.fail("\n".join(offenders), pytrace=False)


def test_no_file_asks_for_the_type_of_a_built_in_contrast():
    offered = [one for some in ar.plugin_manager.hook.adaridge_contrasts() for one in some]
    kinds = [one if isinstance(one, type) else type(one) for one in offered]
    bases = {base for kind in kinds for base in kind.__mro__} - set(ar.Contrast.__mro__)
    names = {base.__name__ for base in bases if base.__module__.partition(".")[0] == "adaridge"}
    assert {"Gaussian", "Cox"} <= names
    refuse(python_source.type_checks(python_sources(), names))


@pytest.mark.parametrize("code", ["python", "core", "bindings"])
def test_no_files_import_each_other(code):
    refuse(graphs.cycles(imports_of(code)))


@pytest.mark.parametrize(("code", "layers"), [("python", PYTHON_LAYERS), ("core", RUST_LAYERS)])
def test_imports_point_down(code, layers):
    refuse(graphs.against_layers(imports_of(code), layers))


def test_only_one_loop_updates_the_weights():
    texts = {
        path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in ROOT.glob("rust/*/src/**/*.rs")
    }
    callers = [name for name, text in texts.items() if ".update(" in text.partition("#[cfg(test)]")[0]]
    assert callers == ["rust/core/src/ar/iteration.rs"]
