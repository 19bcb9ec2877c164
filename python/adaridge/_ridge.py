"""The paper's iteration as it stands: no scaling, intercept, screening or refit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks, _core
from adaridge._checks import Floats, Indices
from adaridge._designs.design import Design, SparseColumns
from adaridge._models import contrasts
from adaridge._models.matrices import Difference
from adaridge._pickles import public
from adaridge._plugins import binding, building, scales
from adaridge._plugins.interfaces import Contrast
from adaridge._warnings import ConvergenceWarning, warn


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class RidgeRun:
    """Where the adaptive ridge stopped at one ``lam``.

    Attributes
    ----------
    lam : float
        The ridge penalty.
    coef : ndarray
        The shrunken coefficients. For ``q = 0`` and no ``D``, those outside the support are exactly 0.
    w : ndarray
        The weights that the last coefficients give.
    support : ndarray of int64
        The selected and the unpenalised rows of D. For ``q = 0`` an entry is selected if
        ``w * d**2 > 1/2``; for ``q <= 1``, if it exceeds ``30 * delta``; beyond, if it is not 0.
    n_iter : int
        The number of ridge steps.
    converged : bool
        False if the iteration stopped at ``max_iter``.
    history : ndarray or None
        If asked for, the coefficients after each step, one step a row, with none set to 0.
    """

    lam: float
    coef: Floats
    w: Floats = field(repr=False)
    support: Indices
    n_iter: int
    converged: bool
    history: Floats | None = field(repr=False)


@dataclass(frozen=True)
class Iteration:
    """The checked settings of the iteration, as the core reads them."""

    q: float
    gamma: float
    delta: float
    max_iter: int
    tol: float
    entries: int
    w0: Floats | None
    history: bool


def adaptive_ridge(
    X: Any,
    y: ArrayLike,
    lam: float,
    *,
    contrast: str | Contrast = "gaussian",
    D: Any = None,
    q: float = 0,
    delta: float = 1e-5,
    gamma: float = 2,
    sigma: float = 1,
    w0: ArrayLike | None = None,
    max_iter: int = 10_000,
    tol: float = 1e-9,
    history: bool = False,
    n_threads: int | None = None,
) -> RidgeRun:
    """Run the adaptive ridge iteration.

    With ``d = D @ coef``, each step minimises ``contrast + lam * sum(w * d**2)`` and then sets
    ``w = (abs(d)**gamma + delta**gamma)**((q - 2) / gamma)``. For any contrast but least squares, a
    step is one damped Newton step, and the first starts from 0.

    Parameters
    ----------
    X : array_like of shape (n, p), or None
        The design, used as it is. None is the identity.
    y : array_like of shape (n,)
        The response.
    lam : float
        The ridge penalty. For ``q = 0`` it acts like an L0 penalty of ``4 * lam``; for ``q > 0`` the
        limit minimises ``contrast + (2 * lam / q) * sum(abs(d)**q)``.
    contrast : str or Contrast
        The loss. A scale that is not given is 1.
    D : str, PenaltyMatrix or matrix, optional
        The identity by default.
    q : float
        The norm to imitate, from 0 to 2.
    delta : float
        The size below which a coefficient counts as nothing.
    gamma : float
        The sharpness of the cut at ``delta``.
    sigma : float
        The standard deviation of Gaussian or Huber noise.
    w0 : array_like, optional
        Starting weights, 1 by default. A weight of 0 stays 0, which leaves its entry unpenalised.
    max_iter : int
        The most steps to take. Reaching it raises a `ConvergenceWarning`.
    tol : float
        Stop when no weight changes by more than this share.
    history : bool
        Keep the coefficients of every step.
    n_threads : int, optional
        By default the available cores, capped by ``OMP_NUM_THREADS``.

    Returns
    -------
    RidgeRun
    """
    return ridge_path(
        X,
        y,
        [_checks.number("lam", lam)],
        contrast=contrast,
        D=D,
        q=q,
        delta=delta,
        gamma=gamma,
        sigma=sigma,
        w0=w0,
        max_iter=max_iter,
        tol=tol,
        history=history,
        n_threads=n_threads,
    )[0]


def ridge_path(
    X: Any,
    y: ArrayLike,
    lams: ArrayLike | None = None,
    *,
    contrast: str | Contrast = "gaussian",
    D: Any = None,
    q: float = 0,
    delta: float = 1e-5,
    gamma: float = 2,
    sigma: float = 1,
    w0: ArrayLike | None = None,
    max_iter: int = 10_000,
    tol: float = 1e-9,
    history: bool = False,
    n_threads: int | None = None,
) -> list[RidgeRun]:
    """Run the adaptive ridge at increasing penalties, each warm-started from the one before.

    Parameters
    ----------
    X, y
        As in `adaptive_ridge`.
    lams : array_like, optional
        Increasing ridge penalties. By default 50, from 0.05 to one at which nothing is selected.
    contrast, D, q, delta, gamma, sigma, w0, max_iter, tol, history, n_threads
        As in `adaptive_ridge`.

    Returns
    -------
    list of RidgeRun
        One for each penalty.
    """
    design = None if X is None else Design(X)
    loss = contrasts.resolve(contrast, None if _checks.number("sigma", sigma, positive=True) == 1 else sigma)
    loss, y = loss._encoded(y)
    response = binding.response(loss, y, None if design is None else design.rows)
    binding.require_one_predictor(loss, response, "the plain adaptive ridge, unlike select,")
    size = len(response) if design is None else design.columns
    if design is None and not loss._sums_over_rows:
        raise ValueError(f"the {loss.name} contrast needs X")
    D = building.resolved_matrix("identity" if D is None and design is None else D)
    # The recursion needs no matrix, and building one would take longer than a pass.
    chain = design is None and loss._is_least_squares and type(D) is Difference and D.order == 1
    matrix = None if D is None or chain else building.build_matrix(D, size)
    entries = size - chain if matrix is None else matrix.shape[0]
    iteration = Iteration(
        q=_checks.number("q", q, most=2),
        gamma=_checks.number("gamma", gamma, positive=True),
        delta=_checks.number("delta", delta, positive=True),
        max_iter=_checks.integer("max_iter", max_iter),
        tol=_checks.number("tol", tol),
        entries=entries,
        w0=None
        if w0 is None
        else _checks.non_negative_vector("w0", w0, entries, "there are {} penalised entries"),
        history=_checks.flag("history", history),
    )
    if lams is None:
        lams = _default_lams(loss, response)
    penalties = _checks.non_negative_vector("lams", lams)
    if (np.diff(penalties) < 0).any():
        raise ValueError("lams must increase, because an entry that has been dropped never returns")
    threads = _checks.threads(n_threads)
    if chain:
        found = _core.chain_path(response, scales.sigma_of(loss) or 1.0, penalties.tolist(), iteration)
    else:
        found = _core.ridge_path(
            None if design is None else design.for_core(),
            binding.BoundContrast(loss, response, None),
            None if matrix is None else SparseColumns.of(matrix.T),
            penalties.tolist(),
            iteration,
            threads,
        )
    runs = []
    for lam, run in zip(penalties.tolist(), found, strict=True):
        if q == 0 and not chain:
            run.coefficients[_zeroed(matrix, entries, run.support)] = 0
        runs.append(
            RidgeRun(
                lam=lam,
                coef=run.coefficients,
                w=run.weights,
                support=run.support,
                n_iter=run.iterations,
                converged=run.converged,
                history=run.history.reshape(run.iterations, size) if history else None,
            )
        )
    if stuck := [run.lam for run in runs if not run.converged]:
        warn(
            f"the adaptive ridge did not converge in max_iter = {max_iter} steps at lam = {stuck[0]:g}",
            ConvergenceWarning,
        )
    return runs


def _default_lams(loss: Contrast, y: Floats) -> Floats:
    """Up to about the whole contrast at 0, which is more than any entry can gain."""
    if not loss._sums_over_rows:
        whole = 2 * len(y) * np.log(len(y))
    else:
        value, gradient, curvature = binding.checked_terms(loss, y, np.zeros(len(y)))
        whole = max(value.sum(), np.sum(gradient**2) / (2 * curvature.mean() or np.inf))
    top = float(np.clip(np.nan_to_num(whole / 2), 1.0, 1e200))
    return np.geomspace(min(0.05, top / 100), top, 50)


def _zeroed(matrix: Any, entries: int, support: Indices) -> Any:
    """The coefficients that an unselected row of D names on its own."""
    dropped = np.ones(entries, dtype=bool)
    dropped[support] = False
    if matrix is None:
        return dropped
    return matrix.indices[matrix.indptr[:-1][dropped & (np.diff(matrix.indptr) == 1)]]
