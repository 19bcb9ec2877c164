"""The result of `select`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks, _html
from adaridge._checks import Floats, Indices
from adaridge._designs import frames
from adaridge._designs.beside import Covariates
from adaridge._designs.design import Design
from adaridge._models.criteria import Penalty
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast
from adaridge._selection import credible, summary
from adaridge._selection.summary import Term

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure


def checked_offset(offset: ArrayLike, rows: int, predictors: int) -> Floats:
    if predictors == 1:
        return _checks.finite_vector("offset", offset, rows, "X has {} rows")
    values = _checks.native(_checks.numeric("offset", offset))
    if values.shape != (rows, predictors):
        raise ValueError(
            f"offset must have a column for each predictor, and so the shape {rows, predictors}, "
            f"not {values.shape}"
        )
    return _checks.finite("offset", values)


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
    _spreads: Floats | None = field(default=None)

    @property
    def coefficients(self) -> Floats:
        """Each refit's coefficients, in the shape of the selection's ``coef``."""
        coefficients = np.zeros((len(self.lam), self._width, *self._values.shape[2:]))
        coefficients[:, self._columns] = self._values
        return coefficients

    def __repr__(self) -> str:
        return f"SelectionPath(sizes={[len(support) for support in self.supports]})"


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection:
    """A selected model, refitted without penalty.

    Attributes
    ----------
    support : ndarray of int64
        The sorted indices of the selected and the forced columns.
    coef : ndarray
        One coefficient a column, in the units of X, and exactly 0 outside the support. With several
        predictors, it has a column for each, and so have the intercept and the standard errors.
    intercept : float or ndarray
    objective : float
        The contrast plus the criterion's charge.
    converged : bool
        False if an iteration stopped at its limit.
    path : SelectionPath
    standard_errors : ndarray
        Those of the refit, which ignore the selection; 0 where ``coef`` is fixed at 0. They are NaN
        where they have no meaning, and the summary says why.
    intercept_standard_error : float or ndarray
    penalty : float, str or criterion
        What was used. ``"auto"`` is resolved to a name, and a function of your own is given by name.
    contrast : Contrast
        With any scale that was estimated.
    sigma : float, ndarray or None
        The noise's scale, given or estimated, for the contrasts that have one. Several responses
        have an estimate each.
    method : str
    n : float
        The criterion's sample size, which depends on the kind of the weights.
    names : tuple or None
        The column names, if X was a data frame. A factor has one for each level but its first.
    selected_rows : ndarray of int64 or None
        With a penalty matrix, the rows at which ``D @ coef`` is not 0.
    predictors : tuple or None
        If there are several, their names: the classes but the first, or the responses.
    levels : dict or None
        The levels of each factor in X, the baseline first.
    weight_kind : str or None
        How any weights were read.
    dropped_rows : ndarray of int64 or None
        With ``missing="drop"``, the positions of the rows that were left out.
    covariate_coef, covariate_standard_errors : ndarray or None
        Those of any ``covariates``.
    covariate_names : tuple or None
        Their names, if they were a data frame.
    credible_level : float or None
        If one was given, the next three are set.
    credible_sets : tuple of ndarray or None
        For each column of ``support``, those that could stand in its place, the likeliest first.
    inclusion : ndarray or None
        Each column's probability of being the true one behind any of the selected.
    scan : ndarray or None
        Each column's chi-squared statistic beside only the intercept, forced columns and covariates: that
        of the likelihood ratio in least squares, and of the score otherwise.
    suspects : ndarray of int64 or None
        From `select_sumstats`, the columns whose z-scores disagree with the correlations.
    """

    support: Indices
    coef: Floats
    intercept: Any
    objective: float
    converged: bool
    path: SelectionPath
    standard_errors: Floats
    intercept_standard_error: Any
    penalty: Penalty
    contrast: Contrast
    sigma: Any
    method: str
    n: float
    names: tuple[Any, ...] | None
    selected_rows: Indices | None = field(default=None)
    predictors: tuple[Any, ...] | None = field(default=None)
    levels: dict[Any, tuple[str, ...]] | None = field(default=None)
    weight_kind: str | None = field(default=None)
    dropped_rows: Indices | None = field(default=None)
    covariate_coef: Floats | None = field(default=None)
    covariate_standard_errors: Floats | None = field(default=None)
    covariate_names: tuple[Any, ...] | None = field(default=None)
    credible_level: float | None = field(default=None)
    credible_sets: tuple[Indices, ...] | None = field(default=None)
    inclusion: Floats | None = field(default=None)
    scan: Floats | None = field(default=None)
    suspects: Indices | None = field(default=None)
    _covariate_levels: dict[Any, tuple[str, ...]] | None = field(default=None)
    # The columns of a frame with factors.
    _variables: tuple[Any, ...] | None = field(default=None)
    _why_no_errors: str | None = field(default=None)

    def predict(
        self, X: Any, *, covariates: Any = None, offset: ArrayLike | None = None, linear: bool = False
    ) -> Floats:
        """Predict the mean response: a value, a probability or a rate.

        Parameters
        ----------
        X : array_like, sparse matrix, data frame or Dask array
            A frame must have the columns of the one that was fitted, in the same order, and no new levels.
        covariates : array_like or data frame, optional
            Needed if the model was fitted with some.
        offset : array_like, optional
            Added to the linear predictor.
        linear : bool
            Return the linear predictor instead.

        Returns
        -------
        ndarray
            For the multinomial contrast, a column of probabilities for each class, in sorted order.
        """
        if frames.is_frame(X):
            self._check_names(tuple(X.columns))
        design = Design(X, self.levels or {})
        if design.indirect and design.names:
            self._check_names(design.names)
        if design.columns != len(self.coef):
            advice = ", those of its factors included; pass a frame" if self.levels else ""
            raise ValueError(
                f"X has {design.columns} columns, but the model was fitted to {len(self.coef)}{advice}"
            )
        eta: Floats = design.times(self.coef) + self.intercept + self._covariate_term(covariates, design.rows)
        if offset is not None:
            eta += checked_offset(offset, design.rows, np.size(self.intercept))
        return eta if linear else self.contrast.inverse_link(eta)

    def predict_survival(
        self,
        X: Any,
        times: ArrayLike,
        *,
        covariates: Any = None,
        strata: Any = None,
        offset: ArrayLike | None = None,
    ) -> Floats:
        """Predict the chance to survive each time, after a fit with Cox's contrast.

        Parameters
        ----------
        X, covariates, offset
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
        return self.contrast._survival(
            self.predict(X, covariates=covariates, offset=offset, linear=True), times, strata
        )

    def _covariate_term(self, covariates: Any, rows: int) -> Any:
        if self.covariate_coef is None and covariates is None:
            return 0.0
        given = None if covariates is None else Covariates.of(covariates, rows, self._covariate_levels or {})
        count = 0 if self.covariate_coef is None else len(self.covariate_coef)
        if given is None or self.covariate_coef is None or given.values.shape[1] != count:
            raise ValueError(
                f"the model was fitted with {count} columns of covariates, and needs just as many"
            )
        if given.names and self.covariate_names and given.names != self.covariate_names:
            raise ValueError(
                f"covariates has the columns {given.names}, not the fit's {self.covariate_names}"
            )
        return given.values @ self.covariate_coef

    def _check_names(self, given: tuple[Any, ...]) -> None:
        names = self._variables or self.names or given
        if len(given) != len(names):
            raise ValueError(f"X has {len(given)} columns, but the model was fitted to {len(names)}")
        for place, (own, fitted) in enumerate(zip(given, names, strict=True)):
            if own != fitted:
                raise ValueError(
                    f"X's column names differ from the fit's: column {place} is {own!r}, not {fitted!r}"
                )

    def summary(self) -> str:
        """Describe the model.

        Returns
        -------
        str
            The criterion, any scale or dispersion, and the rows of `table`.
        """
        return summary.as_text(
            self._headline(), self._terms(), self._notes(), exact=not np.any(self.sigma != 0)
        )

    def table(self) -> "pl.DataFrame":
        """Tabulate the intercept and the selected columns.

        Returns
        -------
        polars.DataFrame
            With the columns ``name``, ``coefficient`` and ``standard_error``, after ``predictor`` if there
            are several.
        """
        return summary.as_frame(self._terms(), self.predictors is not None)

    def plot(self) -> "Figure":
        """Draw the path's standardised coefficients and its criterion. It needs the extra ``plot``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from adaridge._plots.path import plot_path

        path, label = self.path, "coefficient"
        values = path._values
        if values.ndim == 3:
            units = self.sigma if np.ndim(self.sigma) and np.all(self.sigma) else 1.0
            values, label = np.linalg.norm(values / units, axis=2), "length of the coefficients"
        if path._spreads is not None:
            values, label = values * path._spreads, f"standardised {label}"
        names = [self._name(j) for j in path._columns]
        chosen = np.isin(path._columns, self.support)
        return plot_path(path.lam, values, names, chosen, path.criterion, self.objective, label)

    def _name(self, column: int) -> str:
        return f"x{column}" if self.names is None else str(self.names[column])

    def _terms(self) -> list[Term]:
        rows = [(self._name(j), self.coef[j], self.standard_errors[j]) for j in self.support]
        if np.any(self.intercept) or np.any(self.intercept_standard_error):
            rows.insert(0, ("(intercept)", self.intercept, self.intercept_standard_error))
        if self.covariate_coef is not None and self.covariate_standard_errors is not None:
            names = self.covariate_names or [f"covariate {k}" for k in range(len(self.covariate_coef))]
            rows += zip(map(str, names), self.covariate_coef, self.covariate_standard_errors, strict=True)
        return summary.terms(rows, self.predictors)

    def _notes(self) -> list[str]:
        notes = summary.notes(self._why_no_errors, self.weight_kind, self.dropped_rows)
        if self.credible_level is None or self.credible_sets is None or self.inclusion is None:
            return notes
        return (
            credible.lines(self.credible_level, self.support, self.credible_sets, self.inclusion, self._name)
            + notes
        )

    def _headline(self) -> str:
        return (
            f"{len(self.support):,} of {len(self.coef):,} columns, n = {self.n:,.10g} "
            f"({self.contrast.name or type(self.contrast).__name__}, {self.method}"
            f"{'' if self.converged else ', not converged'})\n"
            f"penalty {self.penalty}, objective {self.objective:.8g}"
            + summary.scales(self.contrast, self.sigma)
        )

    def __repr__(self) -> str:
        shown = [self._name(j) for j in self.support[:12]] + ["..."] * (len(self.support) > 12)
        return f"Selection of {self._headline()}\nsupport: {', '.join(shown) or 'empty'}"

    def _repr_html_(self) -> str:
        terms, first = self._terms(), self.predictors is None
        headings = ["predictor", "name", "coefficient", "std. error"][first:]
        rows = [term[first:] for term in terms[: _html.MOST_ROWS]]
        notes = [*_html.left_out(len(terms)), *self._notes()]
        return _html.page(f"Selection of {self._headline()}", headings, rows, notes)
