"""Each checker of tests/test_layout.py finds the fault in a made-up source, and passes its sound twin."""

import pytest
from layout import graphs, python_source, rust_source

MODELS = "class Base: ...\nclass Squares(Base): ...\nBOTH = (Base, Squares)\nisinstance(x, Squares)"


def type_checks(code):
    return python_source.type_checks({"models.py": MODELS, "engine.py": code}, {"Base", "Squares"})


@pytest.mark.parametrize(
    "code",
    [
        "isinstance(x, Squares)",
        "isinstance(x, str | models.Squares)",
        "issubclass(x, (int, Base))",
        "isinstance(x, BOTH)",
        "from adaridge.models import Squares as S\nisinstance(x, S)",
        "kinds = Base | int\nisinstance(x, kinds)",
        "match x:\n    case Squares(): ...",
        "match type(x):\n    case models.Squares: ...",
        "type(x) is Squares",
        "kind in {Squares, int}",
        "x.__class__.__name__ == 'Squares'",
        "type(x).evaluate is Base.evaluate",
    ],
)
def test_a_type_check_is_found(code):
    lines = code.splitlines()
    assert type_checks(code) == [f"engine.py:{len(lines)}: {lines[-1].strip()}"]


def test_other_uses_of_a_class_are_no_type_checks():
    assert type_checks("x: Squares = Squares()\nisinstance(x, Contrast)\nname == Squares.name") == []


@pytest.mark.parametrize(
    "back",
    [
        "import adaridge.a",
        "from adaridge import a",
        "from adaridge import name",
        "from ..a import name",
        "def f():\n    from adaridge.a import name",
        "if TYPE_CHECKING:\n    from .. import a",
    ],
)
def test_a_python_cycle_is_found(back):
    sources = {
        "__init__.py": "from adaridge.a import name",
        "a.py": "from adaridge.b import c",
        "b/__init__.py": "",
        "b/c.py": "import numpy\nfrom adaridge import d",
        "d.py": "",
    }
    assert graphs.cycles(python_source.imports(sources)) == []
    (cycle,) = graphs.cycles(python_source.imports(sources | {"b/c.py": back}))
    assert "a.py -> b/c.py (c)" in cycle


def rust_cycles(leaf):
    sources = {
        "lib.rs": "mod tree; #[cfg(test)] mod trials; pub use tree::Trunk as Stem;",
        "trials.rs": "use crate::tree::leaf::Leaf; pub struct Trial;",
        "tree/mod.rs": "mod bud; mod leaf; mod trunk; pub use bud::*; pub use trunk::{Trunk, trunk};",
        "tree/bud.rs": "pub struct Bud;",
        "tree/trunk.rs": "use super::leaf::Leaf; pub struct Trunk(Leaf); pub const fn trunk() {}"
        "#[macro_export] macro_rules! grow { () => {} }",
        "tree/leaf.rs": f"pub struct Leaf; {leaf}",
    }
    return graphs.cycles(rust_source.imports(sources))


@pytest.mark.parametrize(
    "leaf",
    [
        "use super::trunk::Trunk;",
        "use super::Trunk as _;",
        "use super::trunk;",
        "use crate::Stem;",
        "use crate::{tree::{bud::Bud, trunk::{self, Trunk}}};",
        "use crate::tree::{self as wood}; fn f() { wood::trunk(); }",
        "use super::*; fn f(_: Trunk) {}",
        "fn f<'a>(_: &'a str) { let _ = ('\"', 0..crate::tree::Trunk::SIZE, \"\"); }",
        "fn f() { crate::grow!(); }",
        "mod inner { use super::super::Trunk; }",
        "#[cfg(test)] mod tests { fn f() {} } use super::Trunk;",
    ],
)
def test_a_rust_cycle_is_found(leaf):
    (cycle,) = rust_cycles(leaf)
    assert "tree/trunk.rs -> tree/leaf.rs (Leaf)" in cycle
    assert "tree/leaf.rs -> tree/trunk.rs" in cycle


@pytest.mark.parametrize(
    "leaf",
    [
        "use super::Bud; use other::Trunk;",
        "use super::*; fn f(bud: Bud) { bud.trunk(); }",
        '// use super::Trunk;\nconst NAME: &str = "super::Trunk";',
        "#[cfg(test)] mod tests { fn f() {} use crate::{Stem, trials::Trial}; }",
    ],
)
def test_what_is_no_rust_cycle(leaf):
    assert rust_cycles(leaf) == []


def test_an_import_against_the_layers_is_found():
    graph = {"a/x.py": {"a/y.py": {"f"}, "b.py": {"g"}}, "a/y.py": {}, "b.py": {}}
    assert graphs.against_layers(graph, ["a", "b"]) == []
    assert graphs.against_layers(graph, ["b", "a"]) == ["a/x.py -> b.py (g)"]
    assert graphs.against_layers(graph, ["a b"]) == ["a/x.py -> b.py (g)"]
    assert graphs.against_layers(graph, ["a"]) == ["b is in no layer"]
