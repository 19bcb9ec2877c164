"""How to segment a sample."""

from dataclasses import dataclass

from adaridge import _checks
from adaridge._models import contrasts
from adaridge._plugins.interfaces import Contrast
from adaridge._segmentation.plan import Plan
from adaridge._tables.scales import Scale

LEVELS = ("mean", "median")


@dataclass(frozen=True)
class Options:
    """The checked options of `segment_genome`. ``by_default``: neither a contrast nor sigma was given."""

    contrast: Contrast
    plan: Plan
    max_gap: int | None
    level: str
    by_default: bool
    joint: bool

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
        level: object = "mean",
        joint: object = False,
        min_jump: object = None,
    ) -> "Options":
        plan = Plan.checked(penalty, n_segments, method, min_size, clip_outliers, min_jump)
        loss = contrasts.resolve("gaussian" if contrast is None else contrast, sigma)
        if loss._takes_labels:
            raise ValueError(
                f"the {loss.name} contrast takes labels, and a genome's values are numbers; use segment"
            )
        return cls(
            loss,
            plan,
            None if max_gap is None else int(_checks.number("max_gap", max_gap, most=2.0**62)),
            _checks.choice("level", level, LEVELS),
            contrast is None and sigma is None,
            _checks.flag("joint", joint),
        )

    def contrast_for(self, scale: Scale | None) -> Contrast:
        return contrasts.resolve("binomial") if scale == "share" and self.by_default else self.contrast
