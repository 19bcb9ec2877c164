"""The manager behaves as pluggy's users expect."""

import sys

import adaridge as ar
import pytest
from adaridge._models import contrasts
from adaridge._plugins.manager import OWN_SOURCE, PluginManager

MODULE = """
import adaridge as ar

class Own(ar.Poisson):
    name = "own"

@ar.hookimpl
def adaridge_contrasts():
    return [Own]
"""


@pytest.fixture
def manager(tmp_path, monkeypatch):
    """A fresh manager, where one plugin is installed."""
    (tmp_path / "installed_loss.py").write_text(MODULE)
    record = tmp_path / "installed_loss-2.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: installed-loss\nVersion: 2.0\n")
    (record / "entry_points.txt").write_text("[adaridge]\nloss = installed_loss\n")
    monkeypatch.syspath_prepend(tmp_path)
    fresh = PluginManager()
    fresh._admit(contrasts, None, OWN_SOURCE)
    yield fresh
    sys.modules.pop("installed_loss", None)


def sources(manager):
    return {offer.name: offer.source for offer in manager.offers()}


def wrapping(change):
    class Wrapper:
        @ar.hookimpl(wrapper=True)
        def adaridge_contrasts(self):
            return change((yield))

    return Wrapper()


def test_a_blocked_plugin_is_never_imported(manager):
    manager.set_blocked("loss")
    assert "own" not in sources(manager)
    assert "installed_loss" not in sys.modules


def test_installed_plugins_are_named_until_they_are_blocked(manager):
    ((plugin, distribution),) = manager.list_plugin_distinfo()
    assert (plugin.__name__, distribution.project_name, distribution.version) == (
        "installed_loss",
        "installed-loss",
        "2.0",
    )
    manager.set_blocked("loss")
    assert manager.list_plugin_distinfo() == []
    assert "own" not in sources(manager)


def test_entry_points_load_once(manager):
    assert [manager.load_setuptools_entrypoints("adaridge") for _ in range(2)] == [1, 0]
    assert sources(manager)["own"] == "installed-loss 2.0"


def test_a_wrapper_adds_and_removes(manager):
    added = type("Added", (ar.Poisson,), {"name": "added"})
    before = sources(manager)
    manager.register(wrapping(lambda lists: [[added], *(own for own in lists if len(own) > 1)]), "wrapper")
    assert sources(manager) == {name: source for name, source in before.items() if name != "own"} | {
        "added": "wrapper"
    }
    manager.unregister(name="wrapper")
    assert sources(manager) == before


def test_an_old_style_wrapper_sees_every_answer(manager):
    seen = []

    class Wrapper:
        @ar.hookimpl(hookwrapper=True)
        def adaridge_contrasts(self):
            seen.extend(one.name for own in (yield).get_result() for one in own)

    manager.register(Wrapper())
    assert set(seen) == set(sources(manager)) >= {"own", "poisson"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lists: [], "removes or replaces the built-in"),
        (lambda lists: None, "list of lists"),
        (lambda lists: lists * 2, "duplicate"),
    ],
)
def test_a_faulty_wrapper_is_refused(change, message, manager):
    before = sources(manager)
    with pytest.raises(ar.PluginError, match=message):
        manager.register(wrapping(change))
    assert sources(manager) == before
