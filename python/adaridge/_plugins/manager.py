"""The pluggy manager. Installed plugins are found on first use."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pluggy

from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast, Hooks, PenaltyMatrix, PluginError
from adaridge._warnings import PluginWarning, warn

HOOKS: dict[type, tuple[str, str]] = {
    Contrast: ("adaridge_contrasts", "contrast"),
    PenaltyMatrix: ("adaridge_penalty_matrices", "penalty matrix"),
}
OWN_SOURCE = "built-in"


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


class _Distribution:
    """An installed distribution, with the ``project_name`` that pluggy's callers expect."""

    def __init__(self, distribution: Any) -> None:
        self._distribution, self.project_name = distribution, distribution.name

    def __getattr__(self, name: str) -> Any:
        return getattr(self._distribution, name)


class PluginManager(pluggy.PluginManager):
    """A pluggy manager that refuses a plugin with a misspelt hook or a name that is taken."""

    def __init__(self) -> None:
        super().__init__("adaridge")
        self.add_hookspecs(Hooks)
        self._offers: dict[str, list[PluginInfo]] = {}
        self._sources: dict[str, str] = {}
        self._installed: list[tuple[object, Any]] = []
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
            registered = super().register(plugin, name)
            if registered is None:
                return None
            try:
                self._sources[registered] = source
                # A name that is used again must come last, so that a duplicate is blamed on it.
                self._offers.pop(registered, None)
                self._offers[registered] = list(self._ask(plugin, source))
                _refuse_duplicates(self._offered())
                _refuse_duplicates(self._current())
            except BaseException:
                self.unregister(plugin)
                raise
            return registered

    def _check_hooks(self, plugin: object, source: str) -> None:
        known = [hook for hook, _ in HOOKS.values()]
        marked = [name for name in dir(plugin) if self.parse_hookimpl_opts(plugin, name) is not None]
        for name in marked:
            options = self.parse_hookimpl_opts(plugin, name)
            if options and not options.get("optionalhook") and (options.get("specname") or name) not in known:
                raise PluginError(f"{source} implements the unknown hook {name!r}; the hooks are {known}")
        if not marked:
            raise PluginError(f"{source} implements no hook; mark one of {known} with @adaridge.hookimpl")

    def _ask(self, plugin: object, source: str) -> Iterator[PluginInfo]:
        """What the plugin offers by itself. Its wrappers wait for `_current`."""
        for base, (hook, _) in HOOKS.items():
            for own in getattr(self.hook, hook).get_hookimpls():
                if own.plugin is plugin and not _is_wrapper(own):
                    yield from _read_answer(own.function(), base, source)

    def _discover(self) -> None:
        """Load entry points one by one, since pluggy's own loader stops at the first that fails."""
        with self._lock:
            if self._discovered:
                return
            self._discovered = True
            from importlib.metadata import entry_points

            for entry in entry_points(group="adaridge"):
                if self.is_blocked(entry.name):
                    continue
                source = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.name
                try:
                    plugin = entry.load()
                    if not self.is_registered(plugin):
                        self._admit(plugin, entry.name, source)
                        self._installed += [(plugin, entry.dist)] if entry.dist else []
                except Exception as error:
                    cause = f"{type(error).__name__}: {error}"
                    warn(f"the plugin {entry.name!r} of {source} is not loaded: {cause}", PluginWarning)

    def _offered(self) -> list[PluginInfo]:
        return [offer for name, offers in self._offers.items() if self.has_plugin(name) for offer in offers]

    def _current(self) -> list[PluginInfo]:
        with self._lock:
            return [offer for base in HOOKS for offer in self._wrapped(base)]

    def _wrapped(self, base: type) -> list[PluginInfo]:
        """The offers of one kind, once the hook's wrappers have seen them all."""
        hook, kind = HOOKS[base]
        caller = getattr(self.hook, hook)
        plain = {offer.name: offer for offer in self._offered() if offer.kind == kind}
        wrappers = [self._sources[own.plugin_name] for own in caller.get_hookimpls() if _is_wrapper(own)]
        if not wrappers:
            return list(plain.values())
        source, answers = " or ".join(wrappers), caller()
        if not isinstance(answers, list | tuple):
            raise PluginError(f"the wrapper {hook} of {source} must return a list of lists, not {answers!r}")
        offers = [offer for answer in answers for offer in _read_answer(answer, base, source)]
        offers = [_credited(offer, plain.get(offer.name)) for offer in offers]
        for name, offer in plain.items():
            if offer.source == OWN_SOURCE and offer not in offers:
                raise PluginError(f"{source} removes or replaces the built-in {kind} {name!r}")
        return offers

    def offers(self) -> list[PluginInfo]:
        """Return everything that is registered."""
        self._discover()
        return self._current()

    def load_setuptools_entrypoints(self, group: str, name: str | None = None) -> int:
        """Load the plugins of a group of entry points, and count those that were not known."""
        before = len(self._installed)
        self._discover()
        if group == self.project_name:
            return len(self._installed) - before
        return super().load_setuptools_entrypoints(group, name)

    def list_plugin_distinfo(self) -> list[tuple[Any, Any]]:
        """Return each installed plugin that is registered, with its distribution."""
        self._discover()
        own = [(plugin, _Distribution(dist)) for plugin, dist in self._installed]
        return [pair for pair in [*own, *super().list_plugin_distinfo()] if self.is_registered(pair[0])]


def _is_wrapper(implementation: pluggy.HookImpl) -> bool:
    return implementation.wrapper or implementation.hookwrapper


def _read_answer(answer: Any, base: type, source: str) -> Iterator[PluginInfo]:
    hook, kind = HOOKS[base]
    if answer is None:
        return
    if isinstance(answer, str) or not hasattr(answer, "__iter__"):
        raise PluginError(f"{hook} of {source} must return a list, not {answer!r}")
    for provider in answer:
        if not issubclass(provider if isinstance(provider, type) else type(provider), base):
            raise PluginError(f"{source} offers {provider!r}, which is no adaridge.{base.__name__}")
        if not provider.name or not isinstance(provider.name, str):
            raise PluginError(f"{source} offers {provider!r}, which has no name")
        yield PluginInfo(kind, provider.name, source, provider)


def _credited(offer: PluginInfo, plain: PluginInfo | None) -> PluginInfo:
    """The offer under its first source, unless a wrapper made it. A hook may build new instances."""
    if plain is None or type(offer.provider) is not type(plain.provider):
        return offer
    if isinstance(offer.provider, type) and offer.provider is not plain.provider:
        return offer
    return replace(offer, source=plain.source)


def _refuse_duplicates(offers: list[PluginInfo]) -> None:
    taken: dict[tuple[str, str], str] = {}
    for offer in offers:
        if (rival := taken.get((offer.kind, offer.name))) is not None:
            raise PluginError(
                f"duplicate {offer.kind} name {offer.name!r}: {offer.source} offers it, "
                f"but {rival} has registered it already"
            )
        taken[offer.kind, offer.name] = offer.source
