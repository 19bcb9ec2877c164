"""Contrasts and penalty matrices by name."""

import inspect
from typing import Any, TypeVar

from adaridge._plugins.interfaces import Contrast, PenaltyMatrix
from adaridge._plugins.manager import HOOKS, OWN_SOURCE, PluginInfo, PluginManager

_Plugin = TypeVar("_Plugin")

plugin_manager = PluginManager()
_BUILT_IN: dict[tuple[str, str], Any] = {}


def register_built_ins(*modules: object) -> None:
    """Through the hooks that plugins use, but without a search for installed ones."""
    for module in modules:
        plugin_manager._admit(module, None, OWN_SOURCE)
    _BUILT_IN.update({(offer.kind, offer.name): offer.provider for offer in plugin_manager._current()})


def list_plugins() -> list[PluginInfo]:
    """List the registered contrasts and penalty matrices, and where each came from.

    Returns
    -------
    list of PluginInfo
        Sorted by kind and name.
    """
    return sorted(plugin_manager.offers(), key=lambda offer: (offer.kind, offer.name))


def _explain_missing_settings(argument: str, kind: Any) -> None:
    try:
        inspect.signature(kind).bind()
    except TypeError as error:
        raise ValueError(f"{argument} needs settings ({error}); pass {kind.__name__}(...)") from None


def _resolve(argument: str, value: object, base: type[_Plugin]) -> _Plugin:
    if isinstance(value, str):
        kind = HOOKS[base][1]
        # No plugin can take a built-in's name, so those need not wait for a scan of the environment.
        if (kind, value) in _BUILT_IN:
            value = _BUILT_IN[kind, value]
        else:
            known = {offer.name: offer.provider for offer in list_plugins() if offer.kind == kind}
            if value not in known:
                raise ValueError(f"unknown {argument} {value!r}; choose from {', '.join(map(repr, known))}")
            value = known[value]
    if isinstance(value, type) and issubclass(value, base):
        try:
            return value()
        except TypeError:
            _explain_missing_settings(argument, value)
            raise
    if not isinstance(value, base):
        raise TypeError(f"{argument} must be a registered name or an adaridge.{base.__name__}, not {value!r}")
    return value


def resolve_contrast(contrast: object) -> Contrast:
    return _resolve("contrast", contrast, Contrast)  # type: ignore[type-abstract]


def resolve_matrix(D: object) -> PenaltyMatrix:
    return _resolve("D", D, PenaltyMatrix)  # type: ignore[type-abstract]
