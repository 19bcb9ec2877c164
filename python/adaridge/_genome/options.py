"""How to segment a sample."""

from dataclasses import dataclass

from adaridge import _checks
from adaridge._models import contrasts
from adaridge._plugins.interfaces import Contrast
from adaridge._segmentation.plan import Plan


@dataclass(frozen=True)
class Options:
    """The checked options of `segment_genome`."""

    contrast: Contrast
    plan: Plan
    max_gap: int | None

    @classmethod
    def checked(
        cls,
        penalty: object,
        sigma: float | None,
        method: object,
        contrast: object,
        min_size: object,
        n_segments: object,
        clip_outliers: object,
        max_gap: object,
    ) -> "Options":
        plan = Plan.checked(penalty, n_segments, method, min_size, clip_outliers)
        loss = contrasts.resolve(contrast, sigma)
        if type(loss)._encoded is not Contrast._encoded:
            raise ValueError(
                f"the {loss.name} contrast takes labels, and a genome's values are numbers; use segment"
            )
        return cls(
            loss, plan, None if max_gap is None else int(_checks.number("max_gap", max_gap, most=2.0**62))
        )
