"""What a plugin implements."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
import pluggy

from adaridge._checks import Floats
from adaridge._pickles import public

hookspec = pluggy.HookspecMarker("adaridge")
hookimpl = pluggy.HookimplMarker("adaridge")


@public
class PluginError(ValueError):
    """A plugin broke its contract. The message names it."""


@public
class Contrast(ABC):
    """A loss that is a sum over rows, and convex in each row's linear predictor ``eta``.

    A subclass must define `evaluate`, and a ``name`` if it is to be registered.
    """

    name: ClassVar[str] = ""

    @abstractmethod
    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Compute the loss on the scale of -2 log-likelihood, without weights.

        Parameters
        ----------
        y, eta : ndarray
            The response and the linear predictor, with one entry a row.

        Returns
        -------
        value, gradient, curvature : ndarray
            Each row's loss, and its first and second derivatives in ``eta``. Where ``eta`` is
            impossible, the value is infinite.
        """

    def inverse_link(self, eta: Floats) -> Floats:
        """Turn the linear predictor into a prediction.

        Parameters
        ----------
        eta : ndarray

        Returns
        -------
        ndarray
            Of the same shape; by default ``eta`` itself.
        """
        return eta

    def check_response(self, y: Floats) -> None:
        """Refuse a response that the loss cannot take.

        Parameters
        ----------
        y : ndarray
            Finite float64 values.

        Raises
        ------
        ValueError
            By default, if ``y`` is not one-dimensional.
        """
        if y.ndim != 1:
            raise ValueError(f"y must be one-dimensional, but it has shape {y.shape}")

    def start(self, y: Floats, weights: Floats) -> float:
        """Choose where the search starts.

        Parameters
        ----------
        y, weights : ndarray
            The response, and how many times each row counts.

        Returns
        -------
        float
            A constant ``eta`` with a finite loss; by default 0.
        """
        return 0.0

    def __repr__(self) -> str:
        return _describe(self)


@public
class PenaltyMatrix(ABC):
    """A matrix D. The penalty is paid for each non-zero entry of ``D @ beta``.

    A subclass must define `build`, and a ``name`` if it is to be registered.
    """

    name: ClassVar[str] = ""

    @abstractmethod
    def build(self, size: int) -> Any:
        """Build the matrix.

        Parameters
        ----------
        size : int
            The number of coefficients, or of points in a signal.

        Returns
        -------
        scipy.sparse array or matrix
            With ``size`` columns.
        """

    def __repr__(self) -> str:
        return _describe(self)


def _describe(plugin: object) -> str:
    with np.printoptions(threshold=6):
        settings = [f"{key}={value!r}" for key, value in vars(plugin).items() if not key.startswith("_")]
    return f"{type(plugin).__name__}({', '.join(settings)})"


def label(plugin: Contrast | PenaltyMatrix) -> str:
    """How errors refer to a plugin."""
    kind = "contrast" if isinstance(plugin, Contrast) else "penalty matrix"
    origin = f"{type(plugin).__module__}.{type(plugin).__name__}"
    return f"the {kind} {plugin.name!r} ({origin})" if plugin.name else f"the {kind} {origin}"


class Hooks:
    """The hooks that a plugin module may implement."""

    @hookspec
    def adaridge_contrasts(self) -> Iterable[type[Contrast] | Contrast]:
        """Return contrasts, as instances or as classes that need no arguments."""
        return ()

    @hookspec
    def adaridge_penalty_matrices(self) -> Iterable[type[PenaltyMatrix] | PenaltyMatrix]:
        """Return penalty matrices, as instances or as classes that need no arguments."""
        return ()
