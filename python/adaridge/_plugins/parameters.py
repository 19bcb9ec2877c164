"""The parameters of a plugin's constructor."""

import inspect
from typing import Any

REQUIRED = inspect.Parameter.empty


def class_of(provider: Any) -> Any:
    return provider if isinstance(provider, type) else type(provider)


def parameters_of(provider: Any) -> dict[str, Any]:
    """A class's defaults. An instance must hold each under its name, or it cannot be rebuilt."""
    parameters = inspect.signature(class_of(provider)).parameters.values()
    named = [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    if isinstance(provider, type):
        return {one.name: one.default for one in named}
    if all(hasattr(provider, one.name) for one in named):
        return {one.name: getattr(provider, one.name) for one in named}
    return {}
