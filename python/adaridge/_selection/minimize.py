"""The paper's general problem: any convex, twice differentiable function of the coefficients."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks, _core
from adaridge._checks import Floats, Indices, is_sparse
from adaridge._pickles import public
from adaridge._plugins.binding import Evaluation
from adaridge._plugins.building import build_matrix
from adaridge._plugins.interfaces import Contrast, PluginError
from adaridge._selection.bases import Bases, Basis
from adaridge._selection.problem import METHODS, SelectionRequest
from adaridge._warnings import ConvergenceWarning, warn


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Minimum:
    """The result of `minimize`.

    Attributes
    ----------
    coef : ndarray
        The minimiser, refitted without penalty under the constraint that the other rows are 0.
    support : ndarray of int64
        The rows at which ``D @ coef`` is not 0.
    objective : float
        The contrast plus ``penalty`` for each dimension that the support adds.
    penalty : float
    converged : bool
    """

    coef: Floats
    support: Indices
    objective: float
    penalty: float
    converged: bool


class _Function:
    """The user's function, checked, in the form in which the core calls a Python contrast."""

    kernel = None
    predictors = 1

    def __init__(self, function: Callable[[Floats], Any], size: int) -> None:
        self.function, self.size = function, size
        self.name = f"the contrast {getattr(function, '__qualname__', type(function).__name__)}"

    def evaluate(self, beta: Floats) -> Evaluation:
        with np.errstate(all="ignore"):
            answer = self.function(beta)
        if not isinstance(answer, tuple | list) or len(answer) != 3:
            raise PluginError(f"{self.name} must return (value, gradient, hessian)")
        terms = [_checks.numeric(self.name, term.toarray() if is_sparse(term) else term) for term in answer]
        if terms[0].ndim == 0 and terms[0] == math.inf:
            zeros = np.zeros(self.size)
            return Evaluation(math.inf, zeros, zeros, zeros, zeros[:0], np.zeros((self.size, self.size)))
        for axes, (name, term) in enumerate(zip(["value", "gradient", "hessian"], terms, strict=True)):
            if term.shape != (self.size,) * axes:
                raise PluginError(
                    f"{self.name} returned a {name} of shape {term.shape}, not {(self.size,) * axes}"
                )
            if not np.isfinite(term).all():
                raise PluginError(
                    f"{self.name} returned a {name} with NaN or infinity; "
                    "outside its domain, return inf as the value"
                )
        gradient, hessian = _checks.native(terms[1]), _checks.native(terms[2])
        curvature = hessian.diagonal().copy()
        if curvature.min() < 0:
            raise PluginError(f"{self.name} returned a negative curvature, so it is not convex")
        return Evaluation(float(terms[0]), gradient, gradient, curvature, gradient[:0], hessian)

    def approximation(self, beta: Floats) -> tuple[Floats, Floats]:
        """X and y whose residual sum of squares has the function's derivatives at ``beta``."""
        value, _, gradient, _, _, hessian = self.evaluate(beta.copy())
        if value == math.inf or hessian is None:
            raise ValueError("the contrast is infinite at beta0")
        bends, directions = np.linalg.eigh(hessian / 2)
        if bends[0] < -1e-8 * abs(bends).max():
            raise PluginError(
                f"{self.name} returned a hessian with a negative curvature, so it is not convex"
            )
        roots = np.sqrt(np.maximum(bends, 1e-12 * bends[-1] or 1.0))
        return (directions * roots).T, roots * (directions.T @ beta) - directions.T @ gradient / (2 * roots)


def minimize(
    contrast: Callable[[Floats], tuple[float, ArrayLike, ArrayLike]],
    beta0: ArrayLike,
    *,
    penalty: float,
    D: Any = None,
    method: str = "refined",
    max_size: int | None = None,
) -> Minimum:
    """Minimise a convex function plus a price for each non-zero entry of ``D @ beta``.

    Parameters
    ----------
    contrast : callable
        Takes ``beta`` and returns the value, the gradient and the Hessian. Outside its domain the
        value is ``inf``. The domain must hold a point with ``D @ beta = 0``.
    beta0 : array_like
        A point in the domain. It sets the number of coefficients, and where the unpenalised ones start.
    penalty : float
        The price of one parameter, in the units of ``contrast``.
    D : str, PenaltyMatrix or matrix, optional
        The identity by default.
    method : {"refined", "ar", "stepwise", "exact"}
        As in `select`.
    max_size : int, optional
        The most parameters to pay for.

    Returns
    -------
    Minimum

    Examples
    --------
    >>> import numpy as np, adaridge as ar
    >>> y = np.array([3.0, 0.1, -4.0])
    >>> def squares(beta):
    ...     return np.sum((beta - y) ** 2), 2 * (beta - y), 2 * np.eye(3)
    >>> ar.minimize(squares, np.zeros(3), penalty=1).support
    array([0, 2])
    """
    if not callable(contrast):
        raise TypeError(
            f"contrast must be a function that returns (value, gradient, hessian), not {contrast!r}"
        )
    start = _checks.finite_vector("beta0", beta0)
    size, price = len(start), _checks.number("penalty", penalty)
    method = _checks.choice("method", method, METHODS)
    bound = size if max_size is None else min(_checks.integer("max_size", max_size, least=0), size)
    function, bases = _Function(contrast, size), Bases(build_matrix("identity" if D is None else D, size))
    approximation = (*function.approximation(start), price)
    bases.check_method(method)

    def fit(basis: Basis) -> Minimum:
        request = SelectionRequest(
            weights=np.ones(size),
            offset=None,
            intercept=None,
            start=basis.theta(start),
            centre=False,
            forced=basis.free.tolist(),
            groups=None,
            charge=lambda k: k * price,
            max_size=bound,
            # The core scales columns to a mean square of 1. This undoes that for the starting weights.
            sigma=1 / math.sqrt(size),
            exact_fit=None,
            method=method,
            ar_scale=Contrast._ar_scale,
        )
        found = _core.select(basis.loadings(np.arange(size)), function, request, 1)
        estimate, theta = found.estimate, np.zeros(size)
        theta[estimate.columns] = estimate.coefficients
        coef = basis.coefficients(theta)
        support = np.flatnonzero(bases.sizes(coef))
        return Minimum(
            coef=coef, support=support, objective=estimate.objective, penalty=price, converged=found.converged
        )

    found = bases.search(fit, lambda: approximation, method == "refined")
    if not found.converged:
        warn("minimize did not converge; the contrast may have no minimum", ConvergenceWarning)
    return found
