"""The built-in contrasts, offered through the hook that plugins use."""

from adaridge._models.classes import Binomial, Multinomial
from adaridge._models.location import Gaussian, Huber, Quantile, StudentT
from adaridge._models.log_link import Gamma, NegativeBinomial, Poisson, QuasiPoisson, Tweedie
from adaridge._models.mean_variance import MeanVariance
from adaridge._models.survival import Cox
from adaridge._plugins.interfaces import Contrast, hookimpl
from adaridge._plugins.registry import resolve_contrast
from adaridge._plugins.scales import with_sigma


def resolve(contrast: object, sigma: float | None = None) -> Contrast:
    """The contrast that the arguments ``contrast`` and ``sigma`` stand for."""
    if isinstance(contrast, str) and contrast == Gaussian.name:
        # The default skips the registry, whose cost shows on short signals.
        return Gaussian(sigma)
    return with_sigma(resolve_contrast(contrast), sigma)


@hookimpl
def adaridge_contrasts() -> list[type[Contrast]]:
    return [
        Gaussian,
        Huber,
        StudentT,
        Quantile,
        MeanVariance,
        Binomial,
        Multinomial,
        Poisson,
        QuasiPoisson,
        NegativeBinomial,
        Gamma,
        Tweedie,
        Cox,
    ]
