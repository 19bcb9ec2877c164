"""What a plugin implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pluggy
from numpy.typing import NDArray

from adaridge._checks import Floats, Indices
from adaridge._pickles import public

hookspec = pluggy.HookspecMarker("adaridge")
hookimpl = pluggy.HookimplMarker("adaridge")


@public
class PluginError(ValueError):
    """A plugin broke its contract. The message names it."""


@dataclass(frozen=True)
class Kernel:
    """A compiled loss with its data, as the core reads it. ``companion`` holds trials or events."""

    name: str
    parameters: tuple[float, float]
    y: Floats
    companion: Floats | None
    weights: Floats | None
    # For survival times: when each row comes to be at risk, and the number of its stratum.
    starts: Floats | None = None
    strata: Floats | None = None
    # The curves of a loss that is given as a table.
    table: object = None


@public
class Contrast(ABC):
    """A loss that is a sum over rows, as a function of each row's linear predictor ``eta``.

    A subclass must define `evaluate`, and a ``name`` if it is to be registered. The other methods and
    these attributes declare what else the searches need to know.

    Attributes
    ----------
    convex : bool
        False allows a negative curvature, as in Cauchy's loss.
    has_intercept : bool
        False if a constant that is added to every ``eta`` changes nothing.
    can_separate : bool
        Whether enough columns can predict y perfectly, so that the size of a model needs a bound.
    noise_parameter : str or None
        For a loss of ``y - eta``: the attribute that holds the noise's scale in the units of y. The
        argument ``sigma`` sets it, and results report it.
    clip_radius : float or None
        With a ``noise_parameter``: how many sigmas from its neighbours a point of a signal is clipped.
    """

    name: ClassVar[str] = ""
    convex: bool = True
    has_intercept: ClassVar[bool] = True
    can_separate: ClassVar[bool] = False
    noise_parameter: ClassVar[str | None] = None
    clip_radius: float | None = None

    # What only a compiled kernel can make use of.
    _is_least_squares = False
    _sums_over_rows: ClassVar[bool] = True
    # The paper's ratio of the penalty to lam, in regression.
    _ar_scale: ClassVar[float] = 4.0
    # "identity" or "log" if the best eta of a row is that function of y. A plugin's is found by trial.
    _link: ClassVar[str | None] = None
    # Whether the scale is the standard deviation of the noise, which differences of y show.
    _scale_is_sigma: ClassVar[bool] = False
    # Whether a clipped point pulls on its level just as before, so that no refit is needed.
    _clipping_keeps_levels: ClassVar[bool] = False
    # Whether the kernel's loss is straight between kinks. A plugin's is found by trial.
    _is_kinked: ClassVar[bool] = False
    # Whether the estimated scale is a mean of squared residuals, from which a fit's parameters take some.
    _scale_is_mean_square: ClassVar[bool] = False
    # Whether y may hold labels, which `_encoded` turns into numbers.
    _takes_labels: ClassVar[bool] = False
    # Whether one of the predictors is the scale.
    _predicts_its_scale: ClassVar[bool] = False
    # A valid y for a skipped point, if another point's might not be.
    _stand_in: ClassVar[float | None] = None

    @abstractmethod
    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Compute the loss on the scale of -2 log-likelihood, without weights.

        Parameters
        ----------
        y, eta : ndarray
            The response and the linear predictor, with one entry a row. With k `predictors`, ``eta``
            has k columns.

        Returns
        -------
        value, gradient, curvature : ndarray
            Each row's loss, and its first and second derivatives in ``eta``. Where ``eta`` is
            impossible, the value is infinite. With k predictors, their shapes are ``(n,)``, ``(n, k)``
            and ``(n, k, k)``; a curvature of ``(n, k)`` means that the mixed derivatives are 0.
        """

    def predictors(self, y: Floats) -> int:
        """Count the columns of ``eta``.

        Parameters
        ----------
        y : ndarray
            The response.

        Returns
        -------
        int
            By default 1, and ``eta`` is then one-dimensional.
        """
        return 1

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
            own = type(self).check_response is Contrast.check_response and type(self).__module__ != "adaridge"
            advice = "; a contrast that takes several columns must override check_response" if own else ""
            raise ValueError(f"y must be one-dimensional, but it has shape {y.shape}{advice}")

    def start(self, y: Floats, weights: Floats) -> float | Floats:
        """Choose where the search starts.

        Parameters
        ----------
        y, weights : ndarray
            The response, and how many times each row counts.

        Returns
        -------
        float or ndarray
            A constant ``eta`` with a finite loss, or one for each predictor; by default 0.
        """
        return 0.0

    def calibrate(self, y: Floats, eta: Floats, weights: Floats) -> "Contrast":
        """Estimate the scale or dispersion at a fit.

        Parameters
        ----------
        y, eta, weights : ndarray
            The response, the fit's linear predictor, and how many times each row counts.

        Returns
        -------
        Contrast
            A new contrast with that scale, whose value includes the scale's own term of
            -2 log-likelihood. By default, and if there is nothing to estimate, this one.
        """
        return self

    def _compiled_kernel(self, y: Floats, weights: Floats | None) -> Kernel | None:
        """What the core runs in the place of `evaluate`."""
        return None

    def _has_all_scales(self) -> bool:
        """True only if `calibrate` would surely change nothing."""
        return False

    def _encoded(self, y: Any) -> "tuple[Contrast, Any]":
        """The contrast and y once labels have been turned into numbers."""
        return self, y

    def _in_column(self, column: int) -> "Contrast":
        """The contrast of one of several signals."""
        return self

    def _as_signal(self, y: Floats) -> Floats | None:
        """An estimate of each row's prediction, which is NaN where the row says nothing."""
        return y if y.ndim == 1 else None

    def _informative(self, y: Floats) -> NDArray[np.bool_] | None:
        """The rows that say anything, unless all do."""
        return None

    def _tempered(self) -> "tuple[Contrast, ...]":
        """Like losses under which no few rows outweigh the others. They propose models."""
        return ()

    def _rough_derivatives(self, y: Floats) -> tuple[Floats, Floats] | None:
        """The gradient and curvature near the empty model, for a loss that is no sum over rows."""
        return None

    def _check_regression(self, y: Floats, weights: Floats) -> None:
        """Refuse a response that is valid row by row, but on which no model can be selected."""
        return None

    def _strata(self) -> Indices | None:
        """Each row's stratum, if a constant that is added to eta in any of them changes nothing."""
        return None

    def _fitted(self, y: Floats, eta: Callable[[], Floats], weights: Floats) -> "Contrast":
        """The contrast with what its predictions need to know of a fit."""
        return self

    def _score(self, y: Any, eta: Floats, weights: Any) -> float | None:
        """The estimator's score, where R squared has no meaning. ``y`` and ``weights`` are unchecked."""
        return None

    def _survival(self, eta: Floats, times: Any, strata: Any) -> Floats:
        raise ValueError(f"survival curves need the cox contrast, not {label(self)}")

    def _trials(self, y: Floats) -> Floats | None:
        """Each row's trials, if the prediction is a share of them."""
        return None

    def _predictor_names(self) -> list[Any] | None:
        return None

    def _spent_rows(self, y: Floats, weights: Floats) -> int:
        """The residual degrees of freedom that estimating the noise needs, beyond one."""
        return 0

    def _at_precision(self, factor: float) -> "Contrast":
        """With the dispersion of a row that is this many times as precise."""
        return self

    def _rows_that_show_dispersion(self, y: Floats) -> NDArray[np.bool_] | None:
        """For a loss whose mean fixes its variance: the rows that could vary more than that, if any."""
        return None

    def _dispersion_remedy(self, dispersion: float) -> str:
        return "use a contrast that estimates its dispersion"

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
