"""How to segment."""

from dataclasses import dataclass

from adaridge import _checks
from adaridge._models import criteria
from adaridge._models.criteria import Criterion

METHODS = ("refined", "ar", "exact")


@dataclass(slots=True)
class Plan:
    """Under ``auto`` there is neither a criterion nor a number of segments."""

    method: str = "refined"
    min_size: int = 1
    clip_outliers: bool | None = None
    criterion: Criterion | None = None
    n_segments: int | None = None
    auto: bool = True

    @classmethod
    def checked(
        cls, penalty: object, n_segments: object, method: object, min_size: object, clip_outliers: object
    ) -> "Plan":
        criterion = criteria.resolve(penalty)
        count = None if n_segments is None else _checks.integer("n_segments", n_segments)
        if criterion is not None and count is not None:
            raise ValueError("give penalty or n_segments, not both")
        return cls(
            _checks.choice("method", method, METHODS),
            _checks.integer("min_size", min_size),
            None if clip_outliers is None else _checks.flag("clip_outliers", clip_outliers),
            criterion,
            count,
            criterion is None and count is None,
        )
