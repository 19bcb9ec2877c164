"""The package's warnings."""

import sys
import warnings

from adaridge._pickles import public


@public
class ConvergenceWarning(UserWarning):
    """An iteration stopped at its limit. The result's ``converged`` is False."""


@public
class DriftWarning(UserWarning):
    """The signal wanders, so the default has raised the price of a breakpoint."""


@public
class SeparationWarning(UserWarning):
    """The selected columns predict some rows perfectly, so no finite coefficients are the best."""


@public
class SizeWarning(UserWarning):
    """The default size bound, beyond which the search distrusts the criterion, may have decided the model."""


@public
class DispersionWarning(UserWarning):
    """Counts vary more than the Poisson or binomial contrast allows, so that noise may be selected."""


@public
class MismatchWarning(UserWarning):
    """Z-scores disagree with their correlation matrix. The result's ``suspects`` names any single ones."""


@public
class PluginWarning(UserWarning):
    """An installed plugin could not be loaded. Everything else still works."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the nearest caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "adaridge":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
