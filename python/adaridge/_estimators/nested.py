"""Parameters such as ``contrast__level``, for objects that know nothing of scikit-learn."""

from typing import Any

from adaridge._models import criteria
from adaridge._plugins.interfaces import Contrast, PenaltyMatrix
from adaridge._plugins.parameters import parameters_of
from adaridge._plugins.registry import resolve_contrast, resolve_matrix

# What gives the object for a name, by the parameter that holds it.
_RESOLVERS: dict[str, Any] = {"contrast": resolve_contrast, "penalty": criteria.resolve, "D": resolve_matrix}


def _is_ours(value: object) -> bool:
    known = isinstance(value, Contrast | PenaltyMatrix | criteria.MBIC | criteria.EBIC)
    return known and not hasattr(value, "get_params")


def listed(parameters: dict[str, Any]) -> dict[str, Any]:
    return {
        f"{owner}__{name}": value
        for owner in _RESOLVERS
        if _is_ours(parameters[owner])
        for name, value in parameters_of(parameters[owner]).items()
    }


def applied(present: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The changes, with a new object in the place of each one's nested parameters."""
    changes = dict(changes)
    for owner, resolve in _RESOLVERS.items():
        keys = [key for key in changes if key.startswith(f"{owner}__")]
        held = changes.get(owner, present[owner])
        if not keys or not _is_ours(held := resolve(held) if isinstance(held, str) else held):
            continue
        settings = parameters_of(held)
        for key in keys:
            if (name := key.partition("__")[2]) not in settings:
                raise ValueError(f"Invalid parameter {name!r} for {held!r}, which takes {list(settings)}")
            settings[name] = changes.pop(key)
        changes[owner] = type(held)(**settings)
    return changes
