"""How to segment."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from adaridge import _checks
from adaridge._models import criteria
from adaridge._models.criteria import Criterion

METHODS = ("refined", "ar", "exact")


class Jump(NamedTuple):
    """The smallest step worth reporting, in the data's units or in standard deviations of a point."""

    size: float
    in_sds: bool

    @classmethod
    def checked(cls, value: object) -> "Jump | None":
        if isinstance(value, str):
            if not (
                parts := re.fullmatch(r"\s*((?:\d+\.?|\.\d)\d*(?:e[-+]?\d+)?)\s*(sd)?\s*", value.lower())
            ):
                raise ValueError(
                    f"min_jump must be a number that is not negative, or like '2sd', not {value!r}"
                )
            jump = cls(_checks.number("min_jump", float(parts[1])), bool(parts[2]))
        else:
            jump = cls(0.0 if value is None else _checks.number("min_jump", value), False)
        return jump if jump.size else None


@dataclass(slots=True)
class Plan:
    """Under ``auto`` there is neither a criterion nor a number of segments. A pilot only searches."""

    method: str = "refined"
    min_size: int = 1
    clip_outliers: bool | None = None
    criterion: Criterion | None = None
    n_segments: int | None = None
    auto: bool = True
    min_jump: Jump | None = None
    is_pilot: bool = False

    @classmethod
    def checked(
        cls,
        penalty: object,
        n_segments: object,
        method: object,
        min_size: object,
        clip_outliers: object,
        min_jump: object = None,
    ) -> "Plan":
        criterion = criteria.resolve(penalty)
        count = None if n_segments is None else _checks.integer("n_segments", n_segments)
        if criterion is not None and count is not None:
            raise ValueError("give penalty or n_segments, not both")
        jump = Jump.checked(min_jump)
        if jump is not None and count is not None:
            raise ValueError("give min_jump or n_segments, not both")
        return cls(
            _checks.choice("method", method, METHODS),
            _checks.integer("min_size", min_size),
            None if clip_outliers is None else _checks.flag("clip_outliers", clip_outliers),
            criterion,
            count,
            criterion is None and count is None,
            jump,
        )
