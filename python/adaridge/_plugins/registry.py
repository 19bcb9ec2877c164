"""The registry of contrasts and penalty matrices. Installed plugins are found on first use."""

import inspect
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import pluggy

from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast, Hooks, PenaltyMatrix, PluginError
from adaridge._warnings import PluginWarning, warn

_HOOKS: dict[type, tuple[str, str]] = {
    Contrast: ("adaridge_contrasts", "contrast"),
    PenaltyMatrix: ("adaridge_penalty_matrices", "penalty matrix"),
}
_Plugin = TypeVar("_Plugin")


@public
@dataclass(frozen=True)
class PluginInfo:
    """One registered contrast or penalty matrix.

    Attributes
    ----------
    kind : {"contrast", "penalty matrix"}
    name : str
        What ``contrast=`` or ``D=`` calls it.
    source : str
        ``"built-in"``, an installed distribution and its version, or a module registered at run time.
    provider : type or object
        The class or instance that the hook returned.
    """

    kind: str
    name: str
    source: str
    provider: Any


class PluginManager(pluggy.PluginManager):
    """A pluggy manager that refuses a plugin with a misspelt hook or a name that is taken."""

    def __init__(self) -> None:
        super().__init__("adaridge")
        self.add_hookspecs(Hooks)
        self._offers: dict[str, list[PluginInfo]] = {}
        self._discovered = False
        self._lock = threading.RLock()

    def register(self, plugin: object, name: str | None = None) -> str | None:
        """Make a plugin's contrasts and penalty matrices known by name.

        Parameters
        ----------
        plugin : module or object
            With hooks that are marked with `hookimpl`.
        name : str, optional
            The plugin's own name; by default that of the module.

        Returns
        -------
        str or None
            That name, or None if it is blocked.

        Raises
        ------
        PluginError
            If a hook is misspelt or a name is taken.
        """
        self._discover()
        return self._admit(plugin, name, name or getattr(plugin, "__name__", type(plugin).__name__))

    def _admit(self, plugin: object, name: str | None, source: str) -> str | None:
        with self._lock:
            self._check_hooks(plugin, source)
            taken = {(offer.kind, offer.name): offer.source for offer in self._current()}
            registered = super().register(plugin, name)
            if registered is None:
                return None
            try:
                offers = list(self._ask(plugin, source))
                for offer in offers:
                    if (rival := taken.get((offer.kind, offer.name))) is not None:
                        raise PluginError(
                            f"duplicate {offer.kind} name {offer.name!r}: {source} offers it, "
                            f"but {rival} has registered it already"
                        )
                    taken[offer.kind, offer.name] = source
            except BaseException:
                self.unregister(plugin)
                raise
            self._offers[registered] = offers
            return registered

    def _check_hooks(self, plugin: object, source: str) -> None:
        known = [hook for hook, _ in _HOOKS.values()]
        marked = [name for name in dir(plugin) if self.parse_hookimpl_opts(plugin, name) is not None]
        for name in marked:
            options = self.parse_hookimpl_opts(plugin, name)
            if options and not options.get("optionalhook") and (options.get("specname") or name) not in known:
                raise PluginError(f"{source} implements the unknown hook {name!r}; the hooks are {known}")
        if not marked:
            raise PluginError(f"{source} implements no hook; mark one of {known} with @adaridge.hookimpl")

    def _ask(self, plugin: object, source: str) -> Iterator[PluginInfo]:
        others = [other for other in self.get_plugins() if other is not plugin]
        for base, (hook, kind) in _HOOKS.items():
            for answer in self.subset_hook_caller(hook, others)():
                if isinstance(answer, str) or not hasattr(answer, "__iter__"):
                    raise PluginError(f"{hook} of {source} must return a list, not {answer!r}")
                for provider in answer:
                    if not issubclass(provider if isinstance(provider, type) else type(provider), base):
                        raise PluginError(
                            f"{source} offers {provider!r}, which is no adaridge.{base.__name__}"
                        )
                    if not provider.name or not isinstance(provider.name, str):
                        raise PluginError(f"{source} offers {provider!r}, which has no name")
                    yield PluginInfo(kind, provider.name, source, provider)

    def _discover(self) -> None:
        """Load entry points one by one, since pluggy's own loader stops at the first that fails."""
        with self._lock:
            if self._discovered:
                return
            self._discovered = True
            from importlib.metadata import entry_points

            for entry in entry_points(group="adaridge"):
                source = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.name
                try:
                    plugin = entry.load()
                    if not self.is_registered(plugin):
                        self._admit(plugin, entry.name, source)
                except Exception as error:
                    cause = f"{type(error).__name__}: {error}"
                    warn(f"the plugin {entry.name!r} of {source} is not loaded: {cause}", PluginWarning)

    def _current(self) -> list[PluginInfo]:
        return [offer for name, offers in self._offers.items() if self.has_plugin(name) for offer in offers]

    def offers(self) -> list[PluginInfo]:
        """Return everything that is registered."""
        self._discover()
        return self._current()


plugin_manager = PluginManager()
_BUILT_IN: dict[tuple[str, str], Any] = {}


def register_built_ins(*modules: object) -> None:
    """Through the hooks that plugins use, but without a search for installed ones."""
    for module in modules:
        plugin_manager._admit(module, None, "built-in")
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
        kind = _HOOKS[base][1]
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
