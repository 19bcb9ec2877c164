"""The parameters of plugins, as the command line shows and takes them."""

import inspect
from typing import Any

from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.parameters import REQUIRED, class_of, parameters_of
from adaridge._plugins.registry import list_plugins

_WORDS = {"true": True, "false": False, "none": None}


def describe(provider: Any) -> str:
    """The parameters, with those defaults that can be typed."""
    return ",".join(
        f"{name}={value}" if isinstance(value, int | float | str) else name
        for name, value in parameters_of(provider).items()
    )


def first_line(provider: Any) -> str:
    """The first line of the class's own docstring, less the name that stands beside it."""
    lines = inspect.cleandoc(class_of(provider).__doc__ or "").splitlines() or [""]
    return lines[0].partition(" Its name is ")[0]


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def read_contrast(text: str) -> str | Contrast:
    """Build ``NAME:KEY=VALUE,KEY=VALUE``. A bare name stays a name."""
    if ":" not in text and "=" not in text:
        return text
    known = {offer.name: offer.provider for offer in list_plugins() if offer.kind == "contrast"}
    if text in known:
        return text
    name, _, listed = text.rpartition(":")
    if name not in known:
        raise ValueError(
            f"{text!r} is not NAME:KEY=VALUE,KEY=VALUE with one of the names {', '.join(map(repr, known))}"
        )
    defaults, given = parameters_of(known[name]), {}
    takes = f"{name} takes {describe(known[name]) or 'no parameters'}"
    for setting in listed.split(","):
        key, _, value = (part.strip() for part in setting.partition("="))
        if not value:
            raise ValueError(f"{setting!r} is not KEY=VALUE; {takes}")
        if key not in defaults:
            raise ValueError(f"unknown parameter {key!r}; {takes}")
        if key in given:
            raise ValueError(f"{key} is given twice")
        given[key] = _value(value)
    settings = defaults | given
    if missing := [key for key, value in settings.items() if value is REQUIRED]:
        raise ValueError(f"{name} needs a value for {', '.join(missing)}")
    contrast: Contrast = class_of(known[name])(**settings)
    if contrast.name != name:
        vars(contrast)["name"] = name
    return contrast


def name_of(contrast: str | Contrast) -> str:
    return contrast if isinstance(contrast, str) else contrast.name
