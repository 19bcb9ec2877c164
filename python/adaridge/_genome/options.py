"""How to segment a sample."""

from dataclasses import dataclass

from adaridge import _checks
from adaridge._models.criteria import Criterion
from adaridge._plugins import binding
from adaridge._plugins.interfaces import Contrast
from adaridge._segmentation import pricing
from adaridge._segmentation.problem import METHODS


@dataclass(frozen=True)
class Options:
    """The checked options of `segment_genome`. ``criterion`` is None under ``"auto"``."""

    criterion: Criterion | None
    sigma: float | None
    method: str
    contrast: Contrast
    min_size: int
    n_segments: int | None
    clip_outliers: bool | None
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
        criterion, count = pricing.resolve(penalty, n_segments)
        loss = binding.contrast_with_sigma(contrast, sigma)
        return cls(
            criterion,
            getattr(loss, "sigma", None),
            _checks.choice("method", method, METHODS),
            loss,
            _checks.integer("min_size", min_size),
            count,
            None if clip_outliers is None else _checks.flag("clip_outliers", clip_outliers),
            None if max_gap is None else int(_checks.number("max_gap", max_gap, most=2.0**62)),
        )

    @property
    def auto(self) -> bool:
        return self.criterion is None and self.n_segments is None

    def clips(self, by_default: bool) -> bool:
        return self.auto and by_default if self.clip_outliers is None else self.clip_outliers
