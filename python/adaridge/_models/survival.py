"""The loss of survival times."""

import numpy as np

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._models.built_in import BuiltIn
from adaridge._pickles import public
from adaridge._plugins.interfaces import Kernel


@public
class Cox(BuiltIn):
    """Cox's partial likelihood. Its name is ``"cox"``.

    ``y`` has two columns: the time, and 1 for an event or 0 for censoring. There is no intercept.

    Parameters
    ----------
    ties : {"breslow", "efron"}
        How events at the same time are treated.
    """

    name = "cox"
    has_intercept = False
    can_separate = True
    _sums_over_rows = False

    def __init__(self, ties: str = "breslow") -> None:
        self.ties = _checks.choice("ties", ties, ["breslow", "efron"])

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        times, events = np.ascontiguousarray(y.T)
        return Kernel(self.ties, (0.0, 0.0), times, events, weights)

    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Raise TypeError, because the partial likelihood is no sum over rows."""
        raise TypeError("the cox contrast is no sum over rows, and serves regression only")

    @property
    def _is_compiled(self) -> bool:
        return type(self).evaluate is Cox.evaluate

    def _rough_derivatives(self, y: Floats) -> tuple[Floats, Floats]:
        times, events = y.T
        expected = (np.argsort(np.argsort(times)) + 0.5) * 2 * events.mean() / len(times)
        return 2 * (expected - events), 2 * expected

    def inverse_link(self, eta: Floats) -> Floats:
        """Return the relative hazard, ``exp(eta)``."""
        return np.exp(eta)

    def check_response(self, y: Floats) -> None:
        """Refuse anything but columns of times and events, with at least one event."""
        if y.ndim != 2 or y.shape[1] != 2:
            raise ValueError(
                f"y must have two columns, time and event, for the cox contrast, not shape {y.shape}"
            )
        valid = (y == 0) | (y == 1)
        valid[:, 0] = True
        _checks.require("y", y, valid, "hold events of 0 or 1 in its second column")
        if not y[:, 1].any():
            raise ValueError("y has no event: every row is censored")
