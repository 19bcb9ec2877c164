"""The result of `select`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks
from adaridge._checks import Floats, Indices
from adaridge._designs.design import Design
from adaridge._models.criteria import Penalty
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SelectionPath:
    """The adaptive ridge's supports at increasing penalties, each refitted without penalty.

    On wide data the path runs on the columns that the search looked at last.

    Attributes
    ----------
    lam : ndarray
        The ridge penalties.
    supports : tuple of ndarray
        The support at each.
    intercepts, criterion : ndarray
        Each refit's intercept and objective.
    """

    lam: Floats
    supports: tuple[Indices, ...]
    intercepts: Floats
    criterion: Floats
    _columns: Indices
    _values: Floats
    _width: int

    @property
    def coefficients(self) -> Floats:
        """Each refit's coefficients, in a row of length p."""
        coefficients = np.zeros((len(self.lam), self._width))
        coefficients[:, self._columns] = self._values
        return coefficients

    def __repr__(self) -> str:
        return f"SelectionPath(sizes={[len(support) for support in self.supports]})"


class Summary(str):
    """A table as text, which shows without quotes at a prompt."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection:
    """A selected model, refitted without penalty.

    Attributes
    ----------
    support : ndarray of int64
        The sorted indices of the selected and the forced columns.
    coef : ndarray
        One coefficient a column, in the units of X, and exactly 0 outside the support.
    intercept : float
    objective : float
        The contrast plus the criterion's charge.
    converged : bool
        False if an iteration stopped at its limit.
    path : SelectionPath
    standard_errors : ndarray
        Those of the refit, which ignore the selection; 0 where ``coef`` is fixed at 0.
    intercept_standard_error : float
    penalty : float, str or criterion
        What was used. ``"auto"`` is resolved to a name, and a function of your own is given by name.
    contrast : Contrast
        With any scale that was estimated.
    sigma : float or None
        The noise's standard deviation, given or estimated, for the contrasts that have one.
    method : str
    n : float
        The sum of the weights.
    names : tuple or None
        The column names, if X was a data frame.
    selected_rows : ndarray of int64 or None
        With a penalty matrix, the rows at which ``D @ coef`` is not 0.
    """

    support: Indices
    coef: Floats
    intercept: float
    objective: float
    converged: bool
    path: SelectionPath
    standard_errors: Floats
    intercept_standard_error: float
    penalty: Penalty
    contrast: Contrast
    sigma: float | None
    method: str
    n: float
    names: tuple[Any, ...] | None
    selected_rows: Indices | None = field(default=None)

    def predict(self, X: Any, *, offset: ArrayLike | None = None, linear: bool = False) -> Floats:
        """Predict the mean response: a value, a probability or a rate.

        Parameters
        ----------
        X : array_like, sparse matrix, data frame or Dask array
            A frame must have the columns of the one that was fitted, in the same order.
        offset : array_like, optional
            Added to the linear predictor.
        linear : bool
            Return the linear predictor instead.

        Returns
        -------
        ndarray
        """
        design = Design(X)
        if design.columns != len(self.coef):
            raise ValueError(f"X has {design.columns} columns, but the model was fitted to {len(self.coef)}")
        for place, (given, fitted) in enumerate(zip(design.names or (), self.names or (), strict=False)):
            if given != fitted:
                raise ValueError(
                    f"X's column names differ from the fit's: column {place} is {given!r}, not {fitted!r}"
                )
        eta = design.times(self.coef) + self.intercept
        if offset is not None:
            eta += _checks.finite_vector("offset", offset, design.rows, "X has {} rows")
        return eta if linear else self.contrast.inverse_link(eta)

    def predict_survival(
        self, X: Any, times: ArrayLike, *, strata: Any = None, offset: ArrayLike | None = None
    ) -> Floats:
        """Predict the chance to survive each time, after a fit with Cox's contrast.

        Parameters
        ----------
        X, offset
            As in `predict`.
        times : array_like
            A curve stays level after the last event of its stratum.
        strata : array_like, optional
            If the fit has strata: a label for each row, or one for all.

        Returns
        -------
        ndarray
            A row for each row of X, and a column for each time.
        """
        return self.contrast._survival(self.predict(X, offset=offset, linear=True), times, strata)

    def summary(self) -> str:
        """Tabulate the model.

        Returns
        -------
        str
            The names, coefficients and standard errors of the selected columns.
        """
        rows = [(self._name(j), self.coef[j], self.standard_errors[j]) for j in self.support]
        if self.intercept or self.intercept_standard_error:
            rows.insert(0, ("(intercept)", self.intercept, self.intercept_standard_error))
        width = max((len(row[0]) for row in rows), default=0)
        lines = [self._headline(), "", f"{'':{width}}  {'coefficient':>13}  {'std. error':>11}"]
        lines += [
            f"{name:{width}}  {coef:13.6g}  {error:11.4g}"
            + ("" if coef or error or self.sigma == 0 else "  (not estimated: the others span it)")
            for name, coef, error in rows
        ]
        lines += [
            "",
            "The standard errors are those of the refit. They ignore the selection, so they are too small.",
        ]
        return Summary("\n".join(lines))

    def plot(self) -> "Figure":
        """Draw the path's coefficients and criterion. It needs the extra ``plot``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from adaridge._plots.path import plot_path

        path = self.path
        names = [self._name(j) for j in path._columns]
        chosen = np.isin(path._columns, self.support)
        return plot_path(path.lam, path._values, names, chosen, path.criterion, self.objective)

    def _name(self, column: int) -> str:
        return f"x{column}" if self.names is None else str(self.names[column])

    def _headline(self) -> str:
        return (
            f"{len(self.support):,} of {len(self.coef):,} columns, n = {self.n:,.10g} "
            f"({self.contrast.name or type(self.contrast).__name__}, {self.method}"
            f"{'' if self.converged else ', not converged'})\n"
            f"penalty {self.penalty}, objective {self.objective:.8g}"
            + ("" if self.sigma is None else f", sigma {self.sigma:.4g}")
        )

    def __repr__(self) -> str:
        shown = [self._name(j) for j in self.support[:12]] + ["..."] * (len(self.support) > 12)
        return f"Selection of {self._headline()}\nsupport: {', '.join(shown) or 'empty'}"
