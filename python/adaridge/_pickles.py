"""Pickles name a class by its public name, so that moving its code never breaks them."""

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)

# Release 0.1.0 named the private module of each class. These have moved since.
_FORMER_MODULES = (
    "_api",
    "_api.criteria",
    "_api.minimize",
    "_api.ridge",
    "_api.segment",
    "_api.segmentation",
    "_api.select",
    "_api.selection",
    "_genome.segment",
    "_plugins.contrasts",
    "_plugins.matrices",
)


def public(kind: _Class) -> _Class:
    """Mark a class that ``adaridge`` exports."""
    kind.__module__ = "adaridge"
    return kind


def answer_for_former_modules(find: Callable[[str], Any]) -> None:
    """Let old pickles import the modules that they name. ``find`` gives today's holder of a name."""
    for name in _FORMER_MODULES:
        module = ModuleType(f"adaridge.{name}")
        vars(module).update(__getattr__=find, __path__=[], __file__=None)
        sys.modules[module.__name__] = module
